"""Cut an array into slices, whatever file holds it.

Each axis has a letter: Z for slices, Y for rows, X for columns and S for colour samples. Along C (channel),
T (time) and Q (unnamed), every index is a series of its own.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import Choice, Decoded, Layout, Limits, Plane, ScanError, counted
from .pixel_values import to_grey

_PARTS = {"C": "channel", "T": "time", "Q": "volume"}
_STRIP = 32  # A slice that is wider than this may be of a flat specimen.


@dataclass(frozen=True)
class Array:
    """An array's shape and the letter of each axis, in the order in which its format lists them."""

    shape: tuple[int, ...]
    axes: str
    choices: tuple[Choice, ...] = ()
    notices: tuple[str, ...] = ()

    def size(self, letter: str) -> int:
        return self.shape[self.axes.index(letter)] if letter in self.axes else 1


@dataclass(frozen=True, slots=True)
class Cut:
    """A plane's address: `index` picks it, or its whole series, from the `array` that `store` locates."""

    store: Any
    array: Array
    index: tuple[int | slice, ...]

    def decode(self, samples: NDArray) -> Decoded:
        """Give the slices in `samples`, which is what `index` picked."""
        axes = [letter for letter, at in zip(self.array.axes, self.index, strict=True) if at == slice(None)]
        absent = [letter for letter in "ZS" if letter not in axes]
        samples = samples.reshape(samples.shape + (1,) * len(absent))
        return to_grey(samples.transpose([[*axes, *absent].index(letter) for letter in "ZYXS"]))


def could_be_colour(samples: NDArray) -> bool:
    """Colours are not negative, and no one keeps them in floats beyond 255."""
    return not (samples < -1).any() and not (samples.dtype.kind == "f" and (samples > 256).any())


def find_slices(
    shape: Sequence[int],
    usual: str,
    axis: str | None,
    *,
    is_firm: bool = False,
    steps: Sequence[float] = (1, 1, 1),
    colour_at: int | None = None,
    is_colour: bool = False,
) -> Array:
    """Decide which of three axes runs across the slices, unless `axis` says.

    Parameters
    ----------
    usual : str
        The format's own order, such as "ZYX". If it `is_firm`, only a plainly unfit shape overrules it.
    steps : three floats
        The distance between neighbours along each axis.
    colour_at, is_colour
        The axis that could hold colours, and whether it more likely does than not.
    """
    shape, flat, home = tuple(shape), usual.replace("Z", ""), usual.index("Z")
    ways = {str(at): Array(shape, f"{flat[:at]}Z{flat[at:]}") for at in (home, 0, 1, 2)}
    if 1 in shape and axis is None:
        return next(way for way in ways.values() if way.size("Z") == 1)
    likeliest = str(_likeliest_axis(shape, steps, home, is_firm))
    if colour_at is not None:
        ways["colour"] = Array(shape, f"{flat[:colour_at]}S{flat[colour_at:]}")
        likeliest = "colour" if is_colour else str(colour_at)
    chosen = axis if axis in ways else likeliest
    choices = tuple(Choice(value, _label(ways[value])) for value in dict.fromkeys([chosen, likeliest, *ways]))
    way = replace(ways[chosen], choices=choices)

    rows, columns = way.size("Y"), way.size("X")
    is_plain = (is_firm and not _is_thin(shape)) or rows == columns or way.size("Z") <= min(rows, columns)
    if chosen == axis or (chosen == str(home) and is_plain and colour_at is None):
        return way
    if colour_at is None:
        other = str(home) if chosen != str(home) else str(shape.index(min(shape)))
    else:
        other = str(colour_at) if is_colour else "colour"
    notice = (
        f"The array of shape {shape} was read as {_label(way)}. "
        f"To read {_label(ways[other])}, give --axis {other}."
    )
    return replace(way, notices=(notice,))


def _likeliest_axis(shape: tuple[int, ...], steps: Sequence[float], home: int, is_firm: bool) -> int:
    """Slices tend to be square, with square pixels, and they are never thin strips."""
    for at in (home, 0, 1, 2):
        first, second = np.delete(steps, at)
        if math.isclose(first, second, rel_tol=0.01) and steps[at] >= 2 * first > 0:
            return at
    for at in (home, 0, 1, 2):
        first, second = np.delete(shape, at)
        if first == second and (at == home or 2 * shape[at] <= first or not (is_firm or at == 1)):
            return at
    is_unfit = _is_thin(shape) and (not is_firm or min(shape) <= _STRIP)
    return shape.index(min(shape)) if is_unfit else home


def _is_thin(shape: tuple[int, ...]) -> bool:
    return 4 * min(shape) <= sorted(shape)[1]


def _label(array: Array) -> str:
    what = "one colour image" if "S" in array.axes else counted(array.size("Z"), "slice")
    return f"{what} of {array.size('Y')} × {array.size('X')}"


def cut_planes(
    model: Plane, array: Array, store: Any, limits: Limits, is_whole: bool, affine: NDArray | None = None
) -> list[Plane]:
    """Describe every slice of `array`, each like `model`.

    An array that `is_whole` cannot be read a slice at a time. The 3 × 4 `affine` takes the indices along its
    spatial axes to DICOM's millimetres; its last column is NaN if only the spacing is known.
    """
    if min(array.shape) < 1:
        raise ScanError(f"An array of shape {array.shape} is not an image: it is empty.")
    shape, slices = (array.size("Y"), array.size("X")), array.size("Z")
    others = [at for at, letter in enumerate(array.axes) if letter in _PARTS]
    limits.check_slices(slices)
    limits.check_listed(slices * math.prod(array.shape[at] for at in others))
    limits.check_shape(shape)
    if is_whole:
        limits.check_total(math.prod(array.shape) // array.size("S"))
    spatial = "".join(letter for letter in array.axes if letter in "ZYX")
    layout = Layout(spatial if "Z" in spatial else f"{spatial}Z", array.choices, model.layout.header)
    model = replace(model, shape=shape, layout=layout, notices=model.notices + array.notices)
    stack = [model] * slices if affine is None else _placed(model, affine, slices)

    planes = []
    for picked in itertools.product(*(range(array.shape[at]) for at in others)):
        fixed = dict(zip(others, picked, strict=True))
        names = [f"{_PARTS[array.axes[at]]} {fixed[at] + 1}" for at in others if array.shape[at] > 1]
        part = ", ".join(filter(None, [model.part, *names]))
        for z, plane in enumerate(stack):
            index = tuple(
                fixed.get(at, z if letter == "Z" and not is_whole else slice(None))
                for at, letter in enumerate(array.axes)
            )
            layer = z if is_whole else None
            planes.append(replace(plane, address=Cut(store, array, index), layer=layer, part=part))
    return planes


def _placed(model: Plane, affine: NDArray, slices: int) -> list[Plane]:
    across, down, step = (affine[:, model.layout.axes.index(letter)] for letter in "XYZ")
    height, width, depth = (float(np.linalg.norm(vector)) for vector in (down, across, step))
    if not (0 < height < math.inf and 0 < width < math.inf):
        return [model] * slices
    model = replace(model, spacing=(height, width), depth=depth if 0 < depth < math.inf else None)
    if not np.isfinite(affine).all():
        return [model] * slices
    model = replace(model, orientation=tuple(np.r_[across / width, down / height].tolist()))
    model = replace(model, depth=float(step @ model.normal) or None)
    return [replace(model, position=tuple((affine[:, 3] + z * step).tolist())) for z in range(slices)]
