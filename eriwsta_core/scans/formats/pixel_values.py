"""Turn stored samples into upright, grey, floating-point slices."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..model import Decoded, Origin, ScanError, counted

_LUMA = (0.299, 0.587, 0.114)  # ITU-R BT.601, as in DICOM and JPEG.
_MILLIMETRES = {"m": 1e3, "cm": 10.0, "mm": 1.0, "um": 1e-3, "nm": 1e-6, "pm": 1e-9, "dm": 100.0}
_MILLIMETRES |= {"in": 25.4, "inch": 25.4, "inches": 25.4, "å": 1e-7, "\\u00c5": 1e-7, "angstrom": 1e-7}


def check_dtype(dtype: np.dtype) -> None:
    """Refuse anything but real numbers."""
    if dtype.hasobject:
        raise ScanError("The file holds pickled Python objects, which are never loaded. Save plain numbers.")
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


def rescaled(decoded: Decoded, slope: float, intercept: float) -> Decoded:
    """Turn stored values into the file's units."""
    if (slope, intercept) == (1, 0):
        return decoded
    whole = decoded.origin.rescale is not None
    values = decoded.pixels.astype(np.float64) * slope + intercept
    origin = Origin(rescale=(abs(slope), intercept) if whole else None)
    return replace(decoded, pixels=narrow(values, abs(slope) / 100 if whole else 0.0), origin=origin)


def finite(decoded: Decoded, may_be_blank: Callable[[], bool], is_masked: bool) -> Decoded:
    """Take the NaNs around a field of view as padding, and refuse any other value that is not finite.

    A slice of nothing but NaN is refused too, unless it `may_be_blank`. If it `is_masked`, all are padding.
    """
    image = decoded.pixels[0]
    if not (bad := ~np.isfinite(image)).any():
        return decoded
    from scipy import ndimage

    regions, _ = ndimage.label(np.pad(np.isnan(image), 1, constant_values=True), np.ones((3, 3)))
    outside: NDArray[np.bool_] = regions[1:-1, 1:-1] == regions[0, 0]
    if is_masked:
        outside = np.isnan(image)
    elif outside.sum() < min(image.shape) or (bad.all() and not may_be_blank()):
        outside[:] = False  # So few are dead pixels.
    if count := int((bad & ~outside).sum()):
        raise ScanError(
            f"The image holds {counted(count, 'NaN or infinite value')}. All must be finite, except for "
            "NaNs around the field of view."
        )
    return Decoded(
        np.where(outside, 0 if bad.all() else image[~outside].min(), image)[None],
        decoded.notices + ("The NaNs around the field of view were taken as padding.",) * (not is_masked),
        replace(decoded.origin, is_nan_padded=True),
        outside[None] if decoded.padding is None else decoded.padding | outside,
    )


def millimetres(unit: object) -> float | None:
    """The length of a unit such as "cm", "µm" or "microns", or None. A µ may have been lost in decoding."""
    name = re.sub(r"\\u00b5|\\u03bc|[µμ\ufffd]|micro", "u", str(unit).strip().lower())
    name = re.sub(r"met(er|re)s?$|(?<=^u)ns?$", "m", name)
    return _MILLIMETRES.get(name.replace("milli", "m").replace("centi", "c").replace("nano", "n"))


def value_unit(text: object) -> str:
    """Tidy the unit that a file gives its values. A word for "none", or odd text, gives ""."""
    unit = str(text or "").strip()
    if unit.upper() == "HU" or unit.lower().startswith("hounsfield"):
        return "HU"
    return unit if re.fullmatch(r"(?!gr[ae]y |none$)[^\W_](?:[^\W_]|[ /%^.-]){0,15}", unit, re.I) else ""


def exif_orientation(exif: bytes) -> int:
    """The orientation, from 1 to 8, in a block of EXIF data."""
    from PIL import Image

    with contextlib.suppress(Exception):  # Damaged EXIF data does not spoil the pixels.
        tags = Image.Exif()
        tags.load(exif)
        return int(tags.get(0x0112, 1))
    return 1


def upright_shape(rows: int, columns: int, orientation: int) -> tuple[int, int]:
    """The shape of a picture once its EXIF orientation is applied."""
    return (columns, rows) if orientation in (5, 6, 7, 8) else (rows, columns)


def upright(samples: NDArray, orientation: int) -> NDArray:
    """Apply an EXIF or TIFF orientation (1 to 8) to the first two axes."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    return samples[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
