"""The Restore page's controls. They keep their values across pages, and stay out of the URL."""

from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import Scan
from eriwsta_core.samples import FILES
from pages.common.display.style import short
from pages.common.settings.fields import BLURS, FIELDS
from pages.common.settings.values import Experiment

from . import uploads
from .results import Source, built_in

#: Level and width, in HU.
CT_WINDOWS = {"Brain": (40, 80), "Soft tissue": (40, 400), "Lung": (-600, 1500), "Bone": (400, 1800)}
SAMPLE_WINDOWS = {"head": "Brain", "spine": "Soft tissue"}
STRENGTHS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 3.0, 4.0)


def source() -> Source:
    """The slice to restore: from the visitor's upload if there is one. Raises ValueError for a bad upload."""
    held = uploads.uploader()
    if not held:
        name = st.selectbox(
            "Or a built-in slice", FILES, format_func=FIELDS["image"].options.get, **_kept("sample")
        )
        return Source(built_in(name), 0, uploaded=False, usual_window=SAMPLE_WINDOWS[name])
    labels = {choice.value: f"{choice.value}: {choice.label}" for choice in held.series()}
    reader = held.open(
        st.selectbox("Series", labels, format_func=labels.__getitem__, **_kept("series")) if labels else None
    )
    count = len(reader)
    if st.session_state.get("restore_slice", 1) > count:
        del st.session_state["restore_slice"]
    number = st.slider("Slice", 1, count, count // 2 + 1, **_kept("slice")) if count > 1 else 1
    return Source(reader, number - 1, uploaded=True)


def blur(spacing: tuple[float, float] | None) -> str:
    """The blur to undo, as `parse_kernel` takes it."""
    kinds = {"none": "None: only remove noise", **BLURS}
    text = "Choose a blur only if you know it. One that is too wide leaves ripples beside edges."
    kind = st.selectbox("Blur to undo", kinds, format_func=kinds.__getitem__, help=text, **_kept("blur"))
    if kind == "none":
        return kind
    if kind == "gaussian" and spacing and st.toggle("Width in millimetres", **_kept("in_mm")):
        stops = sorted({float(short(pixels * min(spacing), 2)) for pixels in FIELDS[kind].stops})
        text = f"The standard deviation of the blur. A pixel is {spacing[0]:.3g} × {spacing[1]:.3g} mm."
        mm = st.select_slider("Gaussian σ (mm)", stops, stops[len(stops) // 5], help=text, **_kept("mm"))
        return f"gaussian:{mm:g}mm"
    values = (
        st.select_slider(
            FIELDS[k].label, FIELDS[k].stops, getattr(Experiment, k), help=FIELDS[k].help, **_kept(k)
        )
        for k in ((kind, "angle") if kind == "motion" else (kind,))
    )
    return ":".join([kind, *(f"{value:g}" for value in values)])


def strength() -> float:
    text = "1 is what the tuner chose. More removes more noise, and more fine detail with it."
    return st.select_slider("Strength", STRENGTHS, 1.0, short, help=text, **_kept("strength"))


def window(scan: Scan, usual: str | None) -> tuple[float, float]:
    """The values to draw black and white."""
    values = scan.content()
    presets = {name: (at - width / 2, at + width / 2) for name, (at, width) in CT_WINDOWS.items()}
    windows = presets if scan.units == "HU" else {"Auto": tuple(np.quantile(values, (0.005, 0.995)))}
    windows |= {"From file": scan.window} if scan.window else {}
    windows |= {"Full": (values.min(), values.max())}
    options = [*windows, "Custom"]
    first = usual or next(name for name in ("From file", "Soft tissue", "Auto") if name in windows)
    session = st.session_state
    if session.get("restore_window_for") != (options, first):
        session.update(restore_window_for=(options, first), restore_window=first)
    name = st.segmented_control(
        "Window", options, required=True, wrap=True, label_visibility="collapsed", **_kept("window")
    )
    if name in windows:
        low, high = session["restore_last_preset"] = tuple(map(float, windows[name]))
    else:
        low, high = _custom_window(scan.units, *session["restore_last_preset"])
    return low, max(high, float(np.nextafter(low, np.inf)))


def profile_lines(shape: tuple[int, ...]) -> tuple[int, int]:
    """The row and the column of the profiles. Their sliders come later on the page, from `line_sliders`."""
    session = st.session_state
    if session.get("restore_shape") != shape or "restore_row" not in session:
        session["restore_shape"] = shape
        pick(shape[0] // 2, shape[1] // 2)
    return min(session["restore_row"], shape[0] - 1), min(session["restore_column"], shape[1] - 1)


def line_sliders(shape: tuple[int, ...]) -> None:
    for name, side in zip(("row", "column"), shape, strict=True):
        st.slider(FIELDS[name].label, 0, max(side - 1, 1), help=FIELDS[name].help, **_kept(name))


def pick(row: int, column: int) -> None:
    st.session_state["restore_row"], st.session_state["restore_column"] = row, column


def _custom_window(units: str, low: float, high: float) -> tuple[float, float]:
    """A level and a width that start from the preset `low` to `high`."""
    unit, start = units and f" ({units})", f"{low}_{high}"
    look: dict[str, Any] = {"step": float(short((high - low) / 40 or 1, 1)), "format": "%g", "width": 150}
    level = st.number_input(f"Level{unit}", value=(low + high) / 2, **look, **_kept(f"level_{start}"))
    width = st.number_input(f"Width{unit}", 0.0, value=high - low, **look, **_kept(f"width_{start}"))
    return level - width / 2, level + width / 2


def _kept(name: str) -> dict[str, Any]:
    return {"key": f"restore_{name}", "persist_state": "session"}
