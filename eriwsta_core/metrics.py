"""How close an image is to the truth, and how concentrated coefficients and weights are."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, as_image, number
from .compiled.similarity import WINDOW as SSIM_WINDOW
from .compiled.similarity import similarity


def mae(image: ArrayLike, truth: ArrayLike) -> float:
    """The mean of |image − truth| over the pixels. Lower is better."""
    ours, true = _pair(image, truth)
    return float(np.abs(ours - true).mean())


def psnr(image: ArrayLike, truth: ArrayLike, peak: float | None = None) -> float:
    """10·log10(peak² / mean squared error), in dB. `peak` defaults to the truth's range."""
    ours, true = _pair(image, truth)
    error = float(np.mean(((ours - true) / _peak(true, peak)) ** 2))
    return -10 * math.log10(error) if error else math.inf


def ssim(image: ArrayLike, truth: ArrayLike, peak: float | None = None) -> float:
    """Structural similarity as in scikit-image, in 7 × 7 windows; 1 is perfect. `peak` is as in `psnr`."""
    ours, true = _pair(image, truth)
    if min(true.shape) < SSIM_WINDOW:
        raise ValueError(f"SSIM needs at least {SSIM_WINDOW} rows and columns, got shape {true.shape}")
    return similarity(ours, true, _peak(true, peak))


def sparsity(coefficients: Array) -> float:
    """The share of coefficients that are exactly zero."""
    return float(np.mean(coefficients == 0))


def entropy(weights: Array) -> float:
    """−Σ w ln w of weights that sum to 1, in nats. Its exponential is the effective number of weights."""
    positive = weights[weights > 0].astype(np.float64)
    return abs(float((positive * np.log(positive)).sum()))


def _pair(image: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    true = as_image(truth, "truth").astype(np.float64)
    return as_image(image, "image", true.shape).astype(np.float64), true


def _peak(truth: Array, peak: float | None) -> float:
    return float(np.ptp(truth)) or 1.0 if peak is None else number("peak", peak, above=True)
