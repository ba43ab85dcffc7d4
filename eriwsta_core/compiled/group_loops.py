"""The compiled loops behind `plus.shrinking.patch_groups`, which states what they compute.

Every product of matrices goes through `_add_rows`, the one loop here that has to vectorise. Sizes are read
from the arrays, because the compiler would unroll a loop of constant length instead of vectorising it.
"""

import numpy as np
from numpy import float32, uint64

from ..checks import Array
from .jit import compiled, inlined

RIDGE = np.float32(1e-5)  # It keeps the elimination stable in float32 beside an edge far above the noise.


@inlined
def _add_rows(out: Array, count: int, factors: Array, rows: Array, first: int, last: int) -> None:
    """out[j] += Σ factors[b]·rows[b, j] for j < count, over b from `first` to `last` in fours."""
    for b in range(uint64(first), uint64(last), uint64(4)):
        c, d, e = b + uint64(1), b + uint64(2), b + uint64(3)
        p, q, r, s = factors[b], factors[c], factors[d], factors[e]
        for j in range(uint64(count)):
            out[j] += p * rows[b, j] + q * rows[c, j] + r * rows[d, j] + s * rows[e, j]


@compiled
def distances(out: Array, pilot: Array, top: int, side: int, step: int, reach: int) -> None:
    """out[j, k]: the squared distance from the patch at (top, reach + j·step) to its k-th neighbour."""
    span = 2 * reach + 1
    columns = np.empty(pilot.shape[1] - 2 * reach, float32)
    for k in range(span * span):
        down, across = divmod(k, span)
        for x in range(uint64(len(columns))):
            columns[x] = 0
        for a in range(side):
            y, v, left, u = uint64(top + a), uint64(top + a + down - reach), uint64(reach), uint64(across)
            for x in range(uint64(len(columns))):
                gap = pilot[y, left + x] - pilot[v, u + x]
                columns[x] += gap * gap
        for j in range(uint64(len(out))):
            total = float32(0)
            for b in range(uint64(side)):
                total += columns[j * uint64(step) + b]
            out[j, k] = total


@compiled
def filter_groups(
    sums: Array,
    weights: Array,
    observed: Array,
    pilot: Array,
    corners: Array,
    levels: Array,
    covariances: Array,
    offsets: Array,
    window: Array,
) -> None:
    """Add each group's filtered patches, times `window`, to `sums`, and the window to `weights`.

    Images are flat. Group g has a patch at each of `corners[g]`, whose pixels lie at `offsets` from there.
    Its noise covariance is Σₖ levels[g, k]·covariances[k], with each matrix flat.
    """
    size, count = len(offsets), corners.shape[1]
    clean, noisy = np.empty((count, size), float32), np.empty((size, count), float32)
    system, solved = np.zeros((size, size + count), float32), np.zeros((size, count), float32)
    noise, row = np.empty(size * size, float32), np.empty(size + count, float32)
    factors, inverse = np.empty(size + count, float32), np.zeros(size, float32)
    for g in range(len(corners)):
        for j in range(uint64(len(noise))):
            noise[j] = 0
        _add_rows(noise, len(noise), levels[g], covariances, 0, len(covariances))
        clean_mean = noisy_mean = float32(0)
        for k in range(uint64(count)):
            for a in range(uint64(size)):
                at = corners[g, k] + offsets[a]
                clean[k, a], noisy[a, k] = pilot[at], observed[at]
                clean_mean += pilot[at]
                noisy_mean += observed[at]
        clean_mean, noisy_mean = clean_mean / float32(clean.size), noisy_mean / float32(clean.size)
        for k in range(uint64(count)):
            for a in range(uint64(size)):
                clean[k, a] -= clean_mean

        for a in range(size):  # Build [C + N | z − mean] a row at a time, and eliminate below the diagonal.
            for b in range(uint64(size)):
                row[b] = noise[uint64(a * size) + b]
            for k in range(uint64(count)):
                factors[k], row[uint64(size) + k] = clean[k, a] / float32(count), noisy[a, k] - noisy_mean
            _add_rows(row, size, factors, clean, 0, count)
            least = RIDGE * row[a] + float32(1e-20)
            for b in range(min(a + 4, size)):
                factors[b] = -system[b, a] * inverse[b] if b < a else float32(0)
            _add_rows(row, size + count, factors, system, 0, a)
            inverse[a] = float32(1) / (max(row[a], float32(0)) + least)
            for j in range(uint64(size + count)):
                system[a, j] = row[j]
        for a in range(size - 1, -1, -1):  # solved = (C + N)⁻¹·(z − mean)
            for b in range(a - a % 4, size):
                factors[b] = -system[a, b] if b > a else float32(0)
            for k in range(uint64(count)):
                row[k] = system[a, uint64(size) + k]
            _add_rows(row, count, factors, solved, a - a % 4, size)
            for k in range(uint64(count)):
                solved[a, k] = row[k] * inverse[a]
        for a in range(size):  # z − N·solved
            for b in range(uint64(size)):
                factors[b] = -noise[uint64(a * size) + b]
            for k in range(uint64(count)):
                row[k] = noisy[a, k]
            _add_rows(row, count, factors, solved, 0, size)
            for k in range(uint64(count)):
                at = corners[g, k] + offsets[a]
                sums[at] += window[a] * row[k]
                weights[at] += window[a]
