"""Quick forms of the few array functions that the weights and penalties spend their time in.

float64 goes to NumPy. In float32, NumPy's `exp` and `log` would cost more than the rest of an iteration,
and its `power`, `log1p` and `expm1` several times that. So float32 goes through two short series that
vectorise. Each function is one pass, which also spares threads from handing the GIL to and fro.
"""

import numpy as np
from numba import float32, int32, uint64
from numba.extending import register_jitable

from ..checks import Array
from . import loops
from .jit import FASTMATH, compiled

LN2, LOG2_E = np.float32(np.log(2)), np.float32(1 / np.log(2))
EXPM1_SERIES = tuple(np.float32(1 / factorial) for factorial in (5040, 720, 120, 24, 6, 2, 1))
ATANH_SERIES = tuple(np.float32(2 / odd) for odd in (9, 7, 5, 3, 1))
SQRT_HALF_BITS = np.float32(np.sqrt(0.5)).view(np.int32)


def total(values: Array) -> float:
    """The sum, added up in float64."""
    return loops.total(values.ravel())


def exp(values: Array, scale: float = 1.0) -> Array:
    """exp(scale · values)."""
    if values.dtype != np.float32:
        return np.exp(scale * values)
    return _exps(values.ravel(), np.float32(scale)).reshape(values.shape)


def power(values: Array, shift: float, exponent: float) -> Array:
    """(values + shift) ** exponent, for a positive base."""
    if values.dtype != np.float32:
        return (values + shift) ** exponent
    return _powers(values.ravel(), np.float32(shift), np.float32(exponent)).reshape(values.shape)


def total_expm1(values: Array, scale: float) -> float:
    """Σ (exp(scale · values) − 1), with no digits lost where the exponent is small."""
    if values.dtype != np.float32:
        return total(np.expm1(scale * values))
    return _total_expm1(values.ravel(), np.float32(scale))


def log1p(values: Array, scale: float) -> Array:
    """log(1 + scale · values), for values that are not negative."""
    if values.dtype != np.float32:
        return np.log1p(scale * values)
    return _log1ps(values.ravel(), np.float32(scale)).reshape(values.shape)


@register_jitable(forceinline=True, fastmath=FASTMATH, error_model="numpy")
def _exp(x: float32) -> tuple[float32, float32]:
    """2ⁿ and eʳ − 1, where eˣ = 2ⁿ·eʳ and |r| ≤ ln(2) / 2. 2ⁿ goes straight into the exponent's bits."""
    x = float32(-88) if x < float32(-88) else float32(89) if x > float32(89) else x  # 2ⁿ is 0 or ∞ there.
    n = np.rint(x * LOG2_E)
    r, series = x - n * LN2, float32(0)
    for term in EXPM1_SERIES:
        series = series * r + term
    return np.int32((int32(n) + 127) << 23).view(np.float32), series * r


@register_jitable(forceinline=True, fastmath=FASTMATH, error_model="numpy")
def _log(x: float32, less_one: float32) -> float32:
    """log(2ⁿ·m) = n·ln 2 + 2·atanh((m − 1) / (m + 1)) with √½ ≤ m < √2, given x and x − 1."""
    bits = np.float32(x).view(np.int32)
    n = int32(int32(bits - SQRT_HALF_BITS) >> 23)
    m = np.int32(bits - (n << 23)).view(np.float32)
    s, series = (m - float32(1) if n else less_one) / (m + float32(1)), float32(0)
    for term in ATANH_SERIES:
        series = series * s * s + term
    # Zero, infinity and numbers too small for float32's exponent become NaN, which `solve` reports.
    return float32(n) * LN2 + s * series if -126 < n < 128 else float32(np.nan)


@compiled
def _exps(values: Array, scale: np.float32) -> Array:
    out = np.empty_like(values)
    for i in range(uint64(values.size)):
        whole, rest = _exp(scale * values[i])
        out[i] = whole * (rest + float32(1))
    return out


@compiled
def _powers(values: Array, shift: np.float32, exponent: np.float32) -> Array:
    out = np.empty_like(values)
    for i in range(uint64(values.size)):
        base = values[i] + shift
        out[i] = exponent * _log(base, base - float32(1))
    return _exps(out, float32(1))


@compiled
def _total_expm1(values: Array, scale: np.float32) -> float:
    result = 0.0
    for i in range(uint64(values.size)):
        whole, rest = _exp(scale * values[i])
        result += rest if whole == float32(1) else whole * (rest + float32(1)) - float32(1)
    return result


@compiled
def _log1ps(values: Array, scale: np.float32) -> Array:
    out = np.empty_like(values)
    for i in range(uint64(values.size)):
        x = scale * values[i]
        out[i] = _log(x + float32(1), x)
    return out
