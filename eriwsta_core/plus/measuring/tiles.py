"""The spectra of an image's small tiles, and which tiles could hold nothing but noise.

Noise is free to vary, Gaussian, spread over many frequencies, and present everywhere. Each test here is one
of those four, and none depends on the image's units.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...checks import Array
from ..noise import BINS, PERIOD, RADIUS
from ..preparing.padding import is_drawing

MOST_CELLS = 160  # Along a side, so that a larger image costs no more.
KURTOSIS = 4.0  # Gaussian noise has 3. A sharp edge or a thin line has far more.
PEAKED = 4.0  # Even strong streaks are less than this many times as peaked as the typical tile.
# A tile is texture if it has LOUDER times the power of one within NEAR cells, unless their brightness is over
# APART of its standard deviations apart, as a body's is from the air's.
LOUDER, NEAR, APART = 9.0, 6, 12.0

#: The row of a spectrum for each row of a tile's Fourier transform.
FOLD = np.abs(fft.fftfreq(PERIOD, 1 / PERIOD)).astype(int)
#: For each of a tile's bins: how often it counts (two columns hold theirs twice), and its range of frequency.
COUNT = np.tile([0.5, *[1] * (BINS - 2), 0.5], PERIOD)
LOW, MIDDLE, HIGH = (np.digitize(RADIUS[FOLD].ravel(), (2.5, 5.5, 8.1)) == band for band in range(3))


class Tiles:
    """Overlapping 16 × 16 tiles of a float32 image, one about the centre of each square `cell`.

    A tile may lie on `padding` by the share `overlap`.

    Attributes
    ----------
    power : array, (rows, columns, bins)
        Each tile's periodogram. White noise of variance σ² gives σ² in every bin.
    brightness : array, (rows, columns)
    usable : boolean array, (rows, columns)
    """

    def __init__(self, image: Array, padding: Array, overlap: float = 0.0) -> None:
        self.cell = 4 * -(-max(image.shape) // (4 * MOST_CELLS))
        self.power, self.brightness = periodograms(self._view(image)), self._mean(image, rim=4)
        self.usable = free = self._free(image, padding, overlap)
        if free.any():
            self.usable = free & self._gaussian(image) & self._spread(free) & self._at_floor(free)

    def total(self, weights: Array) -> Array:
        """Each tile's power, added up over its bins with these `weights`."""
        return np.einsum("yxb,b->yx", self.power, (weights * COUNT).astype(np.float32))

    def _free(self, image: Array, padding: Array, overlap: float) -> Array:
        """Not padded, clipped or drawn; nor on the border, whose mirror doubles what lies along it."""
        possible = image.size >= PERIOD and (overlap > 0 or not is_drawing(image, padding))
        free = (self._mean(padding) <= overlap) & possible
        if min(free.shape) >= 12:
            free[[0, -1]] = free[:, [0, -1]] = False
        unclipped = free & (self._mean((image == image.min()) | (image == image.max())) < 0.1)
        return unclipped if unclipped.any() else free

    def _gaussian(self, image: Array) -> Array:
        """Changing all over, and not in a few steps."""
        change = ndimage.laplace(image) ** 2
        return self._mean(change**2, rim=2) < KURTOSIS * self._mean(change, rim=2) ** 2

    def _spread(self, free: Array) -> Array:
        """With no few bins standing out, as those of a grid or of line pairs do."""
        power = self.power[..., MIDDLE | HIGH]
        typical = np.median(power[free], axis=0)
        relative = power / (typical + 0.03 * typical.max() + 1e-30)
        peaks = relative.mean(axis=2) / (np.median(relative, axis=2) + 1e-30)
        return peaks <= PEAKED * max(np.median(peaks[free]), 1)

    def _at_floor(self, free: Array) -> Array:
        """With no far quieter tile nearby."""
        loud = self.total(~LOW / COUNT.sum())
        others, their_brightness = (
            sliding_window_view(np.pad(each, NEAR, "edge"), (2 * NEAR + 1,) * 2)
            for each in (np.where(free, loud, np.inf), self.brightness)
        )
        loud, brightness = loud[..., None, None], self.brightness[..., None, None]
        alike = (their_brightness - brightness) ** 2 < APART**2 * loud
        return ~np.any(alike & (loud > LOUDER * others), axis=(2, 3))

    def _mean(self, values: Array, rim: int = 0) -> Array:
        middle = slice(rim, PERIOD - rim)
        return self._view(values)[..., middle, middle].mean(axis=(2, 3), dtype=np.float32)

    def _view(self, image: Array) -> Array:
        padded = np.pad(image, (PERIOD // 2, PERIOD // 2 + self.cell), "symmetric")
        every = sliding_window_view(padded, (PERIOD, PERIOD))[self.cell // 2 :, self.cell // 2 :]
        return every[: image.shape[0] : self.cell, : image.shape[1] : self.cell]


def spaced_tiles(image: Array, writeable: bool = False) -> Array:
    """A view of overlapping tiles, (rows, columns, 16, 16), spaced so that there are 4096 at most."""
    down, across = (max(4, -(-side // 64)) for side in image.shape)
    shape = tuple(min(PERIOD, side) for side in image.shape)
    return sliding_window_view(image, shape, writeable=writeable)[::down, ::across]


def off_plane(tiles: Array, window: Array) -> Array:
    """Each tile less its best-fitting plane, times a symmetric `window`."""
    rest = tiles * window.astype(tiles.dtype)
    for term in (window, *(window * (index - index.mean()) for index in np.indices(window.shape)[::-1])):
        unit = (term / (np.linalg.norm(term) or 1)).astype(tiles.dtype)
        rest -= np.einsum("...ij,ij->...", rest, unit)[..., None, None] * unit
    return rest


def periodograms(tiles: Array) -> Array:
    """The power of each tile, windowed and less its plane, with the bins on one axis."""
    window = np.outer(*[np.hanning(PERIOD + 2)[1:-1]] * 2)
    # Single pixels add up to white noise, so their power shows what the plane and the window take away.
    pixels = np.eye(PERIOD**2, dtype=np.float32).reshape(-1, PERIOD, PERIOD)
    power, white = (np.abs(fft.rfft2(off_plane(each, window))) ** 2 for each in (tiles, pixels))
    return (power / white.sum(axis=0)).reshape(*tiles.shape[:-2], -1)
