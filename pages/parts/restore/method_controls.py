"""The controls for how a scan is restored: its blur, the strength and the grain, or a saved run."""

from functools import partial
from typing import Any

import streamlit as st

from eriwsta_core import ScanReader, read_settings
from eriwsta_core.scans import Caution
from eriwsta_core.series import estimate_series_blur, measured_blur
from eriwsta_core.series.deciding import kernel_for
from pages.common.display.style import short
from pages.common.server.pool import Urgency
from pages.common.server.waiting import Progress, in_pool, plain
from pages.common.settings.fields import BLURS, FIELDS
from pages.common.settings.values import Experiment
from pages.common.widgets import menu, slider, toggle

from . import uploads
from .account import show_notices
from .request import Request, SideFile, Source

STRENGTHS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 3.0, 4.0)
GRAINS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
KINDS = {"none": "None: only remove noise", **BLURS, "psf": "Measured, from a file"}
WIDTHS = (0.05, 12)  # Of a Gaussian that is typed or estimated, in pixels.
SHARPEST = 0.6  # The peak of a Gaussian of half a pixel, which is about as sharp as an image can be.


def request(source: Source, status: Any) -> Request:
    settings = st.session_state.get("held_settings")
    if settings:
        blur = settings.value.blur
        name = plain(blur) if isinstance(blur, str) else "measured, {} × {} pixels".format(*blur.shape)
        st.caption(f"Blur, from the settings file: {name}")
    text, psf = ("none", None) if settings else _blur(source, status)
    more = "1 is what the tuner chose. More removes more noise, and more fine detail with it."
    strength = slider("Strength", STRENGTHS, 1.0, "restore_strength", more, bounds=(0, 100))
    why = "The share of the removed noise that is left in. A little makes it look like a higher dose."
    grain = slider("Grain", GRAINS, 0.2, "restore_grain", why, bounds=(0, 1))
    with st.expander("Repeat a saved run"):
        where = "The JSON that this page or `eriwsta restore` wrote beside a result."
        uploads.side_file("Settings file", "held_settings", read_settings, where, _follow_settings)
    return Request(strength, grain, text, psf, settings)


def _blur(source: Source, status: Any) -> tuple[str, SideFile | None]:
    """The blur to undo, as `parse_kernel` takes it, or as a measured point spread function."""
    session, spacing = st.session_state, source.reader.spacing
    which = (source.sample, source.dose, source.series, source.axis)
    if session.get("restore_estimating"):
        progress = Progress(status, "Measuring the edges…")
        blur, said = in_pool(Urgency.LONG_RUN, progress, lambda _: _estimate(source.reader))
        session["restore_estimate"] = which, said
        if blur:
            kind, _, width = blur.partition(":")
            session.update(restore_blur=kind, restore_in_mm=(in_mm := width.endswith("mm")))
        if blur and width:
            session["restore_mm" if in_mm else "restore_gaussian"] = float(width.removesuffix("mm"))
    advice = "If you do not know it, estimate it. One that is too wide leaves ripples beside edges."
    kind = menu("Blur to undo", KINDS, "none", "restore_blur", advice)
    st.button("Estimate it", key="restore_estimating", icon=":material/straighten:", width="stretch")
    if (estimate := session.get("restore_estimate")) and estimate[0] == which:
        show_notices(estimate[1])

    if kind == "psf":
        what = "An image of a thin wire or a bead, or a kernel. Its pixels must be the size of the scan's."
        psf = uploads.side_file("Point spread function", "held_psf", partial(_read_psf, source.reader), what)
        if psf:
            show_notices(psf.value[1])
        else:
            st.caption("Until there is a file, only noise is removed.")
        return "none", psf
    if kind == "gaussian" and spacing and toggle("Width in millimetres", False, "restore_in_mm"):
        stops = sorted({float(short(pixels * min(spacing), 2)) for pixels in FIELDS[kind].stops})
        what = f"The standard deviation of the blur. A pixel is {spacing[0]:.3g} × {spacing[1]:.3g} mm."
        bounds = [pixels * min(spacing) for pixels in WIDTHS]
        width = slider("Gaussian σ (mm)", stops, stops[len(stops) // 5], "restore_mm", what, bounds=bounds)
        return f"gaussian:{width:g}mm", None
    for name in {"none": (), "motion": (kind, "angle")}.get(kind, (kind,)):
        field, key, wider = FIELDS[name], f"restore_{name}", WIDTHS if name == "gaussian" else None
        value = slider(field.label, field.stops, getattr(Experiment, name), key, field.help, bounds=wider)
        kind += f":{value:g}"
    return kind, None


def _estimate(reader: ScanReader) -> tuple[str, list[str]]:
    """What `--blur auto` finds, if anything, and what there is to say of it."""
    said: list[str] = []
    try:
        blur = estimate_series_blur(reader, said.append)
    except ValueError as error:
        return "", [Caution(error)]
    is_sharp = (kernel := kernel_for(blur, reader.spacing)) is None or kernel.max() >= SHARPEST
    little = " That is as sharp as pixels allow: there is little to undo." if is_sharp else ""
    return blur, [f"{said[0].partition(', so the blur')[0]}.{little}"]


def _read_psf(reader: ScanReader, data: bytes) -> tuple[Any, list[str]]:
    notices: list[str] = []
    return measured_blur(data, reader, notices.append, uploads.HOSTED), notices


def _follow_settings() -> None:
    """Move the sliders to a settings file that has just been opened."""
    if settings := st.session_state.get("held_settings"):
        recipe = settings.value.recipe
        st.session_state.update(restore_strength=recipe.strength, restore_grain=recipe.grain)
