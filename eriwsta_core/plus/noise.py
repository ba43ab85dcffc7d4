"""Noise whose level and direction vary across an image.

A CT scanner's noise comes from its rays. A ray that crossed much of the body is noisy, and back-projection
draws it as a streak. So the power at a frequency f, near a point p, is modelled as

    spectrum(f) · Σₖ sectorₖ(direction of f) · levelsₖ(p)

The spectrum is that of the reconstruction kernel, and the levels say how loud each direction is at each
place. White noise of one level, as a camera has, is the case in which both are flat.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import fft

from ..checks import Array
from .spectra import cosine_frequencies, resample

PERIOD = 16
#: A spectrum is BINS × BINS: the power at 0, 1/16, ... 1/2 cycles a pixel on each axis.
BINS = PERIOD // 2 + 1
RADIUS = np.hypot(*np.ogrid[:BINS, :BINS])
EVEN = np.ones((1, 1, 1), np.float32)


def sectors(count: int, down: Array, across: Array) -> Array:
    """`count` overlapping fans of directions on the frequency grid `down` × `across`. They add up to 1."""
    turn = np.arctan2(down[:, None], across) / np.pi * count - np.arange(count)[:, None, None]
    fans = np.maximum(1 - np.abs((turn + count / 2) % count - count / 2), 0)
    fans[:, (down == 0)[:, None] & (across == 0)] = 1
    return fans / fans.sum(axis=0)


def variance(spectrum: Array) -> float:
    """The variance of noise with this spectrum: its mean over negative and positive frequencies."""
    return float(np.trapezoid(np.trapezoid(spectrum))) / (BINS - 1) ** 2


@dataclass(frozen=True, eq=False)
class Noise:
    """The `spectrum` is the typical power in the object. White noise of variance σ² has σ² in every bin.

    `levels` has the shape (sectors, rows, columns), on a grid of square cells of `cell` pixels. The last
    cells reach to the image's borders, so `EVEN` is the same noise everywhere.
    """

    spectrum: Array
    levels: Array = field(default_factory=EVEN.copy)
    cell: int = 1

    @property
    def sigma(self) -> float:
        """The typical standard deviation."""
        return variance(self.spectrum) ** 0.5

    def scaled_to(self, sigma: float) -> "Noise":
        return self.times(sigma / self.sigma)

    def times(self, factor: float) -> "Noise":
        return replace(self, spectrum=self.spectrum * factor**2)

    def cells(self, axis: int, pixels: Array | int) -> Array:
        """The cell that each of these rows (axis 0) or columns (axis 1) lies in, or is nearest to."""
        return np.clip(np.asarray(pixels) // self.cell, 0, self.levels.shape[axis + 1] - 1)

    def at(self, rows: Array | int, columns: Array | int) -> Array:
        """The levels at these pixels, with the sectors along the first axis."""
        return self.levels[:, self.cells(0, rows), self.cells(1, columns)]

    def spread(self, table: Array, shape: tuple[int, ...]) -> Array:
        """A `table` with one value a cell, as an image of `shape`."""
        return table[self.cells(0, np.arange(shape[0]))][:, self.cells(1, np.arange(shape[1]))]

    def in_bands(self, filters: Array) -> Array:
        """The standard deviation in band (a, b) of a separable frame, as (a, b, rows, columns) of cells."""
        gain = np.abs(fft.fft(filters, PERIOD)) ** 2 / PERIOD
        bands = np.einsum("ai,kij,bj->abk", gain, self._parts, gain).astype(np.float32)
        return np.sqrt(np.einsum("abk,kyx->abyx", bands, self.levels))

    def deviation(self, shape: tuple[int, ...]) -> Array:
        """The standard deviation at each pixel of an image of `shape`."""
        return self.spread(self.in_bands(np.ones((1, 1)))[0, 0], shape)

    def covariances(self, side: int) -> Array:
        """For each sector at level 1, the covariance between the pixels of a square patch."""
        y, x = np.divmod(np.arange(side**2), side)
        return fft.ifft2(self._parts).real[:, y[:, None] - y, x[:, None] - x].astype(np.float32)

    def draw(self, shape: tuple[int, ...], seed: int = 0) -> Array:
        """A random image of this noise. Only its phases are random, so estimates from it vary less."""
        random = np.random.default_rng(seed)
        if len(self.levels) == 1:  # With no direction to keep, cosines serve, and suit mirrored borders.
            power = resample(self.spectrum, *cosine_frequencies(shape))
            even = fft.idctn(random.choice([-1.0, 1.0], shape) * np.sqrt(power), norm="ortho")
            return (np.sqrt(self.spread(self.levels[0], shape)) * even).astype(np.float32)
        down, across = fft.fftfreq(shape[0]), fft.rfftfreq(shape[1])
        power, image = resample(self.spectrum, np.abs(down), across), np.zeros(shape, np.float32)
        for level, fan in zip(self.levels, sectors(len(self.levels), down, across), strict=True):
            white = fft.rfft2(random.standard_normal(shape, np.float32), norm="ortho")
            part = fft.irfft2(white / np.abs(white) * np.sqrt(power * fan), shape, norm="ortho")
            image += np.sqrt(self.spread(level, shape)) * part
        return image

    @cached_property
    def _parts(self) -> Array:
        """Each sector's share of the spectrum, over one whole period of frequencies."""
        frequencies = fft.fftfreq(PERIOD)
        whole = resample(self.spectrum, np.abs(frequencies), np.abs(frequencies))
        return whole * sectors(len(self.levels), frequencies, frequencies)
