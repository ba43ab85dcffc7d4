"""The blur and the noise as functions of frequency, and the noise that a blurred image holds."""

import numpy as np
from scipy import fft

from ..checks import Array
from .noise import BINS, RADIUS


def response(kernel: Array, down: Array, across: Array) -> Array:
    """The kernel's transfer function H on a grid of frequencies, in cycles a pixel."""
    rows, columns = (
        np.exp(-2j * np.pi * np.outer(frequencies, np.arange(side) - side // 2))
        for frequencies, side in zip((down, across), kernel.shape, strict=True)
    )
    return rows @ kernel @ columns.T


def cosine_frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The frequencies of the cosine transform's rows and columns."""
    return np.arange(shape[0]) / (2 * shape[0]), np.arange(shape[1]) / (2 * shape[1])


def resample(spectrum: Array, down: Array, across: Array) -> Array:
    """A BINS × BINS noise spectrum, interpolated to a grid of frequencies."""
    rows, columns = (
        np.maximum(1 - np.abs(np.abs(frequencies)[:, None] * 2 * (BINS - 1) - np.arange(BINS)), 0)
        for frequencies in (down, across)
    )
    return rows @ spectrum @ columns.T


def stopband_variance(image: Array, kernel: Array, padding: Array) -> float:
    """The power of `image` at the tenth of its frequencies where the least signal gets through the blur.

    It is the variance of white noise added after the blur, or more if the blur is mild.
    """
    window = np.outer(*(np.hanning(side + 2)[1:-1] ** 0.75 for side in image.shape))
    power = np.abs(fft.rfft2((image - image.mean()) * window)) ** 2
    down, across = fft.fftfreq(image.shape[0]), fft.rfftfreq(image.shape[1])
    signal = np.abs(response(kernel, down, across)) ** 2 / (np.add.outer(down**2, across**2) ** 2 + 1e-9)
    stopband = signal <= np.quantile(signal, max(0.1, min(0.5, 200 / signal.size)))
    return float(power[stopband].mean() / max((window[~padding] ** 2).sum(), 1e-9))


def blurred_noise(image: Array, kernel: Array, padding: Array, flat: Array) -> Array:
    """The spectrum of the noise in a blurred image whose flat tiles have the spectrum `flat`."""
    white = stopband_variance(image, kernel, padding)
    if flat.any():
        white = min(white, 1.1 * float(flat[RADIUS >= 7].mean()))
    return np.full((BINS, BINS), white)
