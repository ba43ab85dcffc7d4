"""Compiled inner loops of the paper's solver. The mathematics that they serve is in the files that call them.

Indices are unsigned where a loop must vectorise: numba otherwise checks each one for being negative.
"""

import numpy as np
from numba import uint64
from numba.extending import register_jitable

from ..checks import Array
from .jit import FASTMATH, compiled

TAPS_AT_ONCE = 5


@register_jitable(forceinline=True, fastmath=FASTMATH)
def _mix(
    out: Array,
    start: int,
    count: int,
    source: Array,
    stride: int,
    at: Array,
    taps: Array,
    row: int,
    add: bool,
) -> None:
    """out[start + j] = Σ taps[row, t] · source[stride · at[row, t] + j] for j < count, or += with `add`."""
    first = uint64(start)
    for t in range(0, taps.shape[1], TAPS_AT_ONCE):
        a, b, c, d, e = taps[row, t], taps[row, t + 1], taps[row, t + 2], taps[row, t + 3], taps[row, t + 4]
        i, k = uint64(stride * at[row, t]), uint64(stride * at[row, t + 1])
        m, n = uint64(stride * at[row, t + 2]), uint64(stride * at[row, t + 3])
        q = uint64(stride * at[row, t + 4])
        for j in range(uint64(count)):
            value = a * source[i + j] + b * source[k + j] + c * source[m + j] + d * source[n + j]
            value += e * source[q + j]
            out[first + j] = out[first + j] + value if add or t > 0 else value


@compiled
def separable(
    out: Array,
    image: Array,
    line: Array,
    down_at: Array,
    down: Array,
    across_at: Array,
    across: Array,
    margin: int,
    add: bool,
) -> None:
    """out = V · image · Hᵀ (or += with `add`) on flat arrays, a row at a time through the buffer `line`.

    V and H are banded matrices, given as the columns and values of each row's entries. Further than
    `margin` from either end, each row of H is the one before it moved along by one.
    """
    columns = line.size
    inner = columns - 2 * margin
    for i in range(down.shape[0]):
        start = i * columns
        _mix(line, 0, columns, image, columns, down_at, down, i, False)
        if inner > 0:
            _mix(out, start + margin, inner, line, 1, across_at, across, margin, add)
        for edge in range(min(2 * margin, columns)):
            j = uint64(edge + inner if edge >= margin and inner > 0 else edge)
            value = across[j, 0] * line[across_at[j, 0]]
            for t in range(uint64(1), uint64(across.shape[1])):
                value += across[j, t] * line[across_at[j, t]]
            out[uint64(start) + j] = out[uint64(start) + j] + value if add else value


@compiled
def haar_split(image: Array, coarse: Array, bands: Array, half: float) -> None:
    """One Haar level of `image`: averages into `coarse`, details into their quarters of `bands`.

    Each inner loop writes two rows rather than all four, which is what lets it vectorise.
    """
    rows, columns = uint64(image.shape[0] // 2), uint64(image.shape[1] // 2)
    one = uint64(1)
    for i in range(rows):
        top, bottom = i + i, i + i + one
        for j in range(columns):
            a, b = (
                image[top, j + j] + image[bottom, j + j],
                image[top, j + j + one] + image[bottom, j + j + one],
            )
            coarse[i, j], bands[i, columns + j] = half * (a + b), half * (a - b)
        for j in range(columns):
            a, b = (
                image[top, j + j] - image[bottom, j + j],
                image[top, j + j + one] - image[bottom, j + j + one],
            )
            bands[rows + i, j], bands[rows + i, columns + j] = half * (a + b), half * (a - b)


@compiled
def haar_merge(image: Array, coarse: Array, bands: Array, half: float) -> None:
    """The inverse of `haar_split`: fills `image`."""
    rows, columns = uint64(image.shape[0] // 2), uint64(image.shape[1] // 2)
    one = uint64(1)
    for row in range(rows + rows):
        i, sign = row >> one, -half if row & one else half
        for j in range(columns):
            a = half * coarse[i, j] + sign * bands[rows + i, j]
            b = half * bands[i, columns + j] + sign * bands[rows + i, columns + j]
            image[row, j + j], image[row, j + j + one] = a + b, a - b


@compiled
def shrink(gradient: Array, x: Array, step: float, weights: Array, scale: float) -> None:
    """Overwrite `gradient` with soft(x − step · gradient, scale · weights)."""
    for i in range(uint64(x.shape[0])):
        for j in range(uint64(x.shape[1])):
            value, limit = x[i, j] - step * gradient[i, j], scale * weights[i, j]
            inside = limit if value > limit else value
            gradient[i, j] = value - (-limit if inside < -limit else inside)


@compiled
def subtract(values: Array, other: Array) -> float:
    """Subtract `other` from flat `values` in place, and return the sum of squares of what is left."""
    result = 0.0
    for i in range(uint64(values.size)):
        difference = values[i] - other[i]
        values[i] = difference
        result += np.float64(difference) * np.float64(difference)
    return result


@compiled
def distance(values: Array, other: Array) -> float:
    """Σ |values − other| over flat arrays, added up in float64."""
    result = 0.0
    for i in range(uint64(values.size)):
        result += abs(values[i] - other[i])
    return result


@compiled
def total(values: Array) -> float:
    """Σ values over a flat array, added up in float64."""
    result = 0.0
    for i in range(uint64(values.size)):
        result += values[i]
    return result
