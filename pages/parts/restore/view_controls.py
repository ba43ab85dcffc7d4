"""What the Restore page looks at: the slice, its window and its profiles. None of it is in the URL."""

from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import Scan
from eriwsta_core.scans import Choice
from pages.common.display.style import short
from pages.common.settings.fields import FIELDS

from . import uploads
from .request import Source, built_in

#: Level and width, in HU.
CT_WINDOWS = {"Brain": (40, 80), "Soft tissue": (40, 400), "Lung": (-600, 1500), "Bone": (400, 1800)}
SAMPLES = {"low_dose": "Head, at a simulated low dose", "head": "Head, as scanned", "spine": "Spine"}
DOSES = (1, 2, 3, 5, 7, 10, 15, 20, 25, 35, 50, 75)
SAMPLE_WINDOWS = {"head": "Brain", "spine": "Soft tissue"}


def source() -> Source:
    """The slice to restore: from the visitor's upload if there is one. Raises ValueError for a bad series."""
    held = uploads.scan()
    if not held:
        name = st.selectbox("Or a built-in slice", SAMPLES, format_func=SAMPLES.get, **kept("sample"))
        if name != "low_dose":
            return built_in(name)
        return built_in("head", st.select_slider("Simulated dose (%)", DOSES, 10, **kept("dose")))
    series = _choose("Series", held.choices, "series")
    axes = held.axes(series)
    axis = _choose("Slices along", axes, "axis")
    axis = None if axes and axis == axes[0].value else axis
    reader = held.open(series, axis)
    count = len(reader)
    if st.session_state.get("restore_slice", 1) > count:
        del st.session_state["restore_slice"]
    number = st.slider("Slice", 1, count, count // 2 + 1, **kept("slice")) if count > 1 else 1
    return Source(reader, number - 1, held.files, held.is_hounsfield, series=series, axis=axis)


def window(scan: Scan, source: Source) -> tuple[float, float]:
    """The values to draw black and white."""
    values = scan.content()
    presets = {name: (at - width / 2, at + width / 2) for name, (at, width) in CT_WINDOWS.items()}
    windows = presets if source.is_hounsfield else {"Auto": tuple(np.quantile(values, (0.005, 0.995)))}
    windows |= {"From file": scan.window} if scan.window else {}
    windows |= {"Full": (values.min(), values.max())}
    options = [*windows, "Custom"]
    first = (
        SAMPLE_WINDOWS[source.sample]
        if source.sample
        else next(name for name in ("From file", "Soft tissue", "Auto") if name in windows)
    )
    session = st.session_state
    if session.get("restore_window_for") != (options, first):
        session.update(restore_window_for=(options, first), restore_window=first)
    name = st.segmented_control(
        "Window", options, required=True, wrap=True, label_visibility="collapsed", **kept("window")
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
        st.slider(FIELDS[name].label, 0, max(side - 1, 1), help=FIELDS[name].help, **kept(name))


def pick(row: int, column: int) -> None:
    st.session_state["restore_row"], st.session_state["restore_column"] = row, column


def _choose(label: str, choices: tuple[Choice, ...], name: str) -> str | None:
    labels = {choice.value: f"{choice.value}: {choice.label}" for choice in choices}
    return st.selectbox(label, labels, format_func=labels.__getitem__, **kept(name)) if labels else None


def _custom_window(units: str, low: float, high: float) -> tuple[float, float]:
    """A level and a width that start from the preset `low` to `high`."""
    unit, start = units and f" ({units})", f"{low}_{high}"
    look: dict[str, Any] = {"step": float(short((high - low) / 40 or 1, 1)), "format": "%g", "width": 150}
    level = st.number_input(f"Level{unit}", value=(low + high) / 2, **look, **kept(f"level_{start}"))
    width = st.number_input(f"Width{unit}", 0.0, value=high - low, **look, **kept(f"width_{start}"))
    return level - width / 2, level + width / 2


def kept(name: str) -> dict[str, Any]:
    """The arguments that make a widget keep its value across pages."""
    return {"key": f"restore_{name}", "persist_state": "session"}
