"""The blur of an image, from its edges or from a measured point spread function.

From its foot to its steepest point, a step that has been through a Gaussian of width σ rises by √(π/2)·σ
times its slope there. An edge may be soft by nature, or cross the slice at a slant, but none can be sharper
than the blur. So the sharpest edges tell.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...checks import Array, as_image
from ..preparing.padding import find_clipped, find_padding, is_drawing, looks_noisy, with_padding

HALF_AREA = np.sqrt(np.pi / 2)
SPACING = 0.5
ACROSS = np.arange(-20, 20.1, SPACING)  # Where an edge's profile is sampled, in pixels.
ALONG = np.array([-1.5, -0.5, 0.5, 1.5])  # Profiles side by side are averaged.
SMOOTHING = 0.7  # It calms the noise in a profile, and is taken out of the width afterwards.
NARROWEST, WIDEST = 0.3, 4.5
MOST_EDGES, FEWEST_EDGES = 800, 12
LARGEST_SPOT = 64  # Pixels across. A larger one is a picture of something else.
CLEAR = 8.0  # Half of a usable edge is this many times as high as the ripple beside it.
SHARPEST = 0.2  # The quantile of the edges' widths that is reported: lower ones are mostly noise.
# A stated width is clearly too much when it is this many times what a third of the edges show.
OVERSTATED, OVERSTATED_ON_WALLS = 1.15, 1.6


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
    >>> round(estimate_blur(degrade(shepp_logan(256), gaussian_kernel(1), 1e-3)), 1)
    1.0
    """
    widths, _, _ = _edges(*with_padding(image, padding))
    if len(widths) < FEWEST_EDGES:
        raise ValueError(
            "The blur cannot be estimated, because this image has no clear edge between two even regions. "
            "Give the blur's width, or a measured point spread function."
        )
    return float(np.quantile(widths, SHARPEST))


