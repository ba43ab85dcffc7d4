"""The ERIWSTA dashboard. Start it with `python run.py`, or `streamlit run app.py`."""

from pages.common.server.reloading import reload_if_changed

reload_if_changed()  # Before any other import, which the modules from before a push might not satisfy.

from pages.common.navigation import page_list  # noqa: E402

page_list().run()
