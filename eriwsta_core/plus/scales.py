"""Noise whose grains are several pixels wide, as small pixels, a soft kernel or resampling give.

Tiles, frames and patches are a few pixels across, so they would take such grains for anatomy. The noise is
therefore measured and removed in a smaller copy of the image, which it fills as it does an ordinary scan.
What the copy lost is taken from the image, and the fine remainder is then removed at the image's own size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..checks import Array
from .noise import BINS, Noise
from .spectra import resample

CROSSOVER = 0.35  # This share of the copy's frequencies fades out, since a sharp cut would leave ripples.
FLOOR = 3e-3  # At a border, mirrored noise has a kink. This share of its variance, as white noise, covers it.

Scale = tuple[float, float]
ONE: Scale = (1.0, 1.0)


class Split(NamedTuple):
    """The `noise` in a copy that is smaller by `scale`, down and across, and the `remainder` beyond it."""

    noise: Noise
    scale: Scale = ONE
    remainder: Noise | None = None

    @property
    def sigma(self) -> float:
        """The typical standard deviation of the two together."""
        return float(np.hypot(self.noise.sigma, self.remainder.sigma if self.remainder else 0))

    def relative(self, shape: tuple[int, ...]) -> Array:
        """The standard deviation at each pixel of the image, over the typical one."""
        return nearest(self.noise.scaled_to(1).deviation(smaller(shape, self.scale)), shape)

    def left(self, share: float) -> Noise:
        """The remainder with this `share` of the copy's noise, in the image's own pixels."""
        rest, (down, across) = self.remainder or self.noise, np.outer(self.scale, np.linspace(0, 0.5, BINS))
        coarse = resample(self.noise.spectrum, down, across) * np.prod(self.scale)
        return replace(rest, spectrum=rest.spectrum + share**2 * coarse + FLOOR * self.sigma**2)

    def scaled_to(self, sigma: float) -> "Split":
        rest, factor = self.remainder, sigma / self.sigma
        return Split(self.noise.times(factor), self.scale, rest and rest.times(factor))


def smaller(shape: tuple[int, ...], scale: Scale) -> tuple[int, ...]:
    return tuple(max(1, round(side / each)) for side, each in zip(shape, scale, strict=True))


def resize(image: Array, shape: tuple[int, ...]) -> Array:
    """`image` with its cosine transform cut or extended to `shape`, and faded towards the smaller's end."""
    cosines = fft.dctn(image, norm="forward")[: shape[0], : shape[1]]
    for lines, side, wanted in zip((cosines.T, cosines), image.shape, shape, strict=True):
        if side != wanted:
            lines *= np.sin(
                np.pi / 2 * np.minimum(np.linspace(1, 0, min(side, wanted), False) / CROSSOVER, 1)
            )
    return fft.idctn(cosines, s=shape, norm="forward")


def nearest(table: Array, shape: tuple[int, ...]) -> Array:
    """`table` with its last two axes brought to `shape`, by taking the nearest entry."""
    for axis, side in zip((-2, -1), shape, strict=True):
        table = table.take((2 * np.arange(side) + 1) * table.shape[axis] // (2 * side), axis)
    return table
