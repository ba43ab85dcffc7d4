"""An image and its kernel in the units that the solver works in, and the way back."""

import numpy as np
from numpy.typing import ArrayLike

from ...checks import Array, as_kernel
from ..spectra import response
from .padding import fill, find_padding, with_padding

LARGEST = 1e300


class Scaled:
    """The checked arguments of `restore`, ready for the solver. For a blur, `stand_ins` completes them.

    Attributes
    ----------
    observed : float32 array
        (image − offset) / scale, which has a range of 1. Its padding is filled in, and it has a margin if
        the image was cropped after its blur.
    missing : boolean array
        The pixels of `observed` that were filled in.
    guessed : bool
        Whether deblurring relies on those stand-ins.
    beside_metal : boolean array or None
        The pixels of `observed` near stand-ins that go far above the image's range, if there are any.
    limits : two arrays or numbers
        The least and the most that the result may be, where the image was clipped.
    kernel : array or None
        The given one over `gain`, which brings its largest response to 1.
    """

    def __init__(self, image: ArrayLike, kernel: ArrayLike | None, padding: ArrayLike | None) -> None:
        self.image, self.given = with_padding(image, padding)
        self._masked = image.copy() if isinstance(image, np.ma.MaskedArray) else None
        if (largest := float(np.abs(self.image).max())) > LARGEST:
            raise ValueError(f"image values must be in the range ±{LARGEST:g}, got one of size {largest:g}")
        self.kernel, self.gain, self.total = None, 1.0, 1.0
        if kernel is not None:
            taps = as_kernel(kernel, self.image.shape)
            down, across = (np.linspace(-0.5, 0.5, 2 * side + 1) for side in taps.shape)
            self.gain = float(np.copysign(np.abs(response(taps, down, across)).max(), taps.sum()))
            self.kernel, self.total = taps / self.gain, float(taps.sum())
        self.padding = find_padding(self.image, self.given)

        values = fill(self.image, self.padding).astype(np.float64)
        # A kernel that sums to nothing removes any offset, so the image it made has none to take away.
        self.keeps_mean = abs(self.total) > 1e-6 * abs(self.gain)
        self.offset = float(np.median(values[:: 1 + len(values) // 256])) if self.keeps_mean else 0.0
        self.scale = float(np.ptp(values)) or largest or 1.0
        self.observed, self.missing, self.corner = self.rescale(values), self.padding, (0, 0)
        self.guessed = False
        self.beside_metal: Array | None = None
        self.limits: tuple[Array | float, Array | float] = -np.inf, np.inf

    def unscale(self, restored: Array) -> Array:
        """A restoration of `observed` in the image's own units and precision, with its padding put back."""
        image = restored[self.inner].astype(np.float64) * (self.scale / self.gain)
        if self.keeps_mean:
            image += self.offset / self.total
            # A blur multiplies a constant region by the kernel's sum, and does nothing else to it.
            image[self.padding] = self.image[self.padding] / self.total
        kept = self.given
        if abs(self.total - 1) < 1e-3:
            kept, image = self.padding, image.clip(*self.limits)
        return np.where(kept, self.image, image.astype(self.image.dtype))

    def masked(self, result: Array) -> Array:
        """`result` as a masked array if the image was one, with the same fill value and hidden values."""
        if (source := self._masked) is None:
            return result
        values = np.where(source.mask, source.data, result).astype(result.dtype)
        return np.ma.array(values, mask=source.mask, fill_value=source.fill_value, copy=True)

    def unscale_noise(self, relative: Array, sigma: float) -> Array:
        """A map of the noise over its typical `sigma`, as a map in the image's units. Padding has none."""
        noise = np.where(self.padding, 0, relative[self.inner].astype(np.float64) * sigma)
        return noise.astype(self.image.dtype)

    @property
    def inner(self) -> tuple[slice, slice]:
        """Where the image lies in `observed`."""
        (top, left), (rows, columns) = self.corner, self.image.shape
        return np.s_[top : top + rows, left : left + columns]

    def rescale(self, values: Array) -> Array:
        """Values in the image's units, in those of `observed`."""
        return ((values.astype(np.float64) - self.offset) / self.scale).astype(np.float32)
