"""The weights and the penalty of each method in `methods.py`, together in one pass."""

import math
from typing import NamedTuple

from numba import uint64

from ..checks import Array
from ..methods import ERIWSTA, IRL1, ISTA, NW4, WLP, Method
from .exponentials import exponentials, log1p
from .jit import compiled
from .passes import BLOCK, block


class Penalty(NamedTuple):
    """ERIWSTA if it has a `gamma`. Otherwise w = linear + (|x| + δ)^(power − 1), or w = 1 with no δ."""

    linear: float = 0.0
    delta: float = 0.0
    power: float = 0.0
    gamma: float = 0.0

    @compiled
    def reweigh(self, x: Array, weights: Array, costed: bool) -> float:
        """Fill `weights`, and if `costed` return R(x) − R(0). One function compiles sooner than several."""
        linear, delta, power, gamma = self
        real = x.dtype.type
        if gamma:
            least = abs(x[0])
            for i in range(uint64(x.size)):
                if abs(x[i]) < least:
                    least = abs(x[i])
                if not least:
                    break
            rate, total = real(1 / gamma), 0.0
            for start in range(0, x.size, BLOCK):
                (first, last), part = block(start, x.size), real(0)
                for i in range(first, last):
                    weights[i] = weight = exponentials((least - abs(x[i])) * rate)[0]
                    part += weight
                total += part
            share = real(1 / total)
            for i in range(uint64(x.size)):
                weights[i] *= share
            if total < 0.99 * x.size or not costed:
                return least - gamma * math.log(total / x.size)
            shortfall = 0.0  # With a large γ, the total has lost the digits that matter.
            for i in range(uint64(x.size)):
                shortfall += exponentials((least - abs(x[i])) * rate)[1]
            return least - gamma * math.log1p(shortfall / x.size)

        one, base, shift, exponent = real(1), real(linear), real(delta), real(power)
        per_delta, root, at_zero = real(1 / (delta or 1)), real(math.sqrt(delta)), real(delta**power)
        total = 0.0
        for start in range(0, x.size, BLOCK):
            (first, last), part = block(start, x.size), real(0)
            if not delta:
                for i in range(first, last):
                    weights[i] = one
                    part += abs(x[i])
            elif not power:
                for i in range(first, last):
                    weights[i] = one / (abs(x[i]) + shift)
                if costed:
                    for i in range(first, last):
                        part += log1p(abs(x[i]) * per_delta)
            elif abs(power) == 0.5:  # The default p needs only a square root.
                for i in range(first, last):
                    m = abs(x[i])
                    s = math.sqrt(m + shift)
                    shared = one / (s * (s + root))
                    per_s = shared * (s + root)
                    weights[i] = base + (per_s if power > 0 else per_s * per_s * per_s)
                    part += base * m + (m + m) * shared * (s if power > 0 else one / root)
            else:
                for i in range(first, last):
                    weights[i] = exponent * log1p(abs(x[i]) * per_delta)
                for i in range(first, last):
                    ratio, growth = exponentials(weights[i])
                    weights[i] = base + at_zero * ratio / (abs(x[i]) + shift)
                    part += base * abs(x[i]) + at_zero / exponent * growth
            total += part
        return total


def compiled_penalty(method: Method) -> Penalty | None:
    """The compiled form of one of the five, or of a subclass that leaves its mathematics alone."""
    match method:
        case ISTA() if _computes_as(method, ISTA):
            return Penalty()
        case IRL1() if _computes_as(method, IRL1):
            return Penalty(delta=method.delta)
        case WLP() if _computes_as(method, WLP):
            return Penalty(delta=method.delta, power=method.p)
        case NW4() if _computes_as(method, NW4):
            return Penalty(linear=1.0, delta=method.delta, power=-method.p)
        case ERIWSTA() if _computes_as(method, ERIWSTA):
            return Penalty(gamma=method.gamma)
    return None


def _computes_as(method: Method, kind: type[Method]) -> bool:
    names = "weights", "penalty", "weights_and_penalty"
    return all(getattr(type(method), name) is getattr(kind, name) for name in names)
