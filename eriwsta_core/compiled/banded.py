"""A blur as a sum of terms V·image·Hᵀ, where V and H are banded matrices."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..checks import Array
from .jit import compiled, inlined

TAPS_AT_ONCE = 5


@inlined
def _mix(
    out: Array,
    start: int,
    count: int,
    source: Array,
    stride: int,
    at: Array,
    taps: Array,
    term: int,
    row: int,
    add: bool,
) -> None:
    """out[start + j] = Σ taps[term, row, t] · source[stride · at[term, row, t] + j], or += with `add`."""
    first = uint64(start)
    for t in range(0, taps.shape[2], TAPS_AT_ONCE):
        a, b, c = taps[term, row, t], taps[term, row, t + 1], taps[term, row, t + 2]
        d, e = taps[term, row, t + 3], taps[term, row, t + 4]
        if t and not a:  # Only padding is left.
            break
        i, k = uint64(stride * at[term, row, t]), uint64(stride * at[term, row, t + 1])
        m, n = uint64(stride * at[term, row, t + 2]), uint64(stride * at[term, row, t + 3])
        q = uint64(stride * at[term, row, t + 4])
        for j in range(uint64(count)):
            value = a * source[i + j] + b * source[k + j] + c * source[m + j] + d * source[n + j]
            value += e * source[q + j]
            out[first + j] = out[first + j] + value if add or t > 0 else value


class Banded(NamedTuple):
    """The columns and the values of the entries of each V and H, by term, row and slot.

    Further than `margin` from either end, each row of an H is the one before it moved along by one.
    """

    down_at: Array
    down: Array
    across_at: Array
    across: Array
    margin: int

    @compiled
    def apply(self, image: Array, out: Array) -> None:
        """out = Σ V · image · Hᵀ, a row at a time."""
        down_at, down, at, taps, margin = self
        terms, columns, _ = taps.shape
        line, inner = np.empty(columns, out.dtype), columns - 2 * margin
        for term in range(terms):
            for i in range(down.shape[1]):
                start = i * columns
                _mix(line, 0, columns, image, columns, down_at, down, term, i, False)
                if inner > 0:
                    _mix(out, start + margin, inner, line, 1, at, taps, term, margin, term > 0)
                for edge in range(2 * margin if inner > 0 else columns):
                    j = edge + inner if edge >= margin and inner > 0 else edge
                    _mix(out, start + j, 1, line, 1, at, taps, term, j, term > 0)
