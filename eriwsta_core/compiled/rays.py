"""Parallel-beam projection by Joseph's method, and its exact transpose.

A view crosses the image a line at a time: by rows if its rays are nearer upright, and otherwise by columns.
Rays that are half a pixel apart along those lines all cross a line at the same fraction of that distance.
So their sums are the lines, each moved along by the view's shear, added up. That vectorises, where following
one ray for each bin does not. A bin then lies between two of these rays.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from ..checks import Array
from .jit import compiled, inlined

#: Zeros before the first line's sums, and as many after the last's.
MARGIN = 4
#: Views are convolved in whole vectors of this many values.
LANES = 32


class Projection(NamedTuple):
    """Each view is projected, and then convolved with `taps` if there are any."""

    rows: int
    columns: int
    centre: float
    by_rows: Array
    shear: Array  # How many pixels a view's rays move along a line, from one line to the next
    spacing: Array  # How many bins apart the pixels of a line fall; negative if they run the other way
    taps: Array

    @compiled
    def apply(self, image: Array, out: Array) -> None:
        rows, columns, centre, by_rows, shear, spacing, taps = self
        real, bins, one = out.dtype.type, out.size // shear.size, uint64(1)
        sums, view = np.empty(2 * (rows + columns + MARGIN), out.dtype), np.empty(bins + LANES, out.dtype)
        for upright in range(2):
            count, length, down, across, axis = _lines(rows, columns, upright)
            lines = np.zeros((count, 2 * length + 3), out.dtype)  # Pixel j is at 2j + 2, between its means.
            for i in range(count):
                previous = real(0)
                for j in range(length):
                    pixel = image[uint64(i * down + j * across)]
                    lines[i, uint64(2 * j + 1)], lines[i, uint64(2 * j + 2)] = (
                        (previous + pixel) / real(2),
                        pixel,
                    )
                    previous = pixel
                lines[i, 2 * length + 1] = previous / real(2)
            for v in range(shear.size):
                if by_rows[v] != upright:
                    continue
                sums[:] = view[:] = 0
                for i in range(count):
                    start, past = _split(MARGIN + 2 * (count // 2 + (i - count // 2) * shear[v]))
                    far, near = real(past), real(1 - past)
                    for u in range(uint64(2 * length + 2)):
                        sums[start + u] += far * lines[i, u] + near * lines[i, u + one]
                step = 1 / spacing[v]
                for t in range(bins):
                    view[t] = abs(step) * _between(sums, axis + 2 * (t - centre) * step)
                _convolve(out, v * bins, view, bins, taps)


class BackProjection(NamedTuple):
    """The transpose of a `Projection`, or with `smooth` plain interpolation, which leaves no faint moiré."""

    of: Projection
    smooth: bool = False

    @compiled
    def apply(self, data: Array, out: Array) -> None:
        (rows, columns, centre, by_rows, shear, spacing, taps), smooth = self
        real, bins, one = out.dtype.type, data.size // shear.size, uint64(1)
        sums, view = np.empty(2 * (rows + columns + MARGIN), out.dtype), np.empty(bins + LANES, out.dtype)
        filtered, side = np.empty(bins + 2, out.dtype), real(0 if smooth else 0.5)
        out[:] = view[:] = filtered[:] = 0
        for upright in range(2):
            count, length, down, across, axis = _lines(rows, columns, upright)
            lines = np.zeros((count, 2 * length + 3), out.dtype)
            for v in range(shear.size):
                if by_rows[v] != upright:
                    continue
                for t in range(uint64(bins)):
                    view[t] = data[uint64(v * bins) + t]
                _convolve(filtered, 1, view, bins, taps)
                if smooth:
                    for u in range(sums.size):
                        sums[u] = _between(filtered, 1 + centre + (u - axis) / 2 * spacing[v])
                else:
                    sums[:], step = 0, 1 / spacing[v]
                    for t in range(bins):
                        _share(sums, axis + 2 * (t - centre) * step, abs(step) * filtered[t + 1])
                for i in range(count):
                    start, past = _split(MARGIN + 2 * (count // 2 + (i - count // 2) * shear[v]))
                    far, near = real(past), real(1 - past)
                    for k in range(uint64(2 * length + 1)):
                        lines[i, k] += near * sums[start + k] + far * sums[start + k + one]
            for i in range(count):
                for j in range(length):
                    k = uint64(2 * j)
                    pixel = lines[i, k + one] + side * (lines[i, k] + lines[i, k + one + one])
                    out[uint64(i * down + j * across)] += pixel


@inlined
def _lines(rows: int, columns: int, upright: int) -> tuple[int, int, int, int, int]:
    """How many lines, their length, the strides between and along them, and which sum is the axis's ray."""
    axis = MARGIN + 2 * (rows // 2 + columns // 2) + 1
    return (rows, columns, columns, 1, axis) if upright else (columns, rows, 1, columns, axis)


@inlined
def _split(place: float) -> tuple[int, float]:
    """A positive place's whole part and its fraction."""
    return uint64(int64(place)), place - int64(place)


@inlined
def _between(values: Array, place: float) -> float:
    """`values` interpolated at `place`, or 0 beyond them."""
    if not 0 <= place < values.size - 1:
        return 0.0
    at, past = _split(place)
    return (1 - past) * values[at] + past * values[at + uint64(1)]


@inlined
def _share(values: Array, place: float, amount: float) -> None:
    """The transpose of `_between`."""
    if 0 <= place < values.size - 1:
        at, past = _split(place)
        values[at] += (1 - past) * amount
        values[at + uint64(1)] += past * amount


@inlined
def _convolve(out: Array, start: int, view: Array, bins: int, taps: Array) -> None:
    """Put `view`, convolved with any `taps`, at out[start:]. They are symmetric about taps[bins − 1].

    Both `view` and `taps` end in `LANES` zeros.
    """
    whole = uint64(-(-bins // LANES) * LANES if taps.size else 0)
    for t in range(bins):
        value, shift = out.dtype.type(0), uint64(bins - 1 - t)
        for k in range(whole):
            value += view[k] * taps[shift + k]
        out[uint64(start + t)] = value if whole else view[t]
