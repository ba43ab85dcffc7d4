"""What thresholding does to single coefficients, for plots and teaching."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, number
from .methods import Method


class Response(NamedTuple):
    """How a method treats a coefficient of each magnitude."""

    threshold: Array  # β·w
    penalty: Array  # Its part in β·R: the area under the threshold, from the first magnitude
    kept: Array  # soft(x, β·w) / x


def soft(values: ArrayLike, threshold: ArrayLike) -> Array:
    """sign(x)·max(|x| − threshold, 0). `solve` runs a compiled form of this.

    >>> soft([-3.0, 0.5, 2.0], 1.0)
    array([-2.,  0.,  1.])
    """
    return np.sign(values) * np.maximum(np.abs(values) - np.asarray(threshold), 0)


def keep_largest(coefficients: Array, share: float) -> Array:
    """Zero all but the given share of the coefficients, keeping those of largest magnitude."""
    dropped = round((1 - number("share", share, high=1)) * coefficients.size)
    kept = coefficients.copy()
    kept.flat[np.argsort(np.abs(coefficients), axis=None)[:dropped]] = 0
    return kept


def response(method: Method, magnitudes: Array, among: Array) -> Response:
    """The response of `method` to rising, positive `magnitudes` that stand among an image's coefficients.

    The other coefficients matter to ERIWSTA alone, whose weights share a sum of 1.
    """
    threshold = method.beta * method.weights(np.append(magnitudes.astype(among.dtype), np.abs(among)))
    threshold = threshold[: magnitudes.size].astype(np.float64)
    area = np.cumsum(np.diff(magnitudes) * (threshold[1:] + threshold[:-1]) / 2)
    return Response(threshold, np.append(0, area), soft(magnitudes, threshold) / magnitudes)
