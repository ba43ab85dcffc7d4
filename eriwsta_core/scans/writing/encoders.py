"""Encode a restored slice as the bytes of a file."""

import io
import uuid
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...checks import as_image
from .. import decoding_process
from ..formats.pixel_values import narrow
from ..model import SIGNATURE, Origin, Plane, Scan, is_uid
from ..reading.reader import ScanReader
from .stacks import Stack, check_nifti, write_stack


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
    from PIL import Image, PngImagePlugin

    values = _as_slice(image).astype(np.float64)
    low, high = (values.min(), values.max()) if window is None else window
    if not -np.inf < low <= high < np.inf:
        raise ValueError(f"The window must be two finite values, the lower first, not {window}.")
    shade = np.clip((values - low) / (high - low), 0, 1) if high > low else (np.sign(values - low) + 1) / 2
    grey = np.rint(255 * shade).astype(np.uint8)
    buffer, text = io.BytesIO(), PngImagePlugin.PngInfo()
    text.add_text("Software", SIGNATURE)
    Image.fromarray(255 - grey if inverted else grey).save(buffer, "PNG", pnginfo=text)
    return buffer.getvalue()


def to_tiff(
    image: ArrayLike, inverted: bool = False, *, scan: Scan | ScanReader | None = None, index: int = 0
) -> bytes:
    """Encode a slice as an uncompressed float TIFF, in its own units.

    It is float32, which most viewers open, unless that would be off by over a millionth of the image's
    range. `inverted` marks the file as min-is-white, and changes no value. Given the `scan` and `index` that
    it was restored from, it keeps their spacing, units and NaN padding.
    """
    result = _result(image, scan, index)
    return _packed("tiff", [replace(result, inverted=inverted or result.inverted)])


def to_npy(image: ArrayLike, *, scan: Scan | ScanReader | None = None, index: int = 0) -> bytes:
    """Encode a slice as an NPY file, with its exact values. Given its `scan`, NaN padding is NaN again."""
    return to_part(image, "npy", scan, index)


def to_nifti(
    image: ArrayLike, scan: Scan | ScanReader | None = None, index: int = 0, *, compress: bool = True
) -> bytes:
    """Encode a slice, or a whole stack, as a NIfTI file that overlays the `scan` it came from.

    `image` is the slice at `index`, or has all the scan's slices as `Scan.pixels` does. The precision is that
    of `to_tiff`. The result is a .nii.gz file, or without `compress` a .nii file.

    Raises
    ------
    ValueError
        If one affine cannot place the slices, as when the gaps between them are uneven.
    """
    if np.ndim(image) != 3:
        results = [_result(image, scan, index)]
    elif scan is not None and len(scan) != len(np.asarray(image)):
        raise ValueError(f"The stack must have the scan's {len(scan)} slices, not {len(np.asarray(image))}.")
    else:
        results = [_result(each, scan, at if scan else 0) for at, each in enumerate(np.asarray(image))]
    check_nifti([_plane(result) for result in results])
    return _packed("nifti", results, compress)


def _packed(format: str, results: list[Scan], compress: bool = False) -> bytes:
    images, buffer = [_floats(result, is_exact=False) for result in results], io.BytesIO()
    dtype = np.result_type(*{image.dtype for image in images})
    write_stack(buffer, format, Stack(images, [_plane(result) for result in results], dtype), compress)
    return buffer.getvalue()


def to_part(image: ArrayLike, format: str, scan: Scan | ScanReader | None, index: int = 0) -> bytes:
    """Encode as NPY the values that a stack in `format` holds for this slice."""
    buffer = io.BytesIO()
    np.save(buffer, _floats(_result(image, scan, index), is_exact=format == "npy"), allow_pickle=False)
    return buffer.getvalue()


def _floats(result: Scan, is_exact: bool) -> NDArray[np.floating]:
    image = result.pixels[0]
    if not is_exact:
        image = narrow(image, 1e-6 * (float(image.max()) - float(image.min())))
    if result.padding is None or not result._origins[0].is_nan_padded:
        return image
    return np.where(result.padding[0], np.nan, image)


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

    A CT, MR or PET source gives an image of that kind, and any other a secondary capture. All of a DICOM
    source's header that still applies is kept, so the result is as identifiable as the source.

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
    result = _result(image, scan, index)
    values = result.pixels[0]
    if max(values.shape) >= 2**16:
        raise ValueError(f"DICOM holds at most 65535 rows and columns, not {values.shape}. Use TIFF or NPY.")
    if series_uid is not None and not is_uid(series_uid):
        raise ValueError(f"series_uid must be a valid DICOM UID, as from new_uid(), not {series_uid!r}.")
    uids = series_uid or new_uid(), new_uid()
    return decoding_process.call(
        "writing.derived_dicom.encode", result, *uids, description, pixels=values.size
    )


def _result(image: ArrayLike, scan: Scan | ScanReader | None, index: int) -> Scan:
    """The restored `image` as a scan of one slice, with all else from its source."""
    values = _as_slice(image)
    if isinstance(scan, ScanReader):
        scan, index = scan.read(index), 0
    elif scan is None:
        scan, index = Scan(values[None]), 0
    if not -len(scan) <= index < len(scan):
        raise ValueError(f"There is no slice {index}: the index must be from 0 to {len(scan) - 1}.")
    if values.shape != scan.pixels.shape[1:]:
        raise ValueError(f"The image's shape {values.shape} must be the scan's, {scan.pixels.shape[1:]}.")
    origin = scan._origins[index] if scan._origins else Origin(index % len(scan) + 1)
    padding = None if scan.padding is None else (scan.padding[index] & (values == scan.pixels[index]))[None]
    return replace(scan, pixels=values[None], padding=padding, _origins=(origin,))


def _plane(result: Scan) -> Plane:
    plane, shape = result._origins[0].plane or Plane("", (0, 0)), result.pixels[0].shape
    return replace(plane, shape=shape, units=result.units, spacing=result.spacing, inverted=result.inverted)


def _as_slice(image: ArrayLike) -> NDArray[np.floating]:
    is_whole = isinstance(image, np.ndarray) and image.ndim == 2 and image.dtype.kind in "biu"
    return as_image(narrow(np.asarray(image)) if is_whole else image)
