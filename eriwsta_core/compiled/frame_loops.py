"""The compiled loops behind `plus.shrinking.tight_frames`, which states what they compute.

An image is one flat float32 array here, so a filter runs along rows with stride 1 and down columns with
stride `width`. What wraps from one row to the next lands in a margin that the caller cuts off. Indices are
unsigned, which spares numba its test for negative ones and lets the loops vectorise.
"""

import numpy as np
from numpy import float32, uint64

from ..checks import Array
from .jit import compiled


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
def clip(out: Array, at: int, count: int, z: Array, width: int, s: Array, tau: float, gamma: float) -> None:
    """out[at + j] = z[j] − soft(z[j], s[j]·τ·exp(−m/(s[j]·γ))), where m pools z[j] and its neighbours."""
    down, right, o = uint64(width), uint64(1), uint64(at)
    first = down + right
    limit, rate = float32(tau), float32(0.2**0.5 / gamma)
    for j in range(uint64(count) - first - first):
        k = j + first
        here, west, east, north, south = z[k], z[j + down], z[k + right], z[j + right], z[k + down]
        pooled = here * here + west * west + east * east + north * north + south * south
        cut = limit * s[k] * decay(np.sqrt(pooled) * rate / s[k])
        out[o + k] = min(max(here, -cut), cut)


@compiled
def spread(out: Array, table: Array, rows: Array, columns: Array) -> None:
    """out[i·width + j] = table[rows[i], columns[j]], kept above zero."""
    width = uint64(len(columns))
    line = np.empty(len(columns), float32)
    for i in range(len(rows)):
        if i == 0 or rows[i] != rows[i - 1]:
            for j in range(width):
                line[j] = max(table[rows[i], uint64(columns[j])], float32(1e-15))
        for j in range(width):
            out[uint64(i) * width + j] = line[j]


@compiled
def cosine_removal(
    out: Array,
    image: Array,
    taps: Array,
    mirrored: Array,
    bands: Array,
    rows: Array,
    columns: Array,
    tau: float,
    gamma: float,
    work: Array,
) -> None:
    """Add to `out` what thresholding takes from `image`, band by band. `work` is five rows of zeros.

    The window at (i, j) has the noise bands[a, b, rows[i], columns[j]] in band (a, b).
    """
    size, width = len(taps), len(columns)
    column_band, band, clipped, gathered, noise = work[0], work[1], work[2], work[3], work[4]
    lag = (size - 1) * width
    count = len(image) - lag
    zero = size - size  # A literal 0 or 1 would have numba compile `correlate` again for that constant.
    one = zero + 1
    for a in range(size):
        correlate(column_band, zero, count, image, width, taps[a], 0.0)
        for b in range(size):
            correlate(band, zero, count, column_band, one, taps[b], 0.0)
            spread(noise, bands[a, b], rows, columns)
            clip(clipped, size - 1, count, band, width, noise, tau if a or b else 0.0, gamma)
            correlate(gathered, lag, count, clipped, one, mirrored[b], 1.0 if b else 0.0)
        correlate(out, zero, len(image), gathered, width, mirrored[a], 1.0)


@compiled
def haar_dual(
    ua: Array, ub: Array, uc: Array, image: Array, width: int, s: Array, tau: float, rate: float
) -> None:
    """Replace the bands u by W·image + u, shortened to s·τ·exp(−rate·|W·image|/s) where it is longer."""
    down, right, quarter = uint64(width), uint64(1), float32(0.25)
    limit, steepness = float32(tau), float32(rate)
    for j in range(uint64(len(image)) - down - right):
        p, q, r, t = image[j], image[j + right], image[j + down], image[j + down + right]
        a, b, c = quarter * ((p - q) + (r - t)), quarter * ((p - r) + (q - t)), quarter * ((p - q) - (r - t))
        cut = limit * s[j] * decay(np.sqrt(a * a + b * b + c * c) * steepness / s[j]) + float32(1e-25)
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
