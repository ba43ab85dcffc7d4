"""Measure the noise of an image in its flattest tiles.

Back-projection leaves CT noise with almost no power at the highest frequencies, which is where the usual
estimators look. So the whole spectrum is measured here, in tiles that hold nothing but noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from ..checks import Array, as_image
from .padding import as_mask, find_padding

TILE = 16
BINS = TILE // 2 + 1  # A spectrum is BINS × BINS: the power at 0, 1/16, ... 1/2 cycles a pixel on each axis.
RADIUS = np.hypot(*np.ogrid[:BINS, :BINS])
FEWEST_PIXELS = 16


def noise_level(
    image: ArrayLike, padding: ArrayLike | None = None, *, where: ArrayLike | None = None
) -> float:
    """The standard deviation of `image` in its flat regions, about a plane fitted to each 16 × 16 tile.

    It is what a region of interest on a scanner's console shows, so it holds for correlated noise too.

    Parameters
    ----------
    image : 2-D array
    padding : boolean array, optional
        Pixels to leave out, besides those that `find_padding` finds.
    where : boolean array, optional
        The regions to measure, `flat_regions(image, padding)` by default. Pass the regions of the noisy
        image to compare it with a restored one.

    Returns
    -------
    float
        In the image's units; 0 if no tile is left to measure.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(40, 5, (128, 128))
    >>> round(noise_level(noisy)), round(noise_level(noisy / 5, where=flat_regions(noisy)))
    (5, 1)
    """
    pixels = as_image(image)
    regions = flat_regions(pixels, padding) if where is None else as_mask("where", where, pixels.shape)
    if padding is not None:
        regions = regions & ~as_mask("padding", padding, pixels.shape)
    inside = _tiles(regions).all(axis=(2, 3))
    if not inside.any():
        return 0.0
    residuals = _off_plane(_tiles(pixels)[inside])
    peak = float(np.abs(residuals).max())
    return peak and peak * float(np.sqrt(np.mean((residuals / peak) ** 2)))


def flat_regions(image: ArrayLike, padding: ArrayLike | None = None) -> Array:
    """A mask of the tiles in which `restore` measures the noise. It is empty for a noise-free image."""
    pixels = as_image(image)
    mask = np.zeros(pixels.shape, bool)
    _tiles(mask, writeable=True)[flat_tiles(pixels, find_padding(pixels, padding))] = True
    return mask


def flat_spectrum(image: Array, padding: Array) -> Array:
    """The mean power spectrum of the flat tiles. White noise of variance σ² gives σ² in every bin."""
    flat = flat_tiles(image, padding)
    if not flat.any():
        return np.zeros((BINS, BINS))
    tiles = _tiles(image)[flat]
    # Single pixels add up to white noise, so their power shows what the plane and the window take away.
    pixels = np.eye(tiles[0].size).reshape(-1, *tiles.shape[1:])
    return _power(tiles).mean(axis=0) / _power(pixels).sum(axis=0)


def noise_spectrum(flat: Array) -> Array:
    """The part of a `flat_spectrum` that can be noise, without the shading that even flat tiles hold."""
    peak, middle = flat[RADIUS > 0].max(), np.median(flat[np.round(RADIUS) == 4])
    if middle < 1e-3 * peak and np.median(flat[RADIUS >= 7]) < 1e-5 * peak:
        return np.full_like(flat, flat.min())  # A smooth image: the rest has leaked through the window.
    spectrum = np.minimum(flat, 100 * middle)
    return np.where(RADIUS < 1.5, np.minimum(spectrum, spectrum[np.round(RADIUS) == 2].mean()), spectrum)


def variance(spectrum: Array) -> float:
    """The variance of noise with this spectrum: its mean over negative and positive frequencies."""
    return float(np.trapezoid(np.trapezoid(spectrum))) / (BINS - 1) ** 2


def flat_tiles(image: Array, padding: Array) -> Array:
    """Which of the overlapping tiles hold noise alone. None do in a drawing."""
    tiles, padded = _tiles(image), _tiles(padding).mean(axis=(2, 3))
    chosen = padded == 0
    # A drawing is constant but for its edges, and those are too thin to fill many tiles.
    if tiles[0, 0].size < FEWEST_PIXELS or chosen.sum() <= 0.2 * (1 - padded).sum():
        return np.zeros_like(chosen)
    clipped = _tiles((image == image.min()) | (image == image.max())).mean(axis=(2, 3)) > 0.1
    if (chosen & ~clipped).any():
        chosen &= ~clipped
    candidates = tiles[chosen]
    residuals = _off_plane(candidates)
    spread = (residuals / (np.abs(residuals).max() or 1)).std(axis=(1, 2))
    lines = candidates.reshape(len(candidates), -1)
    if np.mean(lines[:, 1:] == lines[:, :-1]) > 0.6:  # Steps between a few values, as in a small drawing.
        return np.zeros_like(chosen)

    # Air is quieter than the body, which lies in the middle. A middle that is far louder counts only if
    # many of its tiles agree, because otherwise it may be all texture.
    middle = (np.abs((np.argwhere(chosen) + 0.5) / chosen.shape - 0.5) < 0.3).all(axis=1)
    level = _lowest_cluster(spread)
    if middle.sum() >= 100:
        inner = _lowest_cluster(spread[middle])
        common = np.mean(spread[middle] <= 1.25 * inner) > 0.2
        level = max(level, inner if common else min(inner, 1.7 * level))
    miss = np.abs(spread - level)
    chosen[chosen] = miss <= max(0.25 * level, miss.min())
    return chosen


def _lowest_cluster(spread: Array) -> float:
    """The centre of the lowest cluster of values. The lowest values alone would understate the noise."""
    level = np.quantile(spread, 0.03)
    for _ in range(4):
        level = np.median(spread[spread <= 1.25 * level])
    return float(level)


def _tiles(image: Array, writeable: bool = False) -> Array:
    """A view of overlapping tiles, (rows, columns, 16, 16), spaced so that there are 4096 at most."""
    down, across = (max(4, -(-side // 64)) for side in image.shape)
    shape = tuple(min(TILE, side) for side in image.shape)
    return sliding_window_view(image, shape, writeable=writeable)[::down, ::across]


def _off_plane(tiles: Array) -> Array:
    """Each tile less its best-fitting plane."""
    residuals = tiles - tiles.mean(axis=(1, 2), keepdims=True, dtype=np.float64)
    for index in np.indices(tiles.shape[1:]):
        ramp = index - index.mean()
        if ramp.any():
            residuals -= np.einsum("tij,ij->t", residuals, ramp / (ramp**2).sum())[:, None, None] * ramp
    return residuals


def _power(tiles: Array) -> Array:
    """The windowed periodogram of each tile, with the two diagonal directions added together."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in tiles.shape[1:]))
    power = np.abs(fft.rfft2(_off_plane(tiles) * window, (TILE, TILE))) ** 2
    return power[:, :BINS] + power[:, -np.arange(BINS)]
