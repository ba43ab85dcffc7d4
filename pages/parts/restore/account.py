"""The Restore page's account of a result, in words and figures."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import streamlit as st

from eriwsta_core import Scan, mae, noise_level
from eriwsta_core.scans import Caution
from pages.common.display.style import short
from pages.common.server.waiting import plain

from .request import Source, built_in
from .results import Result


def figures(source: Source, result: Result | None) -> None:
    if not result:
        st.markdown("**Restoring this slice…**")
        return
    scan, recipe, flat = source.read(), result.restoration.recipe, result.restoration.flat
    before, after, unit = scan.pixels[0], result.restoration.image, f" {_units(scan)}".rstrip()
    st.markdown(f"**{recipe.summary(_units(scan))}**".replace(" HU", "\N{NO-BREAK SPACE}HU"))
    metric = partial(st.container(horizontal=True, gap="small").metric, width="content")
    if source.dose:
        how = "The mean absolute difference from the head as it was scanned, which has a little noise too."
        original = built_in("head").read()
        for when, image in (("before", before), ("after", after)):
            error = mae([replace(original, pixels=image[None]).content()], [original.content()])
            metric(f"Error {when}", short(error, 3) + unit, help=how)
    if flat.any():
        how = (
            "The standard deviation in the flattest regions of the slice, the same ones before and after. "
            "It includes faint anatomy, so it can exceed the noise that was found."
        )
        for when, image in (("before", before), ("after", after)):
            metric(f"Noise {when}", short(noise_level(image, where=flat), 3) + unit, help=how)
        shift = float((after - before)[flat].mean(dtype=float))
        text = f"{shift:+z.2f}" if source.is_hounsfield else short(shift, 2)
        metric("Shift in mean", text + unit, help="In the same flat regions.")
    if recipe.settings:
        sharpened = "Removed should be noise, plus the edges that were sharpened."
        st.caption(sharpened if recipe.deblurs else "If anatomy shows in Removed, lower the strength.")


def details(scan: Scan, result: Result | None) -> None:
    with st.expander("What ERIWSTA+ chose"):
        chosen = result.restoration.recipe.describe(_units(scan)) if result else ""
        st.markdown(f"{chosen} ERIWSTA+ is not from the paper.")


def notices(scan: Scan, result: Result | None) -> tuple[list[str], list[str]]:
    """What to read before trusting the pictures, and what can wait."""
    found = [*scan.notices, *map(Caution, [*result.doubts, *result.restoration.notices] if result else ())]
    warnings: list[str] = [notice for notice in found if isinstance(notice, Caution)]
    return warnings, [notice for notice in found if notice not in warnings]


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        text = plain(re.sub(r"give --axis (\w+)", r"choose \1 under 'Slices along'", notice))
        if isinstance(notice, Caution):
            st.warning(text, icon=":material/warning:")
        else:
            st.info(text, icon=":material/info:")


def _units(scan: Scan) -> str:
    return scan.units and plain(scan.units)  # A file can name its own.
