"""Orthonormal wavelet transforms W of images of any size.

Coefficients have the image's shape, laid out as `pywt.coeffs_to_array` does: the coarse band top left.
Where a side is odd, its last sample passes into the coarse band as it is, which keeps W orthonormal.
"""

import numpy as np
import pywt

from .checks import Array, whole
from .compiled.haar import Analysis, Synthesis

# The only border mode in which PyWavelets' inverse is also the adjoint.
MODE = "periodization"


class Wavelet:
    """The transform with `levels` levels of the orthogonal PyWavelets wavelet `name`."""

    def __init__(self, name: str, levels: int, shape: tuple[int, ...]) -> None:
        self.filters = _orthogonal_filters(name)
        deepest = (min((side for side in shape if side > 1), default=2) - 1).bit_length()
        levels = whole(f"levels, for an image of shape {tuple(shape)},", levels, 1, deepest)
        #: The shape of the coarse band before each level, and after the last.
        self.shapes = [(-(-shape[0] // 2**level), -(-shape[1] // 2**level)) for level in range(levels + 1)]
        even_haar = self.filters.dec_len == 2 and all(side % 2**levels == 0 for side in shape)
        sizes = int(shape[0]), int(shape[1]), levels
        #: W and Wᵀ in the form that the solver's loop takes, where there is one.
        self.compiled = (Synthesis(*sizes), Analysis(*sizes)) if even_haar else None

    def analyse(self, image: Array) -> Array:
        """Wᵀ·image: from pixels to coefficients."""
        if self.compiled:
            return self._apply(self.compiled[1], image)
        bands = image.copy()
        for rows, columns in self.shapes[:-1]:
            self._split(bands[:rows, :columns])
            self._split(bands[:rows, :columns].T)
        return bands

    def synthesise(self, bands: Array) -> Array:
        """W·bands: from coefficients to pixels."""
        if self.compiled:
            return self._apply(self.compiled[0], bands)
        image = bands.copy()
        for rows, columns in reversed(self.shapes[:-1]):
            self._merge(image[:rows, :columns].T)
            self._merge(image[:rows, :columns])
        return image

    def _apply(self, transform: Analysis | Synthesis, values: Array) -> Array:
        if values.shape != self.shapes[0]:
            raise ValueError(f"this wavelet takes arrays of shape {self.shapes[0]}, got shape {values.shape}")
        values = np.ascontiguousarray(values, np.result_type(values, np.float32))
        out = np.empty_like(values)
        transform.apply(values.ravel(), out.ravel())
        return out

    def _split(self, block: Array) -> None:
        """One level along the rows of `block`, in place."""
        half, odd = divmod(block.shape[1], 2)
        if half:
            low, high = pywt.dwt(block[:, : 2 * half], self.filters, MODE)
            block[:, half : half + odd] = block[:, 2 * half :]
            block[:, :half], block[:, half + odd :] = low, high

    def _merge(self, block: Array) -> None:
        """The inverse of `_split`."""
        half, odd = divmod(block.shape[1], 2)
        if half:
            pairs = pywt.idwt(block[:, :half], block[:, half + odd :], self.filters, MODE)
            block[:, 2 * half :] = block[:, half : half + odd]
            block[:, : 2 * half] = pairs


def _orthogonal_filters(name: str) -> pywt.Wavelet:
    allowed = "use haar, or one of the db, sym or coif families, such as db4"
    if not isinstance(name, str) or name.lower() not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"wavelet {name!r} is not a discrete PyWavelets wavelet; {allowed}")
    filters = pywt.Wavelet(name)
    if not filters.orthogonal:
        raise ValueError(
            f"wavelet {name!r} is biorthogonal, and the solver needs an orthogonal one; {allowed}"
        )
    if abs(np.dot(filters.dec_lo, filters.dec_lo) - 1) > 1e-8:
        raise ValueError(f"wavelet {name!r} is only roughly orthogonal, so the cost could rise; {allowed}")
    return filters
