"""Single passes over whole arrays."""

from numba import uint64

from ..checks import Array
from .jit import compiled, inlined

#: So many terms are added in the image's precision, which vectorises better, and their sums in float64.
BLOCK = 2048


@inlined
def block(start: int, size: int) -> tuple[int, int]:
    """The bounds of the block at `start`."""
    return uint64(start), uint64(start + BLOCK if start + BLOCK < size else size)


@compiled
def shrink(gradient: Array, x: Array, step: float, weights: Array, scale: float) -> None:
    """Overwrite `gradient` with soft(x − step · gradient, scale · weights)."""
    real = x.dtype.type
    for i in range(uint64(x.size)):
        value, limit = x[i] - real(step) * gradient[i], real(scale) * weights[i]
        inside = limit if value > limit else value
        gradient[i] = value - (-limit if inside < -limit else inside)


@compiled
def extrapolate(out: Array, now: Array, before: Array, push: float) -> None:
    """out = now + push · (now − before)."""
    for i in range(uint64(now.size)):
        out[i] = now[i] + now.dtype.type(push) * (now[i] - before[i])


@compiled
def subtract(values: Array, other: Array) -> float:
    """Subtract `other` from `values` in place, and return the sum of squares of what is left."""
    total = 0.0
    for start in range(0, values.size, BLOCK):
        (first, last), part = block(start, values.size), values.dtype.type(0)
        for i in range(first, last):
            difference = values[i] - other[i]
            values[i] = difference
            part += difference * difference
        total += part
    return total


@compiled
def distance(values: Array, other: Array) -> float:
    """Σ |values − other|, which is 0 if `values` is empty."""
    total = 0.0
    for start in range(0, values.size, BLOCK):
        (first, last), part = block(start, values.size), values.dtype.type(0)
        for i in range(first, last):
            part += abs(values[i] - other[i])
        total += part
    return total
