"""An image and its kernel in the units that the solver works in, and the way back."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..checks import Array, as_image, as_kernel
from .missing import stand_in
from .padding import fill, find_clipped, find_padding, is_drawing
from .progress import Meter
from .spectra import response

LARGEST = 1e300


class Scaled:
    """The checked arguments of `restore`, ready for the solver.

    Attributes
    ----------
    observed : float32 array
        (image − offset) / scale, which has a range of 1. Its padding is filled in, and it has a margin if
        the image was cropped after its blur.
    missing : boolean array
        The pixels of `observed` that were filled in.
    guessed : bool
        Whether deblurring relies on those stand-ins.
    limits : two arrays or numbers
        The least and the most that the result may be, where the image was clipped.
    kernel : array or None
        The given one over `gain`, which brings its largest response to 1.
    """

    def __init__(
        self, image: ArrayLike, kernel: ArrayLike | None, padding: ArrayLike | None, meter: Meter
    ) -> None:
        self.image = as_image(image)
        if (largest := float(np.abs(self.image).max())) > LARGEST:
            raise ValueError(f"image values must be in the range ±{LARGEST:g}, got one of size {largest:g}")
        self.kernel, self.gain, self.total = None, 1.0, 1.0
        if kernel is not None:
            taps = as_kernel(kernel, self.image.shape)
            down, across = (np.linspace(-0.5, 0.5, 2 * side + 1) for side in taps.shape)
            self.gain = float(np.copysign(np.abs(response(taps, down, across)).max(), taps.sum()))
            self.kernel, self.total = taps / self.gain, float(taps.sum())
        self.padding = find_padding(self.image, padding)
        self.given = np.zeros_like(self.padding) if padding is None else np.asarray(padding)
        meter.pulse()

        values = fill(self.image, self.padding).astype(np.float64)
        # A kernel that sums to nothing removes any offset, so the image it made has none to take away.
        self.keeps_mean = abs(self.total) > 1e-6 * abs(self.gain)
        self.offset = float(np.median(values[:: 1 + len(values) // 256])) if self.keeps_mean else 0.0
        self.scale = float(np.ptp(values)) or largest or 1.0
        self.observed, self.missing, self.corner = self._scale(values), self.padding, (0, 0)
        self.guessed = False
        self.limits: tuple[Array | float, Array | float] = -np.inf, np.inf
        if self.kernel is not None:
            self._suit_blur(self.kernel, meter)

    def unscale(self, restored: Array) -> Array:
        """A restoration of `observed` in the image's own units and precision, with its padding put back."""
        image = restored[self._inner].astype(np.float64) * (self.scale / self.gain)
        if self.keeps_mean:
            image += self.offset / self.total
            # A blur multiplies a constant region by the kernel's sum, and does nothing else to it.
            image[self.padding] = self.image[self.padding] / self.total
        kept = self.given
        if abs(self.total - 1) < 1e-3:
            kept, image = self.padding, image.clip(*self.limits)
        return np.where(kept, self.image, image.astype(self.image.dtype))

    def unscale_noise(self, relative: Array, sigma: float) -> Array:
        """A map of the noise over its typical `sigma`, as a map in the image's units. Padding has none."""
        noise = np.where(self.padding, 0, relative[self._inner].astype(np.float64) * sigma)
        return noise.astype(self.image.dtype)

    @property
    def _inner(self) -> tuple[slice, slice]:
        (top, left), (rows, columns) = self.corner, self.image.shape
        return np.s_[top : top + rows, left : left + columns]

    def _scale(self, values: Array) -> Array:
        return ((values.astype(np.float64) - self.offset) / self.scale).astype(np.float32)

    def _ceiling(self, image: Array, over: Array, under: Array) -> Array:
        """The most that a result may be: the value of the clipped pixels `over`, or less beside a region.

        How far a clipped region goes beyond its bound is a guess: the foot of a large, far step looks like
        that of a small, near one. So the pixels beside it may neither move towards it nor overshoot.
        """
        ceiling = np.where(
            ndimage.maximum_filter(under & self.padding, 9),
            ndimage.maximum_filter(image, 5),
            image[over].min(initial=np.inf),
        )
        return np.where(ndimage.maximum_filter(over & self.padding, 5), image, ceiling)

    def _suit_blur(self, kernel: Array, meter: Meter) -> None:
        """Put stand-ins wherever `observed` is not what the blur made."""
        unfilled = self._scale(self.image)
        if not self.given.any() and is_drawing(self.observed, self.padding):
            # Its constant regions went through the blur like the rest.
            self.observed, free, under, over = unfilled, self.given, self.given, self.given
        else:
            under, over = find_clipped(fill(self.image, self.given))
            under, over = under & ~self.given, over & ~self.given
            free = self.padding & ~under & ~over
            self.limits = -self._ceiling(-self.image, under, over), self._ceiling(self.image, over, under)
        low, high = np.where(free | under, -np.inf, unfilled), np.where(free | over, np.inf, unfilled)
        self.observed, margins = stand_in(self.observed, low, high, kernel, meter)
        self.corner = margins[0][0], margins[1][0]
        guessed = np.pad(low < high, margins, constant_values=True)
        self.guessed, self.missing = bool(guessed.any()), guessed | np.pad(self.padding, margins)
