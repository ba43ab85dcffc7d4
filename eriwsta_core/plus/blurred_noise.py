"""The noise in an image that is to be deblurred.

Grain that has been through the blur is detail to bring back. Only what came after the blur is noise, and
that is taken to be white unless the image shows otherwise.
"""

import numpy as np
from scipy import fft, ndimage

from ..checks import Array
from .noise import BINS, RADIUS, noise_spectrum
from .spectra import mirrored_power, response


def blurred_noise(image: Array, kernel: Array, padding: Array, flat: Array) -> Array:
    """The noise spectrum of `image`, whose flat tiles have the spectrum `flat`. The kernel's gain is 1."""
    white = stopband_variance(image, kernel, padding)
    if flat.any():
        # A mild blur has no stopband, but flat tiles hold little signal at the highest frequencies.
        white = min(white, 1.1 * float(flat[RADIUS >= 7].mean()))
        if white < _rounding_step(image[~padding]) ** 2 or _too_sharp(flat, kernel, white):
            return np.maximum(noise_spectrum(flat), white)  # A scanner's own noise, and nothing added to it.
    return np.full((BINS, BINS), white)


def stopband_variance(image: Array, kernel: Array, padding: Array) -> float:
    """The power of `image` at the tenth of its frequencies where the least signal gets through the blur.

    It is the variance of white noise added after the blur, or more if the blur is mild.
    """
    window = np.outer(*(np.hanning(side + 2)[1:-1] ** 0.75 for side in image.shape))
    power = np.abs(fft.rfft2((image - image.mean()) * window)) ** 2
    down, across = fft.fftfreq(image.shape[0]), fft.rfftfreq(image.shape[1])
    signal = np.abs(response(kernel, down, across)) / (np.add.outer(down**2, across**2) + 1e-9)
    # A margin keeps mirror-image frequencies together, where rounding could part them.
    stopband = signal <= 1.000001 * np.quantile(signal, np.clip(200 / signal.size, 0.1, 0.5)) + 1e-12
    return float(power[stopband].mean() / max((window[~padding] ** 2).sum(), 1e-9))


def _too_sharp(flat: Array, kernel: Array, white: float) -> bool:
    """Whether the flat tiles hold finer grain than could have come through the blur."""
    frequencies = np.linspace(0, 0.5, BINS)
    passed = ndimage.uniform_filter(mirrored_power(kernel, frequencies, frequencies), 3, mode="mirror")
    coarse = (RADIUS > 0) & (RADIUS < 2.5)
    grain = flat[coarse].sum() / passed[coarse].sum()
    return bool(np.mean(flat > 2 * (white + grain * passed)) > 0.1)


def _rounding_step(values: Array) -> float:
    """The least gap between two values: the step of an image that was stored as whole numbers."""
    distinct = np.unique(values[:: max(1, values.size // 65536)])
    return float(np.diff(distinct).min()) if distinct.size > 1 else 0.0
