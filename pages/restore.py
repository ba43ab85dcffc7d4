"""Restore: ERIWSTA+ on a visitor's own scan."""

from functools import partial

import numpy as np
import streamlit as st

from eriwsta_core import settings_json, to_dicom, to_npy, to_png, to_tiff
from pages.common import navigation
from pages.common.display.charts import chart
from pages.common.display.curves import profile
from pages.common.display.style import short
from pages.common.display.viewer import viewer
from pages.common.server.waiting import plain, refuse
from pages.common.settings import state
from pages.parts.restore import controls, uploads
from pages.parts.restore.panels import before_and_after
from pages.parts.restore.results import restored

navigation.begin("restore")
state.current()
status = navigation.title("Restore your own scan")
st.sidebar.warning(
    "Do not upload identifiable scans to a public host. Uploads stay in this server's memory, for you alone."
)
try:
    with st.sidebar:
        source = controls.source()
    scan = source.read()
except ValueError as error:
    refuse(error)
with st.sidebar:
    blur = controls.blur(scan.spacing)
    strength = controls.strength()
    if source.uploaded and st.button(
        "Use as the truth on Compare", icon=":material/compare:", width="stretch"
    ):
        state.offer(uploads.as_truth(scan))
        st.switch_page(navigation.page("compare"))

before, unit = scan.pixels[0], f" {scan.units}".rstrip()
row, column = controls.profile_lines(before.shape)
with st.container(horizontal=True, vertical_alignment="center"):
    window = controls.window(scan, source.usual_window)
    if not source.uploaded:
        st.caption("This is a built-in slice. Upload yours in the sidebar.", width="content")

restoration, noise = restored(source, blur, strength, status)
after = restoration.image
panels = before_and_after(scan, after, window, noise.before if noise else None)
aspect = scan.spacing[1] / scan.spacing[0] if scan.spacing else 1.0
viewer("restored", panels, pixel_aspect=aspect)

with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if noise:
        text = (
            "The standard deviation in the flattest regions of the slice, the same ones before and after. "
            "It includes faint anatomy, so it can exceed the noise that the tuner finds."
        )
        st.metric("Noise before", short(noise.before, 3) + unit, help=text, width="content")
        st.metric("Noise after", short(noise.after, 3) + unit, help=text, width="content")
        shift = f"{noise.shift:+z.2f}" if scan.units else short(noise.shift, 2)
        st.metric("Shift in mean", shift + unit, help="In the same flat regions.", width="content")
    advice = "If anatomy shows in Removed, lower the strength."
    if blur != "none":
        advice = "Removed should be grain, plus the edges that were sharpened."
    st.markdown(
        f"{restoration.recipe.describe(scan.units)} {advice if restoration.recipe.settings else ''}",
        width=400 if noise else "stretch",
    )
for notice in scan.notices:
    st.info(plain(notice), icon=":material/info:")

st.header("Profiles")
left, right = st.columns([1, 3], gap="medium")
with left:
    viewer("restored_marker", panels[1:2], marker=(row, column), on_pick=controls.pick, pixel_aspect=aspect)
    controls.line_sliders(before.shape)
    st.caption("Click the image to move the lines.")
limits = (
    window if left.toggle("Keep to the window", True, help="Or show the whole range of values.") else None
)
for at, along in (
    (np.s_[row], f"Position along row {row}"),
    (np.s_[:, column], f"Position down column {column}"),
):
    lines, looks = {"Before": before[at], "After": after[at]}, {"Before": "Truth", "After": "ERIWSTA+"}
    chart(
        profile(lines, along, "CT number (HU)" if scan.units else "Value", looks, limits),
        along.split()[2],
        right,
    )

st.header("Download")
record = partial(settings_json, restoration, blur=blur, strength=strength, units=scan.units)
with st.container(horizontal=True):
    for label, name, content in (
        ("PNG", "restored.png", partial(to_png, after, window=window, inverted=scan.inverted)),
        ("Float TIFF", "restored.tif", partial(to_tiff, after, inverted=scan.inverted)),
        ("NPY", "restored.npy", partial(to_npy, after)),
        ("DICOM", "restored.dcm", partial(to_dicom, after, scan, description=restoration.recipe.describe())),
        ("Settings (JSON)", "restored-settings.json", record),
    ):
        st.download_button(label, content, name, on_click="ignore", icon=":material/download:")
st.caption(
    "The PNG has 8 bits, in the window shown, and the others keep the scan's values. The DICOM keeps its "
    "source's patient and study tags. For a whole series, run `eriwsta restore FOLDER -o OUTPUT`. ERIWSTA+ "
    "is not from the paper."
)
navigation.footer()
