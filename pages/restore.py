"""Restore: ERIWSTA+ on a visitor's own scan."""

import streamlit as st

from pages.common import lesson, navigation
from pages.common.server.waiting import refuse
from pages.common.settings import state
from pages.parts.restore import account, exports, method_controls, results, uploads, view_controls
from pages.parts.restore.slice_pictures import outcome, profiles

navigation.begin("restore", "parts/restore/restore.css")
settings = state.current()
status = navigation.title("Restore your own scan")
lesson.banner(settings)
st.sidebar.caption(
    ":orange[:material/warning:] **Do not upload identifiable scans to a public host.** "
    "Uploads stay in this server's memory, for you alone."
)
try:
    with st.sidebar:
        source = view_controls.source()
        scan = source.read()
        request = method_controls.request(source, status)
        if not source.sample and st.button(
            "Use as the truth on Compare", icon=":material/compare:", width="stretch"
        ):
            uploads.offer_as_truth(scan)
            st.switch_page(navigation.page("compare"))
except ValueError as error:
    refuse(error)

with st.container(horizontal=True, vertical_alignment="center"):
    window = view_controls.window(source)
    if source.dose:
        st.caption(f"A real head with **simulated noise**, as at {source.dose}% dose.", width="content")
    elif source.sample:
        st.caption("This is a built-in slice. Upload yours in the sidebar.", width="content")
    elif len(source.reader) > 1:
        st.caption(f"[Restore all {len(source.reader):,} slices below](#series)", width="content")

result = None if results.is_awaited(source, request) else results.restored(source, request, status)
warnings, remarks = account.notices(scan, result)
with (above := st.container()):
    account.show_notices(warnings)
picture = outcome(source, result, window)
with st.container():
    account.show_notices(remarks)
    account.details(scan, result)

st.header("Download this slice")
exports.slice_files(source, request, result, window)
series_format = ""
if len(source.reader) > 1:
    st.header("Restore the whole series", anchor="series")
    with st.container():
        series_format = exports.whole_series(source, request, result, window)
st.header("Repeat it on the command line")
exports.repeat(source, request, series_format, window)

st.header("Profiles")
profiles(scan, result, picture, window)
navigation.footer()

if not result:  # The slice is on the screen as it came. Now restore it.
    with above:
        results.restored(source, request, status)
    st.rerun()
