"""Pixels that hold no measurement: padding outside the field of view, and air clipped to one value."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...checks import Array, as_image

BLOCK = 5  # Noise, even rounded to whole numbers, seldom leaves a square of this side at one value.


def with_padding(image: ArrayLike, padding: ArrayLike | None) -> tuple[Array, Array]:
    """`image`, checked, and a mask of the pixels that `padding` marks or that a masked array hides."""
    hidden: Array | bool = False
    if isinstance(image, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(image)
        image = np.where(hidden, np.nan_to_num(image.data, posinf=0, neginf=0), image.data)
    pixels = as_image(image)
    given = np.zeros(pixels.shape, bool) if padding is None else as_mask("padding", padding, pixels.shape)
    return pixels, given | hidden


def find_padding(image: ArrayLike, padding: ArrayLike | None = None) -> Array:
    """A mask of the regions that hold one exact value, together with the pixels that `padding` marks.

    A region counts if a 5 × 5 square fits somewhere inside it. Its thin ends count with it.

    >>> image = np.random.default_rng(0).normal(size=(32, 32))
    >>> image[:8] = -1500
    >>> int(find_padding(image).sum())
    256
    """
    pixels, given = with_padding(image, padding)
    constant = ndimage.maximum_filter(pixels, BLOCK) == ndimage.minimum_filter(pixels, BLOCK)
    found = ndimage.maximum_filter(constant, BLOCK)
    # Where the field of view touches the frame, the padding thins to slivers that no square fits in.
    # Clipped air has a value that noise reaches too, so there only the pixels joined to a region count.
    low, high = float(pixels.min()), float(pixels.max())
    for value in (low, high):
        extreme = pixels == value
        if (found & extreme).any():
            nearby = np.abs(pixels / 2 - value / 2) < high / 200 - low / 200  # Within 1% of the range.
            is_reached = (nearby & ~extreme).any()
            found |= ndimage.binary_propagation(found & extreme, mask=extreme) if is_reached else extreme
    return found | given


def find_clipped(image: Array) -> tuple[Array, Array]:
    """The pixels cut off at the lowest value, and at the highest: far more share it than share the next one.

    Padding has such a value too, but says nothing of what lies under it. The image runs into a clipped
    region on a slope, and meets padding at a cliff.
    """
    masks = []
    for values in (image / 2, image / -2):
        at_end = values == values.min()
        following = values == values[~at_end].min(initial=np.inf)
        clipped = np.zeros_like(at_end)
        if at_end.sum() > max(4, 2 * following.sum()) and following.any():
            filled = fill(values, at_end)
            sloping = (filled - values.min()) / 2 <= ndimage.morphological_gradient(filled, 5)
            clipped = at_end & fill(sloping, at_end)
        masks.append(clipped)
    return masks[0], masks[1]


def is_drawing(image: Array, padding: Array) -> bool:
    """Whether `image` is made of flat colours, and so has no noise.

    What is not constant in a drawing is only its edges, and those are too thin to hold a 16 × 16 square.
    """
    roomy = ~ndimage.maximum_filter(padding, 16)
    if image.shape[1] == 1:
        image, roomy = image.T, roomy.T
    repeats = (image[:, 1:] == image[:, :-1]) & roomy[:, 1:]
    return bool(roomy.sum() <= 0.2 * (~padding).sum() or repeats.sum() > 0.6 * roomy.sum())


def looks_noisy(image: Array, padding: Array) -> bool:
    """Whether the rows and columns are strewn with both peaks and pits, as a drawing's edges are not.

    A third of the pixels of white noise are peaks, and a fifth of a soft kernel's.
    """
    turns = []
    for lines, hidden in ((image, padding), (image.T, padding.T)):
        bends = np.diff(np.sign(np.diff(lines / 2)))
        turns.append(bends[~(hidden[:, 2:] | hidden[:, 1:-1] | hidden[:, :-2])])
    every = np.concatenate(turns)
    return bool(min((every == -2).sum(), (every == 2).sum()) > 3 + 0.15 * every.size)


def as_mask(name: str, mask: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return `mask` as a boolean array of `shape`."""
    array = np.asarray(mask)
    if array.dtype != bool or array.shape != shape:
        raise ValueError(
            f"{name} must be a boolean array of shape {shape}, got {array.dtype} of shape {array.shape}"
        )
    return array


def fill(image: Array, padding: Array, mirror: bool = False) -> Array:
    """`image` with each padded pixel set to the nearest other one, so that the step between cannot ring.

    With `mirror` it is set to the one as far beyond that, so that noise carries on as noise.
    """
    if not padding.any() or padding.all():
        return image
    nearest = ndimage.distance_transform_edt(padding, return_distances=False, return_indices=True)
    filled, beyond = image[tuple(nearest)], 2 * nearest - np.indices(image.shape, np.int32)
    return ndimage.map_coordinates(filled, beyond, order=0, mode="mirror") if mirror else filled
