"""The noise as a scanner's console shows it: the standard deviation in flat regions."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..checks import Array, as_image
from .noise import PERIOD
from .padding import as_mask, fill, find_padding
from .survey import Survey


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
    padded = find_padding(pixels, padding)
    values = fill(pixels, padded) / (float(np.abs(pixels[~padded]).max(initial=0)) or 1)
    survey = Survey(((values - values.mean()) / (np.ptp(values) or 1)).astype(np.float32), padded)
    mask = np.zeros(pixels.shape, bool)
    for weights in (survey.in_object, survey.flat):  # Air serves if the object has no flat region.
        flat = survey.noise.spread(weights > 0.2 * weights.max(), pixels.shape) & ~padded
        tiles = _tiles(flat)
        down, across = (slice(side // 4, side - side // 4) for side in tiles.shape[2:])
        _tiles(mask, writeable=True)[tiles[..., down, across].all(axis=(2, 3))] = True
        if mask.any():
            break
    return mask


def _tiles(image: Array, writeable: bool = False) -> Array:
    """A view of overlapping tiles, (rows, columns, 16, 16), spaced so that there are 4096 at most."""
    down, across = (max(4, -(-side // 64)) for side in image.shape)
    shape = tuple(min(PERIOD, side) for side in image.shape)
    return sliding_window_view(image, shape, writeable=writeable)[::down, ::across]


def _off_plane(tiles: Array) -> Array:
    """Each tile less its best-fitting plane."""
    residuals = tiles - tiles.mean(axis=(1, 2), keepdims=True, dtype=np.float64)
    for index in np.indices(tiles.shape[1:]):
        ramp = index - index.mean()
        if ramp.any():
            residuals -= np.einsum("tij,ij->t", residuals, ramp / (ramp**2).sum())[:, None, None] * ramp
    return residuals
