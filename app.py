"""The ERIWSTA dashboard. Start it with `python run.py`, or `streamlit run app.py`."""

from pages.common.navigation import page_list
from pages.common.server.start_up import warn_if_outdated

warn_if_outdated()  # Before the page, which may fail on the modules from before a change.
page_list().run()
