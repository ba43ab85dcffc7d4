"""Stand-ins for pixels that a blur mixed in but that the image does not hold: padding, and beyond a crop.

Whatever the blur could not have made turns into ringing when it is undone. So the stand-ins are the values
that leave the least power at the frequencies which the blur suppresses.
"""

import numpy as np
from scipy import fft

from ..blur import Blur
from ..checks import Array
from .datafit import dct, dot, idct
from .progress import Progress, split
from .spectra import cosine_frequencies, mirrored_power

STEPS = 20
ACCURACY = 3e-4  # How well stand-ins suit the blur, as a part of the range of the image.


def impute(image: Array, missing: Array, kernel: Array, progress: Progress) -> Array:
    """`image` with its `missing` pixels moved, by conjugate gradients, to where they suit the blur."""
    weights = _suppression(kernel, image.shape)
    image, residual = image.copy(), -idct(weights * dct(image)) * missing
    direction, now = residual, dot(residual, residual)
    for _ in split(progress, [1] * STEPS):
        change = idct(weights * dct(direction)) * missing
        if (curvature := dot(direction, change)) < 1e-20:
            break
        image += now / curvature * direction
        residual = residual - now / curvature * change
        now, before = dot(residual, residual), now
        direction = residual + now / before * direction
    return image


def margins(image: Array, kernel: Array) -> list[tuple[int, int]]:
    """The margins to add if `image` was cropped after the blur, as `numpy.pad` takes them; otherwise zeros.

    Borders that the blur did not mirror show as suppressed frequencies along the rim. Only a symmetric blur
    is tested, because the cosine transform cannot see the zeros of any other.
    """
    if min(image.shape) >= 32 and Blur(kernel, image.shape).symmetric:
        misfit = idct(_suppression(kernel, image.shape) * dct(image)) ** 2
        rim = np.pad(np.zeros(np.subtract(image.shape, 4), bool), 2, constant_values=True)
        if misfit[rim].mean() > 1.1 * misfit[~rim].mean() + ACCURACY**2:
            reaches = (side // 2 + 2 for side in kernel.shape)
            return [
                (reach, fft.next_fast_len(side + 2 * reach, real=True) - side - reach)
                for side, reach in zip(image.shape, reaches, strict=True)
            ]
    return [(0, 0), (0, 0)]


def _suppression(kernel: Array, shape: tuple[int, ...]) -> Array:
    """For each cosine frequency, near 1 where the blur lets little of an image through, and else near 0."""
    down, across = cosine_frequencies(shape)
    floor = (0.04 * np.add.outer(down**2, across**2) + 1e-12).astype(np.float32)
    return floor / (mirrored_power(kernel, down, across) + floor)
