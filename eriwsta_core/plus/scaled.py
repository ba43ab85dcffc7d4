"""An image and its kernel in the units that the solver works in, and the way back."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_image, as_kernel
from .blurred_noise import stopband_variance
from .missing import impute, margins
from .noise import flat_tiles
from .padding import fill, find_padding
from .progress import Progress, split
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
    kernel : array or None
        The given one over `gain`, which brings its largest response to 1.
    """

    def __init__(
        self, image: ArrayLike, kernel: ArrayLike | None, padding: ArrayLike | None, progress: Progress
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
        progress(0.0)

        values = fill(self.image, self.padding).astype(np.float64)
        # A kernel that sums to nothing removes any offset, so the image it made has none to take away.
        self.keeps_mean = abs(self.total) > 1e-6 * abs(self.gain)
        self.offset = float(np.median(values[:: 1 + len(values) // 256])) if self.keeps_mean else 0.0
        self.scale = float(np.ptp(values)) or largest or 1.0
        self.observed, self.missing, self.corner = self._scale(values), self.padding, (0, 0)
        self.guessed = False
        if self.kernel is not None:
            self._suit_blur(self.kernel, progress)

    def unscale(self, restored: Array) -> Array:
        """A restoration of `observed` in the image's own units and precision, with its padding put back."""
        (top, left), (rows, columns) = self.corner, self.image.shape
        image = restored[top : top + rows, left : left + columns].astype(np.float64) * (
            self.scale / self.gain
        )
        if self.keeps_mean:
            image += self.offset / self.total
            # A blur multiplies a constant region by the kernel's sum, and does nothing else to it.
            image[self.padding] = self.image[self.padding] / self.total
        kept = self.padding if abs(self.total - 1) < 1e-3 else self.given
        return np.where(kept, self.image, image.astype(self.image.dtype))

    def _scale(self, values: Array) -> Array:
        return ((values.astype(np.float64) - self.offset) / self.scale).astype(np.float32)

    def _suit_blur(self, kernel: Array, progress: Progress) -> None:
        parts = split(progress, [1, 1])
        if self.padding.any():
            filled = impute(self.observed, self.padding, kernel, next(parts))
            # A constant background that went through the blur suits it exactly, and is better left alone.
            unfilled = self._scale(self.image)
            misfit, plain_misfit = (stopband_variance(x, kernel, self.padding) for x in (filled, unfilled))
            drawing = not flat_tiles(self.observed, self.padding).any()
            self.guessed = bool(self.given.any() or (misfit < plain_misfit and not drawing))
            self.observed = filled if self.guessed else unfilled
        widths = margins(self.observed, kernel)
        if np.any(widths):
            self.guessed = True
            beyond = np.pad(np.zeros_like(self.padding), widths, constant_values=True)
            self.observed = impute(np.pad(self.observed, widths, "symmetric"), beyond, kernel, next(parts))
            self.missing, self.corner = beyond | np.pad(self.padding, widths), (widths[0][0], widths[1][0])
