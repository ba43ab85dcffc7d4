"""What ImageJ, OME and tifffile add to a TIFF file: units, spacing, and the meaning of its pages."""

import contextlib
import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...model import Caution, Plane
from ..pixel_values import millimetres, value_unit

_MOST_CHANNELS = 4
_NAMES = {"C": "channel", "T": "time"}
_INCOMPLETE = Caution("The TIFF lists planes that it does not hold. They are missing, or in other files.")


def describe_pages(tiff: Any, pages: list[Any]) -> dict[int, Plane]:
    """Give each page's calibration, by its index and in the order of the slices.

    It is a plane with no shape yet. Its address is the polynomial that turns a stored value into its units,
    the constant first, and its part is the image, channel and time that it belongs to.
    """
    world, count = Plane("TIFF", (0, 0), (0.0, 1.0)), len(pages)
    try:
        world = _calibration(pages[0], fields := tiff.imagej_metadata or {})
        own = {at: _calibration(page, {}) for at, page in enumerate(pages) if "XResolution" in page.tags}
        starts = _ome(pages[0].description, world) if pages[0].is_ome else {} if fields else own
        worlds = {index: (world := starts.get(index, world)) for index in range(count)}
        has_axes = tiff.is_imagej or tiff.is_ome or tiff.is_shaped
        return _in_parts(tiff, worlds) if count > 1 and has_axes else worlds
    except Exception:  # Damaged metadata does not spoil the pixels.
        notice = Caution("The TIFF's metadata is damaged, so its calibration or channels may be lost.")
        return dict.fromkeys(range(count), replace(world, notices=(*world.notices, notice)))


def _calibration(page: Any, fields: dict[str, Any]) -> Plane:
    """Read the resolution, and ImageJ's `fields`. Dots an inch are for printing, so they give no spacing."""
    across = down = math.nan
    with contextlib.suppress(ZeroDivisionError):
        across, down = (1 / value for value in page.resolution) if "XResolution" in page.tags else (0, 0)
    unit = fields.get("unit") or {3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit)
    x, y = _length(across, unit), _length(down, fields.get("yunit", unit))
    if x and "unit" not in fields and round(25.4 / x) in (72, 96):  # A screen's.
        x = None
    units, function = value_unit(fields.get("vunit")), fields.get("cf")
    polynomial: tuple[float, ...] = (0.0, 1.0)
    notices: tuple[str, ...] = ()
    if function in (0, 1, 2, 3) and "c1" in fields:  # A straight line, or a curve of degree 2 to 4.
        polynomial = tuple(float(fields.get(f"c{power}", 0)) for power in range(int(function) + 2))
    elif function is not None and "c0" in fields:
        units, notices = "", ("ImageJ's calibration is not a polynomial, so the stored values were read.",)
    window = None
    with contextlib.suppress(KeyError, TypeError, ValueError):
        low, high = sorted(float(np.polyval(polynomial[::-1], float(fields[end]))) for end in ("min", "max"))
        window = (low, high) if -math.inf < low < high < math.inf and fields.get("channels", 1) == 1 else None
    is_default = x and "unit" in fields and "spacing" not in fields and fields.get("images", 1) > 1
    depth = _length(1 if is_default else fields.get("spacing"), fields.get("zunit", unit))
    if is_default and depth:
        notices += (f"The TIFF gives no slice spacing, which to ImageJ means one unit: {depth:g} mm.",)
    plane = Plane("TIFF", (0, 0), polynomial, units=units, window=window, depth=depth, notices=notices)
    return replace(plane, spacing=(y, x)) if x and y else plane


def _ome(xml: str, world: Plane) -> dict[int, Plane]:
    """Each OME image's calibration, by the pages of this file at which its runs of planes start."""
    if "<!DOCTYPE" in xml:
        raise ValueError("OME declares no entities, and these could expand without bound.")
    root, starts = ElementTree.fromstring(xml), dict[int, Plane]()
    for pixels in root.iterfind("{*}Image/{*}Pixels"):
        names = [f"PhysicalSize{axis}" for axis in "XYZ"]
        x, y, z = (_length(pixels.get(name), pixels.get(f"{name}Unit", "um")) for name in names)
        own = replace(world, spacing=(y, x) if x and y else world.spacing, depth=z or world.depth)
        starts.setdefault(0, own)
        for run in pixels.iterfind("{*}TiffData"):
            if run.findtext("{*}UUID") in (None, root.get("UUID")):
                starts[int(run.get("IFD", 0))] = own
    return starts


def _length(value: Any, unit: object) -> float | None:
    with contextlib.suppress(TypeError, ValueError):
        if 0 < (length := abs(float(value)) * (millimetres(unit) or 0)) < math.inf:
            return float(f"{length:.9g}")  # A resolution is a ratio of 32-bit integers.
    return None


def stated_axis(tiff: Any) -> str | None:
    """The axis across the slices: the pages, unless tifffile saved an array. It may not have named them."""
    if not tiff.is_shaped:
        return "0"
    with contextlib.suppress(Exception):  # `describe_pages` reports damaged metadata.
        return {"ZYX": "0", "YZX": "1", "YXZ": "2"}.get(tiff.series[0].axes)
    return None


def _in_parts(tiff: Any, pages: dict[int, Plane]) -> dict[int, Plane]:
    """Name each page's part, and order the pages as tifffile does."""
    # Outside OME, pages that were appended one by one each count as a series.
    stacks = [series for series in tiff.series if series.kind == "ome" or series.size > series.keyframe.size]
    ordered = {}
    for number, series in enumerate(stacks, 1):
        kept = len(series.shape) - len(series.keyframe.shape)
        axes, shape = series.axes[:kept] or "Z", series.shape[:kept] or (1,)
        # Without a Z axis, the longest one is the stack. tifffile calls slices channels unless it is told.
        ranks = [(size > 1, axes[at] == "Z", axes[at] != "C", size, at) for at, size in enumerate(shape)]
        across = max(ranks)[-1]
        indices = range(len(pages)) if series.is_truncated else [page and page.index for page in series]
        notices: tuple[str, ...] = (_INCOMPLETE,) * (None in indices)
        if axes[across] == "C" and shape[across] <= _MOST_CHANNELS:
            across = -1
        elif axes[across] == "C":
            notices += (f"The TIFF's {shape[across]} channels were read as slices.",)
        for index, place in zip(indices, np.ndindex(shape), strict=False):
            names = [f"image {number}"] * (len(stacks) > 1 and not tiff.is_shaped) + [
                f"{_NAMES.get(letter, 'volume')} {place[at] + 1}"
                for at, letter in enumerate(axes)
                if at != across and shape[at] > 1
            ]
            if world := pages.get(index):
                ordered[index] = replace(world, part=", ".join(names), notices=world.notices + notices)
    return ordered | {index: world for index, world in pages.items() if index not in ordered}
