"""The Restore page's pictures and profiles, turned as a radiologist expects them."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import Scan
from pages.common import widgets
from pages.common.display import curves
from pages.common.display.charts import chart
from pages.common.display.panels import GREY, VIRIDIS, Panel, Scale, error_scale
from pages.common.display.style import short
from pages.common.display.viewer import Gallery, viewer
from pages.common.settings.fields import FIELDS
from pages.common.widgets.boards import courier, drag

from .account import figures
from .request import Source
from .results import Result


@st.fragment
def outcome(source: Source, result: Result | None, window: tuple[float, float]) -> Panel:
    """Show the pictures and their figures, and return After. While Slice is dragged, they follow it."""
    (asked, dragged), scan = drag(), source.read()
    with contextlib.suppress(KeyError, ValueError):  # A damaged slice is named if the drag ends on it.
        scan, result = source.reader.read(dragged["restore_slice"] - 1), None
    panels = _panels(scan, result, window)
    with st.container(key="outcome", horizontal=True):
        with st.container():
            viewer("restored", Gallery(panels, wipe=True, **_geometry(scan)))
        with st.container():
            figures(source, result)
    courier(asked)
    return panels[1]


def profiles(scan: Scan, result: Result | None, picture: Panel, window: tuple[float, float]) -> None:
    """A row and a column of the slice as it is drawn. Each size of slice keeps its own."""
    images = {"Before": scan.pixels[0]} | ({"After": result.restoration.image} if result else {})
    images = {name: scan.view().turn(image) for name, image in images.items()}
    sides = dict(zip(("row", "column"), images["Before"].shape, strict=True))
    keys = [f"restore_{name}_{side}" for name, side in sides.items()]
    left, right = st.columns([1, 3], gap="medium")
    with left:
        above = st.container()
        row, column = (
            widgets.slider(FIELDS[name].label, range(side), side // 2, key, FIELDS[name].help)
            for key, (name, side) in zip(keys, sides.items(), strict=True)
        )
        with above:
            viewer("marked", Gallery([picture], marker=(row, column), keys=keys, **_geometry(scan)))
        st.caption("Click the image to move the lines.")
        limited = widgets.toggle("Keep to the window", True, "restore_limited", "Or show all the values.")
    quantity = "CT number (HU)" if scan.units == "HU" else scan.units or "Value"
    for key, figure in zip(sides, curves.profiles(images, row, column), strict=True):
        chart(figure | {"y": curves.axis(quantity, window if limited else None)}, key, right)


def _panels(scan: Scan, result: Result | None, window: tuple[float, float]) -> list[Panel]:
    """Before, after, their difference on a scale of three times the noise or more, and the noise."""
    turn, unit = scan.view().turn, scan.units and f" ({scan.units})"
    shown = Scale(scan.units or "Value", *window, GREY[::-1] if scan.inverted else GREY)
    before = Panel.of("Before", shown, [turn(scan.pixels[0])])
    if not result:  # The slice stands on both sides of the wipe.
        blank = Scale("Not yet restored", 0, 0, ("#808080",) * 2)
        others = (Panel.of(title, blank, [np.zeros((1, 1))]) for title in ("Removed", "Noise found"))
        return [before, replace(before, title="After", badge="not yet restored"), *others]
    after, found = result.restoration.image, result.restoration.noise
    removed = scan.pixels[0] - after
    limit = float(short(max(3 * result.restoration.recipe.sigma, error_scale([removed]).high), 2))
    loudest = float(short(np.quantile(found[found > 0], 0.995) * 1.1, 2)) if found.any() else 1.0
    return [
        before,
        Panel.of("After", shown, [turn(after)]),
        Panel.of("Removed", Scale(f"Before − after{unit}", -limit, limit), [turn(removed)]),
        Panel.of("Noise found", Scale(f"σ{unit}", 0, loudest, VIRIDIS), [turn(found)]),
    ]


def _geometry(scan: Scan) -> dict[str, Any]:
    """The viewer's arguments for a pixel's width over its height, and for the letters at the sides."""
    view, (down, across) = scan.view(), scan.spacing or (1.0, 1.0)
    sides = [view.sides[at] for at in (2, 1, 3, 0)] if view.sides else None  # Clockwise from the top.
    return {"pixel_aspect": down / across if view.is_transposed else across / down, "sides": sides}
