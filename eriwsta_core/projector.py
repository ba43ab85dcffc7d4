"""Parallel-beam CT: the projector, filtered back-projection, and simulated scans with few views."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .checks import Array, as_image, as_shape, number, whole
from .compiled.rays import LANES, BackProjection, Projection

#: Simulated rays cross a grid this many times finer than the solver's. Odd, so that the two share centres.
FINER = 3


class Projector:
    """Line integrals through an image, in units of its pixels, with a bin as wide as a pixel.

    The geometry is that of ``skimage.transform.radon(image, angles).T``: the image turns about its pixel
    (rows // 2, columns // 2), and at 0° the rays run down its columns. No matrix is stored.

    Parameters
    ----------
    size
        The image's side, or its rows and columns.
    angles
        Of the views, in degrees, in any order. Those that look like radians get a warning.
    centre
        Where the axis of rotation falls on the detector, in bins from the first. By default, bins // 2.
    bins
        The detector's width. By default the image's, which sees all of the inscribed circle.

    Examples
    --------
    >>> Projector(4, [0, 90]).forward(np.eye(4)[:, ::-1] * [1, 2, 3, 4]).round(6)
    array([[1., 2., 3., 4.],
           [0., 1., 2., 3.]])
    """

    def __init__(
        self,
        size: int | tuple[int, ...],
        angles: ArrayLike,
        centre: float | None = None,
        *,
        bins: int | None = None,
    ) -> None:
        self.shape = as_shape("size", size)
        self.angles = _as_angles(angles)
        self.bins = max(self.shape) if bins is None else whole("bins", bins, 1)
        middle = self.bins // 2 if centre is None else centre
        self.centre = number("centre, in bins from the first,", middle, 0, self.bins - 1)

    def forward(self, image: ArrayLike) -> Array:
        """The sinogram, with a row for each view and a column for each bin."""
        pixels = as_image(image, "image", self.shape)
        return _apply(self.rays(pixels.dtype)[0], pixels, (self.angles.size, self.bins))

    def adjoint(self, sinogram: ArrayLike) -> Array:
        """The exact transpose of `forward`: each view smeared back across the image."""
        views = self.as_sinogram(sinogram)
        return _apply(self.rays(views.dtype)[1], views, self.shape)

    def fbp(self, sinogram: ArrayLike) -> Array:
        """Filtered back-projection, with a Hann window. What the detector does not see all round is zero."""
        views = self.as_sinogram(sinogram)
        hann = np.cos(np.pi * np.fft.rfftfreq(2 * self.bins)) ** 2
        rays = self.rays(views.dtype, self._ramp() * hann)[1]._replace(smooth=True)
        image = _apply(rays, views * self._shares().astype(views.dtype)[:, None], self.shape)
        down, across = (np.arange(side) - side // 2 for side in self.shape)
        image[np.hypot(down[:, None], across) > min(self.centre + 1, self.bins - self.centre)] = 0
        return image

    def weighting(self) -> Array:
        """The response of the filter through which `solve` measures the misfit of each view.

        Projection passes coarse structure far more strongly than fine, so plain steps restore fine
        detail slowly. The square root of the ramp evens that out. It levels off at the frequency beyond which
        the views no longer overlap, where a ramp would only shorten the step and stress the noise.
        """
        return np.sqrt(np.minimum(self._ramp(), self.angles.size / (np.pi * max(self.shape))))

    def rays(self, dtype: DTypeLike, response: Array | None = None) -> tuple[Projection, BackProjection]:
        """`forward` and `adjoint` in the form that the solver's loop takes, filtered by `response`."""
        across, down = np.cos(np.radians(self.angles)), -np.sin(np.radians(self.angles))
        by_rows = np.abs(across) >= np.abs(down)
        between, along = np.where(by_rows, (down, across), (across, down))
        taps = (
            np.empty(0)
            if response is None
            else np.pad(np.fft.fftshift(np.fft.irfft(response))[1:], (0, LANES))
        )
        forward = Projection(*self.shape, self.centre, by_rows, between / along, along, taps.astype(dtype))
        return forward, BackProjection(forward)

    def as_sinogram(self, sinogram: ArrayLike) -> Array:
        """`sinogram` as an array of this projector's views and bins, or a ValueError that says why not."""
        views, shape = as_image(sinogram, "sinogram"), (self.angles.size, self.bins)
        if views.shape != shape:
            hint = "; transpose it" if views.shape == shape[::-1] else ""
            raise ValueError(f"the sinogram must have shape (views, bins) = {shape}, got {views.shape}{hint}")
        return views

    def _ramp(self) -> Array:
        """|f| in cycles a bin, from Ram-Lak's taps: sampling |f| itself would lose the image's mean."""
        apart = np.abs(np.fft.fftfreq(2 * self.bins, 1 / (2 * self.bins))).round()
        taps = np.where(apart % 2, -1 / (np.pi * np.maximum(apart, 1)) ** 2, 0.25 * (apart == 0))
        return np.fft.rfft(taps).real

    def _shares(self) -> Array:
        """Each view's share of the half turn, in radians. The widest gap counts as views that are missing."""
        folded = (self.angles % 180).round(6) % 180
        directions, which, repeats = np.unique(folded, return_inverse=True, return_counts=True)
        gaps = np.diff(directions, append=directions[0] + 180)
        gaps = np.minimum(gaps, np.sort(gaps)[-2:][0])
        return (np.pi * (gaps + np.roll(gaps, 1)) / (2 * gaps.sum() * repeats))[which]


class FewViews(NamedTuple):
    """A simulated scan, in the order that `sweep` and `tune` take it."""

    sinogram: Array
    projector: Projector
    truth: Array


def few_views(
    image: ArrayLike, size: int = 128, views: int = 32, arc: float = 180.0, noise: float = 1e-3, seed: int = 0
) -> FewViews:
    """Scan `image` from `views` angles spread over `arc` degrees, to be reconstructed `size` pixels a side.

    The rays cross a grid three times finer than the solver's, so the data are not the solver's own model,
    which would flatter it. Pass the finest image that you have. The detector is wide enough to see the
    corners, and the white noise's standard deviation is `noise` times the largest ray.

    >>> from eriwsta_core import shepp_logan
    >>> sinogram, projector, truth = few_views(shepp_logan(384), size=128, views=32)
    >>> sinogram.shape, truth.shape
    ((32, 185), (128, 128))
    """
    fine = _finer(image, size)
    truth = _coarser(fine)
    count = whole("views", views, 1)
    angles = number("arc", arc, high=360, above=True) * np.arange(count) / count
    bins = 2 * math.ceil(math.hypot(*truth.shape) / 2) + 3
    # With an odd number of pixels a side, both grids turn about the same point.
    odd = np.pad(fine, [(0, FINER * (1 - side % 2)) for side in truth.shape])
    rays = Projector(odd.shape, angles, bins=FINER * bins).forward(odd)
    clean = rays.reshape(count, bins, FINER).mean(axis=2) / FINER
    draws = np.random.default_rng(whole("seed", seed)).standard_normal(clean.shape)
    sinogram = clean + number("noise", noise) * np.abs(clean).max() * draws
    return FewViews(sinogram.astype(truth.dtype), Projector(truth.shape, angles, bins=bins), truth)


def views_truth(image: ArrayLike, size: int = 128) -> Array:
    """The truth of `few_views` alone: `image` with `size` pixels on its longer side."""
    return _coarser(_finer(image, size))


def _finer(image: ArrayLike, size: int) -> Array:
    from PIL import Image

    source = as_image(image)
    scale = whole("size", size, 1) / max(source.shape)
    rows, columns = (FINER * max(1, round(side * scale)) for side in source.shape)
    fine = Image.fromarray(source.astype(np.float32)).resize((columns, rows), Image.Resampling.BICUBIC)
    return np.clip(np.array(fine, source.dtype), source.min(), source.max())


def _coarser(fine: Array) -> Array:
    return fine.reshape(-1, FINER, fine.shape[1] // FINER, FINER).mean(axis=(1, 3))


def _apply(rays: Projection | BackProjection, values: Array, shape: tuple[int, ...]) -> Array:
    out = np.empty(shape, values.dtype)
    rays.apply(values.ravel(), out.ravel())
    return out


def _as_angles(angles: ArrayLike) -> Array:
    given = np.asarray(angles)
    if given.ndim != 1 or not given.size or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise ValueError(f"angles must be a list of one or more finite numbers of degrees, got {angles!r}")
    degrees = given.astype(np.float64)
    if degrees.size > 2 and (degrees % 1).any() and np.ptp(degrees) < 6.3 and abs(degrees).max() < 10:
        warnings.warn(
            f"angles are in degrees, but these {degrees.size} span only {np.ptp(degrees):.3g}, as radians "
            "would; if they are, pass np.degrees(angles)",
            stacklevel=3,
        )
    return degrees