def overstated(image: Array, kernel: Array, padding: Array) -> tuple[float, float] | None:
    """The width of `kernel` and that of the image's edges, if the first is clearly more; otherwise None.

    Each edge is compared with the kernel's width in its own direction, so that a smear can be judged too.
    """
    if kernel.min() < -0.05 * kernel.max():  # It sharpens, and has no width.
        return None
    widths, normals, walls = _edges(image, padding)
    if len(widths) < FEWEST_EDGES:
        return None
    spread = np.cov(np.indices(kernel.shape).reshape(2, -1), aweights=kernel.clip(0).ravel(), ddof=0)
    stated = np.sqrt(np.einsum("ie,ij,je->e", normals, spread, normals))
    telling = np.argsort(stated / widths)[2 * len(widths) // 3]
    too_wide = stated[telling] > (OVERSTATED_ON_WALLS if walls else OVERSTATED) * widths[telling]
    return (float(stated[telling]), float(widths[telling])) if too_wide else None


def psf_kernel(image: ArrayLike) -> Array:
    """A kernel from a measured point spread function, such as the image of a thin wire or a bead.

    The background is taken away, the spot is cut out about its centre, and the result sums to one. An image
    that sums to one already, or is 7 × 7 at most, is taken whole. Its pixels must be the size of the scan's.

    >>> y, x = np.ogrid[-10:30, -25:15]
    >>> psf_kernel(100 + 500 * np.exp(-(x**2 + y**2) / 2)).shape
    (9, 9)
    """
    spot = as_image(image, "the point spread function").astype(np.float64)
    even = max(spot.shape) <= LARGEST_SPOT // 2 and not np.ptp(spot)
    if spot.sum() > 0 and (abs(spot.sum() - 1) < 1e-3 or max(spot.shape) <= 7 or even):
        return spot / spot.sum()
    rim = np.concatenate([spot[0], spot[-1], spot[:, 0], spot[:, -1]])
    spot = spot - np.median(rim)
    ripple = 1.5 * np.median(np.abs(rim - np.median(rim)))
    parts, _ = ndimage.label(np.abs(spot) > max(3 * ripple, 1e-3 * spot.max()), np.ones((3, 3)))
    core = parts == parts.flat[spot.argmax()]
    bright = spot.max() > max(CLEAR * ripple, -spot.min())
    alone = spot[core].sum() > spot[parts > 0].sum() / 2
    if not (bright and alone and np.ptp(np.argwhere(core), axis=0).max() < LARGEST_SPOT):
        raise ValueError(
            "A point spread function must show one bright spot, small and on an even background."
        )
    rows, columns = np.round(ndimage.center_of_mass(spot.clip(0) * core)).astype(int)
    down, across = np.abs(np.argwhere(core) - (rows, columns)).max(axis=0) + 1
    kernel = np.pad(spot, [(down, down), (across, across)])[rows:, columns:][: 2 * down + 1, : 2 * across + 1]
    return kernel / kernel.sum()


def _edges(image: Array, unusable: Array) -> tuple[Array, Array, bool]:
    """The clear edges' widths as a Gaussian's σ, their normals as (2, edges), and whether walls count."""
    # The step to padding is no edge, and one that clipping cut short looks sharper than it is.
    if not is_drawing(image, padded := find_padding(image, unusable)) or looks_noisy(image, padded):
        unusable = np.logical_or.reduce([padded, *find_clipped(image)])
    values = (image / (np.abs(image).max() or 1)).astype(np.float64)
    points, normals = _steepest_points(values, unusable)
    along = np.array([-normals[1], normals[0]])[..., None, None] * ALONG[:, None]
    at = points[..., None, None] + normals[..., None, None] * ACROSS + along
    profiles = ndimage.map_coordinates(values, at, order=3, mode="nearest").mean(axis=1)
    valid = ndimage.map_coordinates(~unusable, at, order=0, mode="constant").all(axis=1)
    profiles = ndimage.gaussian_filter1d(profiles, SMOOTHING / SPACING, axis=1)
    pairs = [[_width(p, v), _width(-p[::-1], v[::-1])] for p, v in zip(profiles, valid, strict=True)]
    sides = np.reshape(pairs, (-1, 2))
    # A thin wall is level on one side only, and reads a fifth narrow. It serves when there are few steps.
    steps = sides.all(axis=1)
    walls = bool(steps.sum() < 4 * FEWEST_EDGES)
    chosen = sides.any(axis=1) if walls else steps
    widths = sides[chosen].sum(axis=1) / (sides[chosen] > 0).sum(axis=1)
    return np.sqrt(np.maximum(widths**2 - SMOOTHING**2, NARROWEST**2)), normals[:, chosen], walls


def _steepest_points(image: Array, unusable: Array) -> tuple[Array, Array]:
    """An even sample of the pixels where the slope is strong and peaks, and the slope's direction there."""
    slopes = np.array([ndimage.gaussian_filter(image, 1.5, order) for order in ((1, 0), (0, 1))])
    steepness = np.hypot(*slopes)
    counted = steepness[~ndimage.maximum_filter(unusable, 9)]
    quiet, steep = np.quantile(counted, [0.25, 0.999]) if counted.size else (np.inf, np.inf)
    # Noise alone is 7 times as steep as its lower quartile about once in a million pixels.
    points = np.array(np.nonzero((steepness > max(7 * quiet, 0.1 * steep, 1e-9)) & ~unusable))
    normals = slopes[:, *points] / steepness[*points]
    beside = [ndimage.map_coordinates(steepness, points + way * normals, order=1) for way in (-1, 1)]
    peaks = np.flatnonzero(steepness[*points] >= np.maximum(*beside))
    peaks = peaks[:: -(-len(peaks) // MOST_EDGES) or 1]
    return points[:, peaks], normals[:, peaks]


def _width(profile: Array, valid: Array) -> float:
    """The σ of the edge amid a rising `profile`, from its lower half. It is 0 unless that starts level."""
    slope, middle = np.diff(profile), len(profile) // 2
    peak = middle - 3 + int(slope[middle - 3 : middle + 3].argmax())
    before, steepest, after = slope[peak - 1 : peak + 2]
    level = np.flatnonzero(slope[:peak] < 0.04 * steepest)
    if steepest <= max(before, after, 0) - 1e-12 or not len(level):
        return 0.0
    foot = level[-1] + 1
    start = foot - max(4, (peak - foot) // 2)
    if start < 0 or not valid[foot - 2 : peak + 4].all():
        return 0.0
    centre = peak + 0.5 + (after - before) / (2 * (2 * steepest - before - after) + 1e-30)
    shelf = profile[start : foot + 1]
    height = np.interp(centre, np.arange(len(profile)), profile) - shelf.mean()
    width = float(height / steepest * SPACING / HALF_AREA)
    return width if height > CLEAR * np.ptp(shelf) and width < WIDEST else 0.0
