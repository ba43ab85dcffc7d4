"""The Restore page's account of a result: in words and figures, and as profiles."""

import re
from collections.abc import Iterable

import numpy as np
import streamlit as st

from eriwsta_core import Scan
from eriwsta_core.checks import Array
from eriwsta_core.scans import Caution
from pages.common.display.charts import chart
from pages.common.display.curves import profile
from pages.common.display.panels import Panel
from pages.common.display.style import short
from pages.common.display.viewer import viewer
from pages.common.server.waiting import plain

from . import view_controls
from .results import Result


def figures(scan: Scan, result: Result) -> None:
    recipe, noise, unit = result.restoration.recipe, result.noise, f" {_units(scan)}".rstrip()
    st.markdown(f"**{recipe.summary(_units(scan))}**".replace(" HU", "\N{NO-BREAK SPACE}HU"))
    if noise:
        how = (
            "The standard deviation in the flattest regions of the slice, the same ones before and after. "
            "It includes faint anatomy, so it can exceed the noise that was found."
        )
        shift = f"{noise.shift:+z.2f}" if scan.units == "HU" else short(noise.shift, 2)
        with st.container(horizontal=True, gap="small"):
            st.metric("Noise before", short(noise.before, 3) + unit, help=how, width="content")
            st.metric("Noise after", short(noise.after, 3) + unit, help=how, width="content")
            st.metric("Shift in mean", shift + unit, help="In the same flat regions.", width="content")
    if recipe.settings:
        sharpened = "Removed should be noise, plus the edges that were sharpened."
        st.caption(sharpened if recipe.deblurs else "If anatomy shows in Removed, lower the strength.")


def details(scan: Scan, result: Result) -> None:
    with st.expander("What ERIWSTA+ chose"):
        st.markdown(f"{result.restoration.recipe.describe(_units(scan))} ERIWSTA+ is not from the paper.")


def notices(scan: Scan, result: Result) -> tuple[list[str], list[str]]:
    """What to read before trusting the pictures, and what can wait."""
    found = [*scan.notices, *map(Caution, result.restoration.notices)]
    warnings: list[str] = [notice for notice in found if isinstance(notice, Caution)]
    return warnings, [notice for notice in found if notice not in warnings]


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        text = plain(re.sub(r"give --axis (\w+)", r"choose \1 under 'Slices along'", notice))
        if isinstance(notice, Caution):
            st.warning(text, icon=":material/warning:")
        else:
            st.info(text, icon=":material/info:")


def profiles(scan: Scan, after: Array, picture: Panel, window: tuple[float, float]) -> None:
    before = scan.pixels[0]
    row, column = view_controls.profile_lines(before.shape)
    left, right = st.columns([1, 3], gap="medium")
    with left:
        viewer(
            "restored_marker",
            [picture],
            marker=(row, column),
            on_pick=view_controls.pick,
            pixel_aspect=aspect(scan),
        )
        view_controls.line_sliders(before.shape)
        st.caption("Click the image to move the lines.")
        limits = window if st.toggle("Keep to the window", True, help="Or show all the values.") else None
    quantity, looks = (
        "CT number (HU)" if scan.units == "HU" else scan.units or "Value",
        {"Before": "Truth", "After": "ERIWSTA+"},
    )
    for key, at, along in (
        ("row", np.s_[row], f"Position along row {row}"),
        ("column", np.s_[:, column], f"Position down column {column}"),
    ):
        chart(profile({"Before": before[at], "After": after[at]}, along, quantity, looks, limits), key, right)


def aspect(scan: Scan) -> float:
    """A pixel's width over its height."""
    return scan.spacing[1] / scan.spacing[0] if scan.spacing else 1.0


def _units(scan: Scan) -> str:
    return scan.units and plain(scan.units)  # A file can name its own.
