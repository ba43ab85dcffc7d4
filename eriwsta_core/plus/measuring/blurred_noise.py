"""The noise in an image that is to be deblurred, and whether the image fits its stated blur.

Grain that has been through the blur is detail to bring back. Only what came after the blur is noise, and
that is taken to be white unless the image shows otherwise. Kernels here have a largest response of 1.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ...checks import Array
from ..noise import BINS, RADIUS, Noise
from ..preparing.scaled import Scaled
from ..spectra import mirrored_power, resample, response
from .noise_survey import Survey

FLOOR = 3e-3  # White noise with less than this share of the grain's variance is none to speak of.
MOST_GAIN = 4.0  # The most that any frequency is amplified when the blur is overstated.


def blurred_noise(survey: Survey, scaled: Scaled, kernel: Array) -> tuple[Noise, float, bool]:
    """The noise, the share of the blur that is safe to undo, and whether the noise is a scanner's own."""
    image, frequencies = scaled.observed, np.linspace(0, 0.5, BINS)
    white = stopband_variance(image, kernel, scaled.missing)
    passed = ndimage.uniform_filter(mirrored_power(kernel, frequencies, frequencies), 3, mode="mirror")
    if (flat := survey.noise.spectrum).any():
        # A mild blur has no stopband, but flat tiles hold little signal at the highest frequencies.
        white = min(white, 1.1 * float(flat[RADIUS >= 7].mean()))
        if white < (_rounding_step(scaled.image[~scaled.padding]) / scaled.scale) ** 2 or _misfits(
            flat, passed, white
        ):
            own = replace(survey.noise, spectrum=np.maximum(flat, white))  # A scanner's, with none added.
            return own, _safe_share(kernel) if _edges_too_sharp(image, kernel, own.spectrum) else 1.0, True
    signal = passed / (RADIUS**2 + 1e-9)
    floorless = not survey.bandwidth.any() or white < FLOOR * survey.noise.sigma**2
    return survey.white(white, signal <= np.median(signal)), 1.0, floorless


def stopband_variance(image: Array, kernel: Array, padding: Array) -> float:
    """The power of `image` at the tenth of its frequencies where the least signal gets through the blur.

    It is the variance of white noise added after the blur, or more if the blur is mild.
    """
    power, down, across = _periodogram(image, padding)
    signal = np.abs(response(kernel, down, across)) / (np.add.outer(down**2, across**2) + 1e-9)
    # A margin keeps mirror-image frequencies together, where rounding could part them.
    stopband = signal <= 1.000001 * np.quantile(signal, np.clip(200 / signal.size, 0.1, 0.5)) + 1e-12
    return float(power[stopband].mean())


def part_of(kernel: Array, share: float) -> Array:
    """The kernel that blurs `share` of the image and leaves the rest sharp."""
    part = share * kernel
    part[kernel.shape[0] // 2, kernel.shape[1] // 2] += (1 - share) * kernel.sum()
    return part


def _periodogram(image: Array, padding: Array) -> tuple[Array, Array, Array]:
    """The power of the windowed image, over the pixels that count, and its frequencies down and across."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] ** 0.75 for side in image.shape))
    power = np.abs(fft.rfft2((image - image.mean()) * window)) ** 2
    counted = (window[~padding] ** 2).sum() or (window**2).sum()
    return power / counted, fft.fftfreq(image.shape[0]), fft.rfftfreq(image.shape[1])


def _rounding_step(values: Array) -> float:
    """The least gap between two values: the step of an image that was stored as whole numbers."""
    distinct = np.unique(values[:: max(1, values.size // 65536)])
    return float(np.diff(distinct).min()) if distinct.size > 1 else 0.0


def _misfits(flat: Array, passed: Array, white: float) -> bool:
    """Whether `flat` is other than `white` noise plus a grain, of which the blur `passed` this much."""
    coarse = (RADIUS > 0) & (RADIUS < 2.5)
    grain = flat[coarse].sum() / passed[coarse].sum()
    return bool(np.mean((flat > 2 * (white + grain * passed)) | (flat < 0.6 * white)) > 0.2)


def _edges_too_sharp(image: Array, kernel: Array, spectrum: Array) -> bool:
    """Whether undoing the blur would give a gradient with over half as much fine detail as coarse.

    Even perfect steps have less, so such an image never went through this blur, and would only ring.
    """
    power, down, across = _periodogram(image, np.zeros(image.shape, bool))
    gain, slope = np.abs(response(kernel, down, across)), np.add.outer(down**2, across**2)
    gradient = slope * (power - 3 * resample(spectrum, np.abs(down), across))

    def unblurred(band: Array) -> float:
        return float(gradient[band].sum() / (gain[band] ** 2 + 1e-4).sum()) if band.any() else 0.0

    coarse = unblurred((slope < 0.01) & (gain > 0.4))
    return 0 < 0.55 * coarse < max(unblurred(gain < limit) for limit in (0.025, 0.05, 0.1))


def _safe_share(kernel: Array) -> float:
    """The largest share of the blur, in tenths, whose inverse stays within `MOST_GAIN`."""
    down, across = (np.linspace(-0.5, 0.5, 8 * side + 1) for side in kernel.shape)
    whole, sharp = response(kernel, down, across), kernel.sum()
    shares = (tenths / 10 for tenths in range(9, 0, -1))
    return next((s for s in shares if np.abs(s * whole + (1 - s) * sharp).min() * MOST_GAIN > 1), 1.0)
