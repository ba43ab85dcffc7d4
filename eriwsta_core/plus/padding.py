"""Pixels that hold no measurement: padding outside the field of view, and air clipped to one value."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..checks import Array, as_image

BLOCK = 5  # Noise, even rounded to whole numbers, seldom leaves a square of this side at one value.


def find_padding(image: ArrayLike, padding: ArrayLike | None = None) -> Array:
    """A mask of the regions that hold one exact value, together with the pixels that `padding` marks.

    A region counts if a 5 × 5 square fits somewhere inside it. Its thin ends count with it.

    >>> image = np.random.default_rng(0).normal(size=(32, 32))
    >>> image[:8] = -1500
    >>> int(find_padding(image).sum())
    256
    """
    pixels = as_image(image)
    constant = ndimage.maximum_filter(pixels, BLOCK) == ndimage.minimum_filter(pixels, BLOCK)
    found = ndimage.maximum_filter(constant, BLOCK)
    # Where the field of view touches the frame, the padding thins to slivers that no square fits in.
    # Clipped air has a value that noise reaches too, so there only the pixels joined to a region count.
    low, high = float(pixels.min()), float(pixels.max())
    for value in (low, high):
        extreme = pixels == value
        if (found & extreme).any():
            nearby = np.abs(pixels / 2 - value / 2) < high / 200 - low / 200  # Within 1% of the range.
            found |= _joined(extreme, found) if (nearby & ~extreme).any() else extreme
    return found if padding is None else found | as_mask("padding", padding, pixels.shape)


def as_mask(name: str, mask: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return `mask` as a boolean array of `shape`."""
    array = np.asarray(mask)
    if array.dtype != bool or array.shape != shape:
        raise ValueError(
            f"{name} must be a boolean array of shape {shape}, got {array.dtype} of shape {array.shape}"
        )
    return array


def fill(image: Array, padding: Array) -> Array:
    """`image` with each padded pixel set to the nearest other one, so that the step between cannot ring."""
    if not padding.any() or padding.all():
        return image
    nearest = ndimage.distance_transform_edt(padding, return_distances=False, return_indices=True)
    return image[tuple(nearest)]


def _joined(mask: Array, seeds: Array) -> Array:
    """The connected parts of `mask` that overlap `seeds`."""
    regions, count = ndimage.label(mask)
    reached = np.zeros(count + 1, bool)
    reached[regions[mask & seeds]] = True
    return reached[regions]
