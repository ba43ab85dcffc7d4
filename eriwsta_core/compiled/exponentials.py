"""exp and log of one number, as short series that vectorise where the C library's functions do not.

They exist only inside compiled loops, and keep the precision of their argument.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from .jit import FASTMATH

#: By the bits of a float: its type, the integer of its size, and the terms that each series needs.
PRECISIONS: dict[int, tuple[Any, Any, int, int]] = {
    32: (np.float32, np.int32, 6, 5),
    64: (np.float64, np.int64, 12, 10),
}
OPTIONS = {"forceinline": True, "fastmath": FASTMATH, "error_model": "numpy"}


def exponentials(x: float) -> tuple[float, float]:
    """eˣ and eˣ − 1."""
    return math.exp(x), math.expm1(x)


def log1p(x: float) -> float:
    """log(1 + x) for x ≥ 0. Infinity gives NaN, which `solve` reports."""
    return math.log1p(x)


@overload(exponentials, jit_options=OPTIONS)
def _exponentials(x: Any) -> Callable[..., Any]:
    """eˣ = 2ⁿ·2ʳ with |r| ≤ ½. 2ⁿ goes straight into the exponent's bits.

    The series' odd and even terms are added up apart, so that neither waits for the other.
    """
    real, integer, terms, _ = PRECISIONS[x.bitwidth]
    series = [real(math.log(2) ** n / math.factorial(n)) for n in range(terms, 0, -1)]
    pairs = tuple(zip(series[::2], series[1::2], strict=True))
    digits, bias, log2_e = np.finfo(real).nmant, np.finfo(real).maxexp - 1, real(1 / math.log(2))
    low, high, one = real(-bias), real(bias + 1), real(1)  # 2ⁿ is 0 and ∞ there.

    def loop(x: Any) -> Any:
        power = x * log2_e
        power = low if power < low else power
        power = high if power > high else power
        n = np.rint(power)
        r, (even, odd) = power - n, pairs[0]
        for even_term, odd_term in pairs[1:]:
            even, odd = even * (r * r) + even_term, odd * (r * r) + odd_term
        rest = r * (odd + r * even)
        value = integer((np.int32(n) + bias) << digits).view(real) * (rest + one)
        return value, value - one if n else rest

    return loop


@overload(log1p, jit_options=OPTIONS)
def _log1p(x: Any) -> Callable[..., Any]:
    """log(2ⁿ·m) = n·ln 2 + 2·atanh((m − 1) / (m + 1)) with √½ ≤ m < √2."""
    real, integer, _, terms = PRECISIONS[x.bitwidth]
    series = tuple(real(2 / (2 * n - 1)) for n in range(terms, 0, -1))
    digits, largest, ln2 = np.finfo(real).nmant, np.finfo(real).maxexp, real(math.log(2))
    root_half, one = real(math.sqrt(0.5)).view(integer), real(1)

    def loop(x: Any) -> Any:
        bits = real(x + one).view(integer)
        n = integer(integer(bits - root_half) >> digits)
        m = integer(bits - (n << digits)).view(real)
        s, atanh = (m - one if n else x) / (m + one), real(0)
        for term in series:
            atanh = atanh * (s * s) + term
        return real(np.int32(n)) * ln2 + s * atanh if n < largest else real(np.nan)

    return loop
