"""An image and its kernel in the units that the solver works in, and the way back."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_image, as_kernel
from .blurred_noise import stopband_variance
from .padding import fill, find_padding
from .spectra import response


class Scaled:
    """`observed` = (image − offset) / scale in float32, with a range of 1 and its padding filled in.

    `kernel` is the given one over `gain`, which brings its largest response to 1.
    """

    def __init__(self, image: ArrayLike, kernel: ArrayLike | None, padding: ArrayLike | None) -> None:
        self.image = as_image(image)
        self.kernel, self.gain, self.total = None, 1.0, 1.0
        if kernel is not None:
            taps = as_kernel(kernel, self.image.shape)
            down, across = (np.linspace(-0.5, 0.5, 2 * side + 1) for side in taps.shape)
            self.gain = float(np.copysign(np.abs(response(taps, down, across)).max(), taps.sum()))
            self.kernel, self.total = taps / self.gain, float(taps.sum())
        self.padding = find_padding(self.image, padding)
        values = fill(self.image, self.padding).astype(np.float64)
        # A kernel that sums to nothing removes any offset, so the image it made has none to take away.
        self.keeps_mean = abs(self.total) > 1e-6 * abs(self.gain)
        self.offset = float(np.median(values[:: 1 + len(values) // 256])) if self.keeps_mean else 0.0
        self.scale = float(np.ptp(values) or np.ptp(self.image)) or 1.0
        self.observed = self._scale(values)
        if self.kernel is not None and self.padding.any():
            # A constant background that went through the blur fits the model as it is; filling would not.
            unfilled = self._scale(self.image if padding is None else fill(self.image, np.asarray(padding)))
            misfits = [stopband_variance(x, self.kernel, self.padding) for x in (unfilled, self.observed)]
            if misfits[0] < misfits[1] or self.padding.all():
                self.observed = unfilled

    def _scale(self, values: Array) -> Array:
        return ((values.astype(np.float64) - self.offset) / self.scale).astype(np.float32)

    def unscale(self, restored: Array) -> Array:
        """A restoration of `observed` in the image's own units and precision, with its padding put back."""
        image = restored.astype(np.float64) * (self.scale / self.gain)
        if self.keeps_mean:
            image += self.offset / self.total
        return np.where(self.padding, self.image, image.astype(self.image.dtype))
