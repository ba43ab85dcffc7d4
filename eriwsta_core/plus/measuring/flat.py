"""The noise as a scanner's console shows it: the standard deviation in flat regions."""

import numpy as np
from numpy.typing import ArrayLike

from ...checks import Array
from ..preparing.padding import as_mask, with_padding
from ..preparing.scaled import Scaled
from .measurement import Measurement
from .tiles import off_plane, spaced_tiles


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
    pixels, given = with_padding(image, padding)
    regions = ~given & (
        flat_regions(pixels, given) if where is None else as_mask("where", where, pixels.shape)
    )
    inside = spaced_tiles(regions).all(axis=(2, 3))
    if not inside.any():
        return 0.0
    residuals = off_plane(tiles := spaced_tiles(pixels)[inside].astype(np.float64), np.ones(tiles.shape[1:]))
    peak = float(np.abs(residuals).max())
    return peak and peak * float(np.sqrt(np.mean((residuals / peak) ** 2)))


def flat_regions(image: ArrayLike, padding: ArrayLike | None = None) -> Array:
    """A mask of the tiles in which `restore` measures the noise. It is empty for a noise-free image."""
    return Measurement(Scaled(image, None, padding)).flat
