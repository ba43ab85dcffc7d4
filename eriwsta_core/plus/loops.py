"""The compiled loops behind `frames`, which states what they compute.

An image is one flat float32 array here, so a filter runs along rows with stride 1 and down columns with
stride `width`. What wraps from one row to the next lands in a margin that the caller cuts off. Indices are
unsigned, which spares numba its test for negative ones and lets the loops vectorise.
"""

import numpy as np
from numpy import float32, uint64

from ..checks import Array
from ..compiled.jit import compiled


@compiled
def decay(x: float32) -> float32:
    """exp(−x) to within 1e-5, as the 64th power of its series at x/64: libm's exp does not vectorise."""
    # Smaller weights would lead to subnormal numbers, which are slow.
    x = min(x, float32(24)) * float32(1 / 64)
    y = float32(1) - x * (float32(1) - x * (float32(1 / 2) - x * float32(1 / 6)))
    for _ in range(6):
        y *= y
    return y


@compiled
def correlate(out: Array, at: int, count: int, source: Array, stride: int, taps: Array, keep: float) -> None:
    """out[at + j] = keep·out[at + j] + Σₜ taps[t]·source[j + t·stride], for a multiple of four taps."""
    o, s, kept = uint64(at), uint64(stride), float32(keep)
    for t in range(0, len(taps), 4):
        a, b, c, d = taps[t], taps[t + 1], taps[t + 2], taps[t + 3]
        p = uint64(t) * s
        q, r, u = p + s, p + s + s, p + s + s + s
        for j in range(uint64(count)):
            taken = a * source[p + j] + b * source[q + j] + c * source[r + j] + d * source[u + j]
            out[o + j] = kept * out[o + j] + taken
        kept = float32(1)


@compiled
def clip(out: Array, at: int, count: int, z: Array, width: int, tau: float, gamma: float) -> None:
    """out[at + j] = z[j] − soft(z[j], τ·exp(−m/γ)), where m pools z[j] with its four neighbours."""
    down, right, o = uint64(width), uint64(1), uint64(at)
    first = down + right
    limit, rate = float32(tau), float32(0.2**0.5 / gamma)
    for j in range(uint64(count) - first - first):
        k = j + first
        here, west, east, north, south = z[k], z[j + down], z[k + right], z[j + right], z[k + down]
        pooled = here * here + west * west + east * east + north * north + south * south
        cut = limit * decay(np.sqrt(pooled) * rate)
        out[o + k] = min(max(here, -cut), cut)


@compiled
def cosine_removal(
    out: Array, image: Array, width: int, taps: Array, mirrored: Array, tau: Array, gamma: Array, work: Array
) -> None:
    """Add to `out` what thresholding takes from `image`, band by band. `work` is four rows of zeros."""
    size = len(taps)
    column_band, band, clipped, gathered = work[0], work[1], work[2], work[3]
    lag = (size - 1) * width
    count = len(image) - lag
    zero = size - size  # A literal 0 or 1 would have numba compile `correlate` again for that constant.
    one = zero + 1
    for a in range(size):
        correlate(column_band, zero, count, image, width, taps[a], 0.0)
        for b in range(size):
            correlate(band, zero, count, column_band, one, taps[b], 0.0)
            clip(clipped, size - 1, count, band, width, tau[a, b], gamma[a, b])
            correlate(gathered, lag, count, clipped, one, mirrored[b], 1.0 if b else 0.0)
        correlate(out, zero, len(image), gathered, width, mirrored[a], 1.0)


@compiled
def haar_dual(ua: Array, ub: Array, uc: Array, image: Array, width: int, tau: float, rate: float) -> None:
    """Replace the three bands u by W·image + u, shortened to τ·exp(−rate·|W·image|) where it is longer."""
    down, right, quarter = uint64(width), uint64(1), float32(0.25)
    limit, steepness = float32(tau), float32(rate)
    for j in range(uint64(len(image)) - down - right):
        p, q, r, s = image[j], image[j + right], image[j + down], image[j + down + right]
        a, b, c = quarter * ((p - q) + (r - s)), quarter * ((p - r) + (q - s)), quarter * ((p - q) - (r - s))
        cut = limit * decay(np.sqrt(a * a + b * b + c * c) * steepness)
        a, b, c = a + ua[j], b + ub[j], c + uc[j]
        factor = cut / max(np.sqrt(a * a + b * b + c * c), cut)
        ua[j], ub[j], uc[j] = factor * a, factor * b, factor * c


@compiled
def haar_synthesis(out: Array, ua: Array, ub: Array, uc: Array, width: int) -> None:
    """out = Wᵀu for the three detail bands u. It starts at the second row's second pixel."""
    down, right = uint64(width), uint64(1)
    for j in range(uint64(len(out)) - down - right):
        q, r, s = j + right, j + down, j + down + right
        across = (ua[s] - ua[r]) + (ua[q] - ua[j])
        along = (ub[s] - ub[q]) + (ub[r] - ub[j])
        out[j] = float32(0.25) * (across + along + (uc[s] - uc[r]) - (uc[q] - uc[j]))
