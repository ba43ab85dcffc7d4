"""Encode a restored slice, or its settings, as the bytes of a file."""

from __future__ import annotations

import dataclasses
import io
import json
import uuid
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...checks import as_image
from .. import helper
from ..finding.reader import ScanReader
from ..formats.values import narrow
from ..model import Origin, Scan

SETTINGS_VERSION = 1


def to_png(image: ArrayLike, window: tuple[float, float] | None = None, inverted: bool = False) -> bytes:
    """Encode a slice as an 8-bit grey PNG, for viewing.

    Parameters
    ----------
    image : array, (rows, columns)
    window : (float, float), optional
        The values drawn black and white. Those beyond are clipped. By default, the image's own range.
    inverted : bool, optional
        Draw low values white, as `Scan.inverted` asks.
    """
    from PIL import Image

    values = _as_slice(image).astype(np.float64)
    low, high = (values.min(), values.max()) if window is None else window
    if not -np.inf < low <= high < np.inf:
        raise ValueError(f"The window must be two finite values, the lower first, not {window}.")
    shade = np.clip((values - low) / (high - low), 0, 1) if high > low else (np.sign(values - low) + 1) / 2
    grey = np.rint(255 * shade).astype(np.uint8)
    buffer = io.BytesIO()
    Image.fromarray(255 - grey if inverted else grey).save(buffer, "PNG")
    return buffer.getvalue()


def to_tiff(image: ArrayLike, inverted: bool = False) -> bytes:
    """Encode a slice as an uncompressed float TIFF, in its own units.

    It is float32, which most viewers open, unless that would be off by over a millionth of the image's
    range. `inverted` marks the file as min-is-white, and changes no value.
    """
    import tifffile

    buffer = io.BytesIO()
    photometric = "miniswhite" if inverted else "minisblack"
    tifffile.imwrite(buffer, tiff_values(_as_slice(image)), photometric=photometric, metadata=None)
    return buffer.getvalue()


def tiff_values(image: NDArray[np.floating]) -> NDArray[np.floating]:
    """The image in the precision that a TIFF of it has."""
    return narrow(image, 1e-6 * (float(image.max()) - float(image.min())))


def to_npy(image: ArrayLike) -> bytes:
    """Encode a slice as an NPY file, with its exact values."""
    buffer = io.BytesIO()
    np.save(buffer, _as_slice(image), allow_pickle=False)
    return buffer.getvalue()


def new_uid() -> str:
    """Make a random DICOM UID, under the root for UUIDs."""
    return f"2.25.{uuid.uuid4().int}"


def to_dicom(
    image: ArrayLike,
    scan: Scan | ScanReader | None = None,
    index: int = 0,
    *,
    series_uid: str | None = None,
    description: str = "",
) -> bytes:
    """Encode a restored slice as a derived DICOM image in a new series.

    A CT source gives a CT image, and any other a secondary capture. A DICOM source's patient, study and
    geometry are kept, so the result is as identifiable as the source.

    Parameters
    ----------
    image : array, (rows, columns)
        The restored slice, in the scan's units.
    scan : Scan or ScanReader, optional
        What it was restored from.
    index : int, optional
        Which slice of `scan`. For the one-slice scan that `ScanReader.read` gives, this is 0.
    series_uid : str, optional
        Give every slice of a series the same `new_uid()`. By default the slice has a series to itself.
    description : str, optional
        How the image was made, for its Derivation Description.
    """
    values = _as_slice(image)
    if isinstance(scan, ScanReader):
        scan, index = scan.read(index), 0
    elif scan is None:
        scan, index = Scan(values[None]), 0
    if not -len(scan) <= index < len(scan):
        raise ValueError(f"There is no slice {index}: the index must be from 0 to {len(scan) - 1}.")
    if values.shape != scan.pixels.shape[1:]:
        raise ValueError(f"The image's shape {values.shape} must be the scan's, {scan.pixels.shape[1:]}.")
    if max(values.shape) >= 2**16:
        raise ValueError(f"DICOM holds at most 65535 rows and columns, not {values.shape}. Use TIFF or NPY.")
    if series_uid is not None and not (
        len(series_uid) <= 64 and all(map(str.isdecimal, series_uid.split(".")))
    ):
        raise ValueError(
            f"series_uid must be up to 64 digits and dots, as from new_uid(), not {series_uid!r}."
        )
    origin = scan._origins[index] if scan._origins else Origin(index % len(scan) + 1)
    padding = None if scan.padding is None else (scan.padding[index] & (values == scan.pixels[index]))[None]
    result = dataclasses.replace(scan, pixels=values[None], padding=padding, _origins=(origin,))
    return helper.call(
        "writing.derived.encode", result, series_uid or new_uid(), description, pixels=values.size
    )


def settings_json(
    restoration: Any,
    *,
    blur: str | ArrayLike = "none",
    strength: float = 1.0,
    sigma: float | None = None,
    units: str = "",
) -> bytes:
    """Record what was asked for and what was chosen, as JSON. It names no file and no patient.

    Parameters
    ----------
    restoration : Restoration or Recipe
        What `restore` or `choose_recipe` returned.
    blur : str or array, optional
        The blur as ``--blur`` spells it, or its kernel.
    strength, sigma : float, optional
        As given to `restore`.
    units : str, optional
        The units of the noise level and thresholds: `Scan.units`.
    """
    settings = {
        "format": "eriwsta-settings",
        "version": SETTINGS_VERSION,
        "method": "ERIWSTA+",
        "blur": blur,
        "strength": strength,
        "sigma": sigma,
        "units": units,
        "recipe": dataclasses.asdict(getattr(restoration, "recipe", restoration)),
    }
    return (
        json.dumps(settings, indent=2, allow_nan=False, default=lambda value: value.tolist()) + "\n"
    ).encode()


def _as_slice(image: ArrayLike) -> NDArray[np.floating]:
    checked, values = as_image(image), np.asarray(image)
    return checked if values.dtype in (np.float32, np.float64) else narrow(values)
