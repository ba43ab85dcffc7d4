"""The five methods. Each is a penalty R and its derivative, the weights; `solver.py` does the rest.

Both take the magnitudes |x| of the wavelet coefficients. Penalties are measured from x = 0, as
R(x) − R(0), so they are never negative.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from .checks import Array, number
from .compiled.elementwise import exp, log1p, power, total, total_expm1


@dataclass(frozen=True)
class Method(ABC):
    """A penalty with strength `beta`. Raising `beta` removes more noise, and more detail with it."""

    beta: float

    #: The parameters that `tune` varies, and where it first looks for an image in [0, 1] (β in `beta_unit`s).
    search: ClassVar[dict[str, tuple[float, float]]] = {"beta": (1e-6, 1e-1)}

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type in (float, "float"):
                name = f"{self.name}'s {field.name}"
                value = number(name, getattr(self, field.name), above=field.name != "beta")
                object.__setattr__(self, field.name, value)

    @property
    def name(self) -> str:
        return type(self).__name__

    @abstractmethod
    def weights(self, magnitude: Array) -> Array:
        """The weight of each coefficient: the derivative of the penalty with respect to its magnitude."""

    @abstractmethod
    def penalty(self, magnitude: Array) -> float:
        """R(x) − R(0). It must be concave in the magnitudes for the cost to fall at every iteration."""

    def weights_and_penalty(self, magnitude: Array) -> tuple[Array, float]:
        """Both at once. Override it only where the two share work."""
        return self.weights(magnitude), self.penalty(magnitude)

    @classmethod
    def untuned(cls) -> Self:
        """A method of this kind for `tune` to start from, with the default for what it does not vary."""
        return cls(**dict.fromkeys(cls.search, 1.0))

    @classmethod
    def beta_unit(cls, pixels: int) -> float:
        """What β is proportional to, if it is to act alike on images of different sizes."""
        return 1.0


@dataclass(frozen=True)
class ISTA(Method):
    """w = 1 and R = Σ |x|: every coefficient shrinks by the same amount."""

    def weights(self, magnitude: Array) -> Array:
        return np.ones_like(magnitude)

    def penalty(self, magnitude: Array) -> float:
        return total(magnitude)


@dataclass(frozen=True)
class IRL1(Method):
    """w = 1 / (|x| + δ) and R = Σ log(|x| + δ). Raising `delta` evens out the weights."""

    delta: float = 1e-3

    search: ClassVar = {"beta": (1e-7, 1e-2), "delta": (1e-5, 1.0)}

    def weights(self, magnitude: Array) -> Array:
        return 1 / (magnitude + self.delta)

    def penalty(self, magnitude: Array) -> float:
        return total(log1p(magnitude, 1 / self.delta))


@dataclass(frozen=True)
class WLP(Method):
    """w = (|x| + δ)^(p−1) and R = Σ (|x| + δ)^p / p. It is ISTA at p = 1, and tends to IRL1 as p → 0."""

    delta: float = 1e-3
    p: float = 0.5

    search: ClassVar = {"beta": (1e-6, 1e-1), "delta": (1e-5, 1.0)}

    def __post_init__(self) -> None:
        number("WLP's p", self.p, high=1, above=True)
        super().__post_init__()

    def weights(self, magnitude: Array) -> Array:
        return power(magnitude, self.delta, self.p - 1)

    def penalty(self, magnitude: Array) -> float:
        return _power_penalty(magnitude, self.delta, self.p)


@dataclass(frozen=True)
class NW4(Method):
    """w = 1 + (|x| + δ)^−(p+1) and R = Σ |x| − (|x| + δ)^−p / p. Raising `p` is harder on small |x|."""

    delta: float = 1e-3
    p: float = 0.5

    search: ClassVar = {"beta": (1e-7, 1e-2), "delta": (1e-4, 1.0)}

    def weights(self, magnitude: Array) -> Array:
        return 1 + power(magnitude, self.delta, -(self.p + 1))

    def penalty(self, magnitude: Array) -> float:
        return total(magnitude) + _power_penalty(magnitude, self.delta, -self.p)


@dataclass(frozen=True)
class ERIWSTA(Method):
    """w = softmax(−|x| / γ) and R = Σ w|x| + γ Σ w ln w = −γ · logsumexp(−|x| / γ).

    The weights sum to 1, so β must grow with the pixel count n. Raising `gamma` evens out the weights,
    until the method is ISTA with β / n.
    """

    gamma: float

    search: ClassVar = {"beta": (1e-5, 1.0), "gamma": (1e-3, 10.0)}

    def weights(self, magnitude: Array) -> Array:
        return self._softmax(magnitude)[0]

    def penalty(self, magnitude: Array) -> float:
        return self.weights_and_penalty(magnitude)[1]

    def weights_and_penalty(self, magnitude: Array) -> tuple[Array, float]:
        weights, least, mean = self._softmax(magnitude)
        if mean < 0.99:
            return weights, least - self.gamma * math.log(mean)
        # With a large γ every exponential is nearly 1, and their mean has lost the digits that matter.
        shortfall = total_expm1(magnitude - least, -1 / self.gamma) / magnitude.size
        return weights, least - self.gamma * math.log1p(shortfall)

    def _softmax(self, magnitude: Array) -> tuple[Array, float, float]:
        """The weights, the least magnitude, and the mean of exp((least − |x|) / γ), which cannot overflow."""
        least = float(magnitude.min())
        weights = exp(magnitude - least if least else magnitude, -1 / self.gamma)
        normaliser = total(weights)
        weights *= 1 / normaliser
        return weights, least, normaliser / magnitude.size

    @classmethod
    def beta_unit(cls, pixels: int) -> float:
        return float(pixels)


def _power_penalty(magnitude: Array, delta: float, p: float) -> float:
    """Σ ((|x| + δ)^p − δ^p) / p, in a form that stays accurate as p → 0."""
    return float(np.float64(delta) ** p) * total_expm1(log1p(magnitude, 1 / delta), p) / p


#: Every method by name, in the order that tables and figures show them.
METHODS: dict[str, type[Method]] = {kind.__name__: kind for kind in (ISTA, IRL1, WLP, NW4, ERIWSTA)}
