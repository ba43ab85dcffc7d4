"""The blur of an image, from its edges or from a measured point spread function.

A step that has been through a Gaussian of width σ rises from 10% to 90% over 2.56 σ. An edge may be soft by
nature, or cross the slice at a slant, but none can be sharper than the blur. So the sharpest edges tell.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..checks import Array, as_image
from .padding import find_padding

RISE = 2.563
SPACING = 0.5
ACROSS = np.arange(-20, 20.1, SPACING)  # Where an edge's profile is sampled, in pixels.
ALONG = np.array([-1.5, 0.0, 1.5])  # Three profiles side by side are averaged.
MOST_EDGES, FEWEST_EDGES = 800, 12
CLEAR = 8.0  # A usable step is this many times as high as the ripple on either side of it.
SHARPEST = 0.2  # The quantile of the edges' widths that is reported: lower ones are mostly noise.
OVERSTATED = 1.2


def estimate_blur(image: ArrayLike, padding: ArrayLike | None = None) -> float:
    """The standard deviation, in pixels, of the Gaussian blur that the sharpest edges of `image` show.

    It leans narrow, because undoing too little blur costs little, and undoing too much rings. An image that
    is as sharp as its pixels allow gives 0.5 or less. Blurs up to about 4 pixels can be seen.

    Parameters
    ----------
    image : 2-D array
    padding : boolean array, optional
        Pixels that hold no measurement. The step up from them is no edge of the object.

    Raises
    ------
    ValueError
        If too few clear steps show the blur.

    Examples
    --------
    >>> from eriwsta_core import degrade, gaussian_kernel, shepp_logan
    >>> round(estimate_blur(degrade(shepp_logan(256), gaussian_kernel(2), 1e-3)), 1)
    2.0
    """
    widths, _ = _edges(as_image(image), padding)
    if len(widths) < FEWEST_EDGES:
        raise ValueError(
            "The blur cannot be estimated, because this image has no clear edge between two even regions. "
            "Give the blur's width, or a measured point spread function."
        )
    return float(np.quantile(widths, SHARPEST))


def overstated(image: Array, kernel: Array, padding: ArrayLike | None) -> tuple[float, float] | None:
    """The width of `kernel` and that of the image's edges, if the first is clearly more; otherwise None.

    Each edge is compared with the kernel's width in its own direction, so that a smear can be judged too.
    """
    if kernel.min() < -0.05 * kernel.max():  # It sharpens, and has no width.
        return None
    widths, normals = _edges(image, padding)
    if len(widths) < FEWEST_EDGES:
        return None
    spread = np.cov(np.indices(kernel.shape).reshape(2, -1), aweights=kernel.clip(0).ravel(), ddof=0)
    stated = np.sqrt(np.einsum("ie,ij,je->e", normals, spread, normals))
    telling = np.argsort(stated / widths)[int((1 - SHARPEST) * len(widths))]
    too_wide = stated[telling] > OVERSTATED * widths[telling]
    return (float(stated[telling]), float(widths[telling])) if too_wide else None


def psf_kernel(image: ArrayLike) -> Array:
    """A kernel from a measured point spread function, such as the image of a thin wire or a bead.

    The background is taken away, the spot is cut out about its centre, and the result sums to one. An image
    that is a kernel already, with no background, is only scaled. Its pixels must be the size of the scan's.

    >>> y, x = np.ogrid[-10:30, -25:15]
    >>> psf_kernel(100 + 500 * np.exp(-(x**2 + y**2) / 2)).shape
    (9, 9)
    """
    spot = as_image(image, "the point spread function").astype(np.float64)
    if abs(spot.sum() - 1) < 1e-3 or (max(spot.shape) <= 7 and spot.sum() > 0):
        return spot / spot.sum()
    rim = np.concatenate([spot[0], spot[-1], spot[:, 0], spot[:, -1]])
    spot = spot - np.median(rim)
    ripple = 1.5 * np.median(np.abs(rim - np.median(rim)))
    parts, _ = ndimage.label(np.abs(spot) > max(3 * ripple, 1e-2 * spot.max()), np.ones((3, 3)))
    core = parts == parts.flat[spot.argmax()]
    if spot.max() <= max(CLEAR * ripple, -spot.min()) or spot[core].sum() < 0.5 * spot[parts > 0].sum():
        raise ValueError("A point spread function must show one bright spot on an even background.")
    rows, columns = np.round(ndimage.center_of_mass(spot.clip(0) * core)).astype(int)
    down, across = np.abs(np.argwhere(core) - (rows, columns)).max(axis=0) + 1
    kernel = np.pad(spot, [(down, down), (across, across)])[rows:, columns:][: 2 * down + 1, : 2 * across + 1]
    return kernel / kernel.sum()


def _edges(image: Array, padding: ArrayLike | None) -> tuple[Array, Array]:
    """The widths of the clear steps in `image`, as a Gaussian's σ, and their unit normals, (2, edges)."""
    values = (image / (np.abs(image).max() or 1)).astype(np.float64)
    padded = find_padding(image, padding)
    points, normals = _steepest_points(values, padded)
    along = np.array([-normals[1], normals[0]])[..., None, None] * ALONG[:, None]
    at = points[..., None, None] + normals[..., None, None] * ACROSS + along
    profiles = ndimage.map_coordinates(values, at, order=3, mode="nearest").mean(axis=1)
    inside = ((at >= 0) & (at <= np.reshape(image.shape, (2, 1, 1, 1)) - 1)).all(axis=(0, 2))
    # A step that clipping has cut short looks sharper than it is. A drawing's flat regions are not clipped.
    unusable = np.zeros_like(padded) if padding is None else np.asarray(padding)
    if padded.mean() < 0.9:
        ends = [image == end for end in (image[~padded].min(), image[~padded].max())]
        unusable = unusable | (padded if _noisy(values, padded) else False)
        unusable = np.logical_or.reduce([unusable, *(end for end in ends if (end & ~padded).sum() > 8)])
    valid = inside & ~ndimage.map_coordinates(unusable, at, order=0, mode="nearest").any(axis=1)
    widths = np.array([_width(*each) for each in zip(profiles, valid, strict=True)])
    return widths[widths > 0], normals[:, widths > 0]


