"""Restore: ERIWSTA+ on a visitor's own scan."""

import streamlit as st

from pages.common import navigation
from pages.common.display.viewer import viewer
from pages.common.server.waiting import refuse
from pages.common.settings import state
from pages.parts.restore import account, exports, method_controls, results, uploads, view_controls
from pages.parts.restore.slice_pictures import pictures

navigation.begin("restore", "parts/restore/restore.css")
state.current()
status = navigation.title("Restore your own scan")
st.sidebar.caption(
    ":orange[:material/warning:] **Do not upload identifiable scans to a public host.** "
    "Uploads stay in this server's memory, for you alone."
)
try:
    with st.sidebar:
        source = view_controls.source()
    scan = source.read()
except ValueError as error:
    refuse(error)
with st.sidebar:
    request = method_controls.request(source, status)
    if not source.sample and st.button(
        "Use as the truth on Compare", icon=":material/compare:", width="stretch"
    ):
        state.offer(uploads.as_truth(scan))
        st.switch_page(navigation.page("compare"))

with st.container(horizontal=True, vertical_alignment="center"):
    window = view_controls.window(scan, source.sample)
    if source.sample:
        st.caption("This is a built-in slice. Upload yours in the sidebar.", width="content")
    elif len(source.reader) > 1:
        st.caption(f"[Restore all {len(source.reader):,} slices below](#series)", width="content")

recipe = results.recipe_for(source, request, status)
result = results.restored(source, request, recipe, status)
panels = pictures(scan, result, window)
warnings, remarks = account.notices(scan, result)
with st.container():
    account.show_notices(results.doubts(source, request) + warnings)
with st.container(key="outcome", horizontal=True):
    with st.container():
        viewer("restored", panels, pixel_aspect=account.aspect(scan), wipe=True)
    with st.container():
        account.figures(scan, result)
account.show_notices(remarks)
account.details(scan, result)

st.header("Download this slice")
exports.slice_files(source, request, result.restoration, recipe, window)
series_format = ""
if len(source.reader) > 1:
    st.header("Restore the whole series", anchor="series")
    series_format = exports.whole_series(source, request, recipe, window)
st.header("Repeat it on the command line")
exports.repeat(source, request, series_format, window)

st.header("Profiles")
account.profiles(scan, result.restoration.image, panels[1], window)
navigation.footer()
