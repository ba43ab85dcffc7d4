"""Turn stored samples into upright, grey, floating-point slices."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..model import Decoded, Origin, ScanError

_LUMA = (0.299, 0.587, 0.114)  # ITU-R BT.601, as in DICOM and JPEG.


def check_dtype(dtype: np.dtype) -> None:
    """Refuse anything but real numbers."""
    if dtype.hasobject:
        raise ScanError(
            "The file holds pickled Python objects, which are never loaded. Save a numeric array."
        )
    if dtype.kind == "c":
        raise ScanError("The image holds complex numbers. Save its magnitude or its real part.")
    if dtype.kind not in "buif":
        raise ScanError("The file holds text, dates or records, not an image. Save an array of numbers.")


def narrow(values: NDArray, tolerance: float = 0.0) -> NDArray[np.floating]:
    """Convert to native float32, or to float64 if float32 would be off by more than `tolerance`."""
    with np.errstate(over="ignore", invalid="ignore"):
        single = np.ascontiguousarray(values, dtype=np.float32)
        if np.can_cast(values.dtype, np.float32) or not (abs(values - single) > tolerance).any():
            return single
        return np.ascontiguousarray(values, dtype=np.float64)


def to_grey(samples: NDArray, notices: tuple[str, ...] = ()) -> Decoded:
    """Convert (slices, rows, columns, channels) samples: grey or RGB, each with or without alpha."""
    check_dtype(samples.dtype)
    channels = samples.shape[-1]
    grey, tolerance, whole = samples[..., 0], 0.0, samples.dtype.kind in "ui"
    if channels in (2, 4):
        notices += ("The alpha (transparency) channel was ignored.",)
    if channels >= 3:
        if all(np.array_equal(grey, samples[..., channel]) for channel in (1, 2)):
            notices += ("The file is stored in colour with equal channels, and was read as grey.",)
        else:
            notices += ("Colour was converted to grey (0.299 red + 0.587 green + 0.114 blue).",)
            grey = np.zeros(grey.shape)
            for channel, weight in enumerate(_LUMA):
                grey += np.float64(weight) * samples[..., channel]
            tolerance = np.inf if np.can_cast(samples.dtype, np.float32) else 0.0
    return Decoded(narrow(grey, tolerance), notices, Origin(rescale=(1.0, 0.0) if whole else None))


def upright_shape(rows: int, columns: int, orientation: int) -> tuple[int, int]:
    """The shape of a picture once its EXIF orientation is applied."""
    return (columns, rows) if orientation in (5, 6, 7, 8) else (rows, columns)


def upright(samples: NDArray, orientation: int) -> NDArray:
    """Apply an EXIF or TIFF orientation (1 to 8) to the first two axes."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    return samples[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