def _noisy(image: Array, padded: Array) -> bool:
    """Whether most of what is not padding lies far from it. In a drawing, only the edges are not flat."""
    return bool((~ndimage.maximum_filter(padded, 25)).sum() > 0.2 * (~padded).sum())


def _steepest_points(image: Array, padded: Array) -> tuple[Array, Array]:
    """An even sample of the pixels where the slope is strong and peaks, and the slope's direction there."""
    slopes = np.array([ndimage.gaussian_filter(image, 1.5, order) for order in ((1, 0), (0, 1))])
    steepness = np.hypot(*slopes)
    floor = max(3 * np.median(steepness), 0.1 * np.quantile(steepness, 0.999), 1e-9)
    points = np.array(np.nonzero((steepness > floor) & ~padded))
    normals = slopes[:, *points] / steepness[*points]
    beside = [ndimage.map_coordinates(steepness, points + way * normals, order=1) for way in (-1, 1)]
    peaks = np.flatnonzero(steepness[*points] >= np.maximum(*beside))
    peaks = peaks[:: -(-len(peaks) // MOST_EDGES) or 1]
    return points[:, peaks], normals[:, peaks]


def _width(profile: Array, valid: Array) -> float:
    """The σ of the step in the middle of a rising `profile`, or 0 unless it is level on both sides."""
    slope, middle = np.diff(profile), len(profile) // 2
    peak = middle - 3 + int(slope[middle - 3 : middle + 3].argmax())
    level = np.flatnonzero(slope < 0.04 * slope[peak])
    if slope[peak] <= 0 or not (level < peak).any() or not (level > peak).any():
        return 0.0
    foot, top = level[level < peak][-1] + 1, level[level > peak][0]
    shelf = max(4, (top - foot) // 3)
    if foot < shelf or top + shelf >= len(profile) or not valid[foot - shelf : top + shelf + 1].all():
        return 0.0
    below, above = profile[foot - shelf : foot + 1], profile[top : top + shelf + 1]
    low, high = below.mean(), above.mean()
    if high - low <= CLEAR * max(np.ptp(below), np.ptp(above)):
        return 0.0
    start, end = np.interp([0.1, 0.9], (profile[foot : top + 1] - low) / (high - low), ACROSS[foot : top + 1])
    return float(end - start) / RISE
