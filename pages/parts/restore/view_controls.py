"""What the Restore page looks at: the slice and its window. Neither is in the URL."""

from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core.scans import Choice
from pages.common.display.style import short
from pages.common.widgets import menu, slider

from . import uploads
from .request import Source, built_in

#: Level and width, in HU.
CT_WINDOWS = {"Brain": (40, 80), "Soft tissue": (40, 400), "Lung": (-600, 1500), "Bone": (400, 1800)}
SAMPLES = {"low_dose": "Head, at a simulated low dose", "head": "Head, as scanned", "spine": "Spine"}
DOSES = (1, 2, 3, 5, 7, 10, 15, 20, 25, 35, 50, 75)


def source() -> Source:
    """The slice to restore: from the visitor's upload if there is one. Raises ValueError for a bad series."""
    if not (held := uploads.scan()):
        if (name := menu("Or a built-in slice", SAMPLES, "low_dose", "restore_sample")) != "low_dose":
            return built_in(name)
        what = "A share of the dose at which the head was scanned. A quarter of it doubles the noise."
        return built_in("head", slider("Simulated dose (%)", DOSES, 10, "restore_dose", what))
    series = _choose("Series", held.choices, "restore_series")
    axes = held.axes(series)
    axis = _choose("Slices along", axes, "restore_axis")
    axis = None if axes and axis == axes[0].value else axis
    reader, number = held.open(series, axis), 1
    if (count := len(reader)) > 1:
        number = slider("Slice", range(1, count + 1), count // 2 + 1, "restore_slice", previewed=True)
    return Source(reader, number - 1, held.files, held.is_hounsfield, series=series, axis=axis)


def window(source: Source) -> tuple[float, float]:
    """The values to draw black and white. Each built-in slice, and the upload, keeps its own choice."""
    scan, session = source.read(), st.session_state
    values = scan.content()
    presets = {name: (at - width / 2, at + width / 2) for name, (at, width) in CT_WINDOWS.items()}
    windows = presets if source.is_hounsfield else {"Auto": tuple(np.quantile(values, (0.005, 0.995)))}
    windows |= {"From file": own} if (own := scan.window or source.reader.window) else {}
    windows |= {"Full": (values.min(), values.max())}
    likeliest = next(name for name in ("From file", "Soft tissue", "Auto") if name in windows)
    first, key = "Brain" if source.sample == "head" else likeliest, f"restore_window_{source.sample or 'own'}"
    name = menu("Window", [*windows, "Custom"], first, key, kind="segments", labelled=False, width="content")
    if name in windows:
        low, high = session[f"{key}_preset"] = tuple(map(float, windows[name]))
    else:
        low, high = _custom_window(scan.units, *session[f"{key}_preset"])
    return low, max(high, float(np.nextafter(low, np.inf)))


def _choose(label: str, choices: tuple[Choice, ...], key: str) -> str | None:
    labels = {choice.value: f"{choice.value}: {choice.label}" for choice in choices}
    return menu(label, labels, choices[0].value, key) if labels else None


def _custom_window(units: str, low: float, high: float) -> tuple[float, float]:
    """A level and a width that start from the preset `low` to `high`."""
    unit, key = units and f" ({units})", f"restore_{low}_{high}"
    step = float(short((high - low) / 40 or 1, 1))
    look: dict[str, Any] = {"step": step, "format": "%g", "width": 150, "persist_state": "session"}
    level = st.number_input(f"Level{unit}", value=(low + high) / 2, key=f"{key}_level", **look)
    width = st.number_input(f"Width{unit}", 0.0, value=high - low, key=f"{key}_width", **look)
    return level - width / 2, level + width / 2
