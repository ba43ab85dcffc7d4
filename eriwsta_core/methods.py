"""The five methods. Each is a penalty R and its derivative, the weights; `solver.py` does the rest.

Both take the magnitudes |x| of the wavelet coefficients. Penalties are measured from x = 0, as
R(x) − R(0), so they are never negative.

`solve` runs these five in the compiled form in `compiled/penalties.py`, which the tests hold equal to what
is written here. To try other weights, subclass one: whatever you override is run as you wrote it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from .checks import Array, number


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
        return _total(magnitude)


@dataclass(frozen=True)
class IRL1(Method):
    """w = 1 / (|x| + δ) and R = Σ log(|x| + δ). Raising `delta` evens out the weights."""

    delta: float = 1e-3

    search: ClassVar = {"beta": (1e-7, 1e-2), "delta": (1e-5, 1.0)}

    def weights(self, magnitude: Array) -> Array:
        return 1 / (magnitude + self.delta)

    def penalty(self, magnitude: Array) -> float:
        return _total(np.log1p(magnitude / self.delta))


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
        return (magnitude + self.delta) ** (self.p - 1)

    def penalty(self, magnitude: Array) -> float:
        return _power_penalty(magnitude, self.delta, self.p)


@dataclass(frozen=True)
class NW4(Method):
    """w = 1 + (|x| + δ)^−(p+1) and R = Σ |x| − (|x| + δ)^−p / p. Raising `p` is harder on small |x|."""

    delta: float = 1e-3
    p: float = 0.5

    search: ClassVar = {"beta": (1e-7, 1e-2), "delta": (1e-4, 1.0)}

    def weights(self, magnitude: Array) -> Array:
        return 1 + (magnitude + self.delta) ** -(self.p + 1)

    def penalty(self, magnitude: Array) -> float:
        return _total(magnitude) + _power_penalty(magnitude, self.delta, -self.p)


@dataclass(frozen=True)
class ERIWSTA(Method):
    """w = softmax(−|x| / γ) and R = Σ w|x| + γ Σ w ln w = −γ · logsumexp(−|x| / γ).

    The weights sum to 1, so β must grow with the pixel count n. Raising `gamma` evens out the weights,
    until the method is ISTA with β / n.
    """

    gamma: float

    search: ClassVar = {"beta": (1e-5, 1.0), "gamma": (1e-3, 10.0)}

    def weights(self, magnitude: Array) -> Array:
        weights = np.exp((magnitude.min() - magnitude) / self.gamma)  # Less the least, they cannot all be 0.
        return weights / _total(weights)

    def penalty(self, magnitude: Array) -> float:
        least = float(magnitude.min())
        # With a large γ every exponential is nearly 1, and only their shortfall keeps the digits that matter.
        shortfall = np.expm1((least - magnitude.astype(np.float64)) / self.gamma).mean()
        return least - self.gamma * math.log1p(shortfall)

    @classmethod
    def beta_unit(cls, pixels: int) -> float:
        return float(pixels)


def _total(values: Array) -> float:
    return float(values.sum(dtype=np.float64))


def _power_penalty(magnitude: Array, delta: float, p: float) -> float:
    """Σ ((|x| + δ)^p − δ^p) / p, in a form that stays accurate as p → 0."""
    return float(np.float64(delta) ** p) * _total(np.expm1(p * np.log1p(magnitude / delta))) / p


#: Every method by name, in the order that tables and figures show them.
METHODS: dict[str, type[Method]] = {kind.__name__: kind for kind in (ISTA, IRL1, WLP, NW4, ERIWSTA)}
