"""Discs added to a real slice, and what a denoiser leaves of them.

The slice is restored with and without the discs. The noise is the same in both, so their difference shows
each disc alone, even one that is far fainter than the noise.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize, special

from eriwsta_core.checks import Array

SIZES = [4, 6, 8, 10]  # Diameters, in pixels.
CONTRASTS = [10, -20, 30, -10, 20, -30]  # HU.
MOST_DISCS, APART = 24, 28
STRONG, STRONG_RADIUS, STRONG_BLUR = 200.0, 10.0, 0.7
TENTH_TO_NINE_TENTHS = 2.563  # The rise of a blurred step, over the blur's standard deviation.
RISE = TENTH_TO_NINE_TENTHS * STRONG_BLUR


class Survival(NamedTuple):
    contrasts: list[tuple[int, float]]  # Each faint disc's size, and the share of its contrast that is left.
    edge: float  # The strong disc's rise from 10% to 90%, in pixels.


class Planted(NamedTuple):
    image: Array
    faint: list[tuple[int, Array]]  # Each disc's size and mask.
    from_strong: Array  # Every pixel's distance from the centre of the strong disc.

    def survival(self, change: Array) -> Survival:
        """Measure `change`, the restoration with the discs less the one without."""
        near = self.from_strong < STRONG_RADIUS + 6
        start = (STRONG, STRONG_RADIUS, STRONG_BLUR)
        blur = optimize.curve_fit(_soft_disc, self.from_strong[near], change[near], start)[0][2]
        kept = [(size, float(change[mask].mean() / self.image[mask].mean())) for size, mask in self.faint]
        return Survival(kept, TENTH_TO_NINE_TENTHS * abs(blur))


def plant(full: Array) -> Planted:
    """One strong disc and up to 24 faint ones, in the most even soft tissue of the full-dose slice."""
    smooth = ndimage.gaussian_filter(full, 2)
    unevenness = ndimage.maximum_filter(smooth, 17) - ndimage.minimum_filter(smooth, 17)
    unevenness[(smooth < -130) | (smooth > 200)] = np.inf
    rows, columns = np.indices(full.shape)
    distances: list[Array] = []
    while len(distances) <= MOST_DISCS and unevenness.min() < 150:
        y, x = np.unravel_index(unevenness.argmin(), full.shape)
        distances.append(np.hypot(rows - y, columns - x))
        unevenness[distances[-1] < APART] = np.inf
    if len(distances) < 2:
        raise ValueError("this slice has no even soft tissue to add discs to")
    image, faint = _soft_disc(distances[0], STRONG, STRONG_RADIUS, STRONG_BLUR), []
    kinds = itertools.product(CONTRASTS, SIZES)
    for distance, (contrast, size) in zip(distances[1:], kinds, strict=False):
        faint.append((size, distance <= size / 2))
        image += contrast * faint[-1][1]
    return Planted(image, faint, distances[0])


def _soft_disc(distance: Array, height: float, radius: float, blur: float) -> Array:
    return height * special.ndtr((radius - distance) / blur)
