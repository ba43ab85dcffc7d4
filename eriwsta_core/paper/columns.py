"""A second reading of the paper: its softmax summed down each column, as MATLAB's `sum` does to a matrix.

It is a hypothesis. We have not seen the authors' code, and docs/method.md weighs the evidence.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..methods import ERIWSTA


@dataclass(frozen=True)
class ByColumns(ERIWSTA):
    """w = softmax(−|x| / γ) down each column, and R = −γ · Σ over the columns of logsumexp(−|x| / γ).

    The weights sum to 1 in every column, so each is larger than ERIWSTA's by about the number of columns.
    It stands in for ERIWSTA among the five, and so goes by that name.
    """

    @property
    def name(self) -> str:
        return "ERIWSTA"

    def weights(self, magnitude: Array) -> Array:
        weights = np.exp((magnitude.min(axis=0) - magnitude) / self.gamma)
        return weights / weights.sum(axis=0)

    def penalty(self, magnitude: Array) -> float:
        least = magnitude.min(axis=0).astype(np.float64)
        shortfall = np.expm1((least - magnitude) / self.gamma).mean(axis=0)
        return float(np.sum(least - self.gamma * np.log1p(shortfall)))

    @classmethod
    def beta_unit(cls, pixels: int) -> float:
        return math.sqrt(pixels)  # The length of a column, in a square image.
