"""Quick forms of the few array functions that the weights and penalties spend their time in.

float64 goes to NumPy. In float32, NumPy's `exp` and `log` would cost more than the rest of an iteration,
and its `power`, `log1p` and `expm1` several times that. So float32 goes through two short series that
vectorise, wherever that keeps the result accurate relative to its largest entry: all that a sum of terms
of one sign needs.
"""

import numpy as np
from numba import float32, int32, uint64

from . import loops
from .checks import Array
from .jit import compiled

LN2, LOG2_E = np.float32(np.log(2)), np.float32(1 / np.log(2))
EXP_SERIES = tuple(np.float32(1 / factorial) for factorial in (5040, 720, 120, 24, 6, 2, 1, 1))
ATANH_SERIES = tuple(np.float32(2 / odd) for odd in (9, 7, 5, 3, 1))
SQRT_HALF_BITS = np.float32(np.sqrt(0.5)).view(np.int32)


def total(values: Array) -> float:
    """The sum, added up in float64."""
    return loops.total(np.ravel(values))


def exp(values: Array, scale: float = 1.0) -> Array:
    """exp(scale · values)."""
    if values.dtype != np.float32:
        return np.exp(scale * values)
    return _exp(np.ravel(values), np.float32(scale)).reshape(values.shape)


def power(base: Array, exponent: float) -> Array:
    """base ** exponent, for a positive base."""
    if base.dtype != np.float32:
        return base**exponent
    return exp(_log(np.ravel(base), np.float32(0)), exponent).reshape(base.shape)


def log1p(values: Array) -> Array:
    """log(1 + values), for values that are not negative."""
    if values.dtype != np.float32 or values.max() < 1:
        return np.log1p(values)
    return _log(np.ravel(values), np.float32(1)).reshape(values.shape)


def expm1(values: Array, scale: float) -> Array:
    """exp(scale · values) − 1, for values that are not negative."""
    if values.dtype != np.float32 or abs(scale) * values.max() < 0.5:
        return np.expm1(scale * values)
    return exp(values, scale) - 1


@compiled
def _exp(values: Array, scale: np.float32) -> Array:
    """eˣ = 2ⁿ·eʳ with |r| ≤ ln(2) / 2, where 2ⁿ is written straight into the exponent's bits."""
    out = np.empty_like(values)
    for i in range(uint64(values.size)):
        x = scale * values[i]
        x = float32(-88) if x < float32(-88) else float32(89) if x > float32(89) else x  # 2ⁿ is 0 or ∞ there.
        n = np.rint(x * LOG2_E)
        r, series = x - n * LN2, float32(0)
        for term in EXP_SERIES:
            series = series * r + term
        out[i] = series * np.int32((int32(n) + 127) << 23).view(np.float32)
    return out


@compiled
def _log(values: Array, shift: np.float32) -> Array:
    """log(2ⁿ·m) = n·ln 2 + 2·atanh((m − 1) / (m + 1)) with √½ ≤ m < √2, for values + shift."""
    out = np.empty_like(values)
    for i in range(uint64(values.size)):
        x = np.float32(values[i] + shift)
        n = int32(int32(x.view(np.int32) - SQRT_HALF_BITS) >> 23)
        m = np.int32(x.view(np.int32) - (n << 23)).view(np.float32)
        s, series = (m - float32(1)) / (m + float32(1)), float32(0)
        for term in ATANH_SERIES:
            series = series * s * s + term
        # Zero, infinity and numbers too small for float32's exponent become NaN, which `solve` reports.
        out[i] = float32(n) * LN2 + s * series if -126 < n < 128 else float32(np.nan)
    return out
