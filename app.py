"""The ERIWSTA dashboard. Start it with `python run.py`, or `streamlit run app.py`."""

from pages.common.navigation import page_list

page_list().run()
