"""What ImageJ, OME and tifffile add to a TIFF file: units, spacing, and the meaning of its pages."""

from __future__ import annotations

import contextlib
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..pixel_values import millimetres, value_unit

_MOST_CHANNELS = 4
_NAMES = {"C": "channel", "T": "time"}


@dataclass(frozen=True)
class Calibration:
    """How stored values and pixels relate to the world."""

    #: The polynomial that turns a stored value into `units`, its constant first.
    polynomial: tuple[float, ...] = (0.0, 1.0)
    units: str = ""
    spacing: tuple[float, float] | None = None
    depth: float | None = None
    window: tuple[float, float] | None = None
    notices: tuple[str, ...] = ()


def calibration(tiff: Any) -> Calibration:
    """Read the calibration. Dots an inch are for printing, so they give no spacing."""
    page = tiff.pages.first
    across = down = math.nan
    with contextlib.suppress(ZeroDivisionError):
        across, down = (1 / value for value in page.resolution)
    if tiff.is_imagej:
        return _imagej(tiff.imagej_metadata, across, down, page)
    if page.is_ome:
        sizes = dict(re.findall(r"PhysicalSize([XYZ](?:Unit)?)=[\"']([^\"']*)", page.description)[::-1])
        x, y, z = (_length(sizes.get(name), sizes.get(f"{name}Unit", "um")) for name in "XYZ")
        return Calibration(spacing=(y, x) if x and y else None, depth=z)
    unit = {3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit) if "XResolution" in page.tags else None
    x, y = _length(across, unit), _length(down, unit)
    is_screen = x and round(25.4 / x) in (72, 96)
    return Calibration(spacing=(y, x) if x and y and not is_screen else None)


def _imagej(fields: dict[str, Any], across: float, down: float, page: Any) -> Calibration:
    unit = fields.get("unit") if "XResolution" in page.tags else None
    x, y = _length(across, unit), _length(down, fields.get("yunit", unit))
    units, function = value_unit(fields.get("vunit")), fields.get("cf")
    polynomial: tuple[float, ...] = (0.0, 1.0)
    notices: tuple[str, ...] = ()
    if function in (0, 1, 2, 3) and "c1" in fields:  # A straight line, or a curve of degree 2 to 4.
        polynomial = tuple(float(fields.get(f"c{power}", 0)) for power in range(int(function) + 2))
    elif function is not None and "c0" in fields:
        units, notices = "", ("ImageJ's calibration is not a polynomial, so the stored values were read.",)
    window = None
    with contextlib.suppress(KeyError, TypeError, ValueError):
        low, high = sorted(
            np.polyval(polynomial[::-1], [float(fields["min"]), float(fields["max"])]).tolist()
        )
        window = (low, high) if -math.inf < low < high < math.inf and fields.get("channels", 1) == 1 else None
    depth = _length(fields.get("spacing"), fields.get("zunit", unit))
    return Calibration(polynomial, units, (y, x) if x and y else None, depth, window, notices)


def _length(value: Any, unit: object) -> float | None:
    with contextlib.suppress(TypeError, ValueError):
        if 0 < (length := abs(float(value)) * (millimetres(unit) or 0)) < math.inf:
            return float(f"{length:.9g}")  # A resolution is a ratio of 32-bit integers.
    return None


def stated_axis(tiff: Any) -> str | None:
    """The axis across the slices: the pages, unless tifffile saved an array. It may not have named them."""
    if not tiff.is_shaped:
        return "0"
    with contextlib.suppress(Exception):  # `page_parts` reports damaged metadata.
        return {"ZYX": "0", "YZX": "1", "YXZ": "2"}.get(tiff.series[0].axes)
    return None


def page_parts(tiff: Any, count: int) -> tuple[list[str], tuple[str, ...]]:
    """Name the image, channel and time that each of `count` pages belongs to, and give any notices."""
    parts, notices = [""] * count, []
    if count == 1 or not (tiff.is_imagej or tiff.is_ome or tiff.is_shaped):
        return parts, ()
    # Pages that were appended one by one each count as a series.
    stacks = [series for series in tiff.series if series.size > series.keyframe.size]
    for number, series in enumerate(stacks, 1):
        kept = len(series.shape) - len(series.keyframe.shape)
        axes, shape = series.axes[:kept], series.shape[:kept]
        # Without a Z axis, the longest one is the stack. tifffile calls slices channels unless it is told.
        ranks = [(letter == "Z", letter != "C", size) for letter, size in zip(axes, shape, strict=True)]
        across = max(range(kept), key=lambda at: (shape[at] > 1, *ranks[at], at))
        if axes[across] == "C" and shape[across] <= _MOST_CHANNELS:
            across = -1
        elif axes[across] == "C":
            notices.append(f"The TIFF's {shape[across]} channels were read as slices.")
        pages = range(count) if series.is_truncated else [page and page.index for page in series]
        for page, place in zip(pages, np.ndindex(shape), strict=False):
            names = [f"image {number}"] * (len(stacks) > 1 and not tiff.is_shaped) + [
                f"{_NAMES.get(axes[at], 'volume')} {place[at] + 1}"
                for at in range(kept)
                if at != across and shape[at] > 1
            ]
            if isinstance(page, int) and page < count:
                parts[page] = ", ".join(names)
    return parts, tuple(notices)
