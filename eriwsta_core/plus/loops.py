"""The compiled loops behind `frames.shrink`, which states what they compute.

An image is one flat float32 array here, so a filter runs along rows with stride 1 and down columns with
stride `width`. What wraps from one row to the next lands in a margin that the caller cuts off. Indices are
unsigned, which spares numba its test for negative ones and lets the loops vectorise.
"""

import numpy as np
from numpy import float32, uint64

from ..checks import Array
from ..jit import compiled


@compiled
def correlate(out: Array, at: int, count: int, source: Array, stride: int, taps: Array, keep: float) -> None:
    """out[at + j] = keep·out[at + j] + Σₜ taps[t]·source[j + t·stride], for 2, 4, 8, ... taps."""
    o, s, kept = uint64(at), uint64(stride), float32(keep)
    if len(taps) == 2:
        a, b = taps[0], taps[1]
        for j in range(uint64(count)):
            out[o + j] = kept * out[o + j] + a * source[j] + b * source[j + s]
        return
    for t in range(0, len(taps), 4):
        a, b, c, d = taps[t], taps[t + 1], taps[t + 2], taps[t + 3]
        p = uint64(t) * s
        q, r, u = p + s, p + s + s, p + s + s + s
        for j in range(uint64(count)):
            taken = a * source[p + j] + b * source[q + j] + c * source[r + j] + d * source[u + j]
            out[o + j] = kept * out[o + j] + taken
        kept = float32(1)


@compiled
def threshold(out: Array, at: int, count: int, z: Array, width: int, tau: float, gamma: float) -> None:
    """out[at + j] = z[j] − soft(z[j], τ·exp(−m/γ)); m pools z[j] with its neighbours unless `width` is 0."""
    down = uint64(width)
    right = uint64(min(width, 1))
    first, o = down + right, uint64(at)
    limit, rate = float32(tau), float32(1 / (64 * gamma))
    for j in range(uint64(count) - first - first):
        k = j + first
        here, west, east = z[k], z[j + down], z[k + right]
        north, south = z[j + right], z[k + down]
        pooled = here * here + west * west + east * east + north * north + south * south
        # exp(−x) as the 64th power of its series at x/64: libm's exp does not vectorise. Stopping at
        # exp(−24) keeps the products clear of subnormal numbers, which are slow.
        x = min(np.sqrt(pooled * float32(0.2)) * rate, float32(0.375))
        weight = float32(1) - x * (float32(1) - x * (float32(1 / 2) - x * float32(1 / 6)))
        for _ in range(6):
            weight *= weight
        cut = limit * weight
        out[o + k] = min(max(here, -cut), cut)


@compiled
def removed_part(
    out: Array,
    image: Array,
    width: int,
    filters: Array,
    mirrored: Array,
    tau: Array,
    gamma: Array,
    pool: int,
    work: Array,
) -> None:
    """Add to `out` what thresholding takes from `image`, one band at a time. `work` is four rows of zeros."""
    size = len(filters)
    column_band, band, clipped, gathered = work[0], work[1], work[2], work[3]
    lag = (size - 1) * width
    count = len(image) - lag
    zero = size - size  # A literal 0 or 1 would have numba compile `correlate` again for that constant.
    one = zero + 1
    for a in range(size):
        correlate(column_band, zero, count, image, width, filters[a], 0.0)
        for b in range(size):
            correlate(band, zero, count, column_band, one, filters[b], 0.0)
            threshold(clipped, size - 1, count, band, pool * width, tau[a, b], gamma[a, b])
            correlate(gathered, lag, count, clipped, one, mirrored[b], 1.0 if b else 0.0)
        correlate(out, zero, len(image), gathered, width, mirrored[a], 1.0)
