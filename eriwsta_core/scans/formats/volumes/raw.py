"""Read an array that follows a header as plain numbers, as in NPY, NIfTI, NRRD and MetaImage files."""

from __future__ import annotations

import bz2
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...model import Caution, Decoded, Limits, Payload, Plane, ScanError
from ..pixel_values import check_dtype, rescaled
from ..slicing import Array, cut_planes, find_slices

_TRUNCATED = "The {} file is truncated: it is shorter than its header says."
_TOO_LONG = Caution("The data is longer than its header says. Check the size and the type of number there.")


@dataclass(frozen=True, slots=True)
class Raw:
    """Where an array's numbers lie, and how they are written."""

    dtype: np.dtype
    #: Where the data starts in the file that holds it.
    start: int = 0
    #: The bytes to pass over once it is unpacked, or -1 if the numbers are the last bytes.
    skip: int = 0
    #: "raw", "deflate", "bzip2" or "text".
    coding: str = "raw"
    #: "F" if the first axis varies fastest, "C" if the last does.
    order: str = "F"
    slope: float = 1.0
    intercept: float = 0.0
    #: The files that hold equal shares of the data, where the header's own does not.
    files: tuple[str, ...] = ()


def raw_planes(
    file: BinaryIO, model: Plane, array: Array, raw: Raw, limits: Limits, affine: NDArray | None = None
) -> list[Plane]:
    """Describe every slice. The other arguments are those of `cut_planes`."""
    check_dtype(raw.dtype)
    slow_first = zip(array.axes, array.shape, strict=True)
    letters = "".join(letter for letter, size in slow_first if size > 1)[:: 1 if raw.order == "C" else -1]
    is_whole = raw.coding in ("bzip2", "text") or not re.fullmatch("[^YXS]*[YXS]*", letters)
    planes = cut_planes(model, array, raw, limits, is_whole, affine)

    shares = max(len(raw.files), 1)
    size = max(raw.skip, 0) + math.prod(array.shape) * raw.dtype.itemsize // shares
    if len(planes) % shares or (is_whole and shares > 1):
        raise ScanError("The header's data files must each hold the same number of whole slices.")
    if raw.coding != "raw" or raw.files:
        limits.check_bytes(size * shares, "Unpacked, the volume is")
    elif file.seek(0, io.SEEK_END) < raw.start + size:
        raise ScanError(_TRUNCATED.format(model.format))
    if raw.coding != "deflate" and not raw.files:
        return planes
    deflated_at = raw.start if raw.coding == "deflate" else None
    payloads = [Payload(name, deflated_at, size) for name in raw.files or [""]]
    return [replace(plane, payload=payloads[_locate(plane)[0]]) for plane in planes]


def _locate(plane: Plane) -> tuple[int, int, int]:
    """Which data file holds the plane, how many numbers come before it there, and how many are there."""
    raw, shape = plane.address.store, plane.address.array.shape
    corner = [at if isinstance(at, int) and plane.layer is None else 0 for at in plane.address.index]
    share = math.prod(shape) // max(len(raw.files), 1)
    return *divmod(int(np.ravel_multi_index(corner, shape, order=raw.order)), share), share


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Read one slice, or a whole series whose slices are interleaved. Deflated data comes unpacked."""
    cut = plane.address
    raw, shape = cut.store, cut.array.shape
    if plane.layer is None:
        shape = tuple(size for size, at in zip(shape, cut.index, strict=True) if at == slice(None))
    _, before, share = _locate(plane)
    count, width = math.prod(shape), raw.dtype.itemsize
    start = 0 if raw.coding == "deflate" else raw.start
    spare = 0
    file.seek(start)
    if raw.coding == "text":
        file.seek(max(raw.skip, 0), io.SEEK_CUR)
        samples = np.fromstring(file.read().replace(b",", b" "), sep=" ")[:count].astype(raw.dtype)
    else:
        if raw.coding == "bzip2":
            file, start = io.BytesIO(bz2.BZ2File(file).read(max(raw.skip, 0) + count * width)), 0
        last = file.seek(0, io.SEEK_END) - share * width
        first = last if raw.skip < 0 else start + raw.skip
        spare = last - first
        file.seek(max(first, 0) + before * width)
        data = file.read(count * width) if first >= start else b""
        samples = np.frombuffer(data, raw.dtype, len(data) // width)
    if samples.size < count:
        raise ScanError(_TRUNCATED.format(plane.format))
    samples = samples.reshape(shape, order=raw.order)
    decoded = cut.decode(samples if plane.layer is None else samples[cut.index])
    if spare >= max(plane.shape[1] * width, 16):  # Less than a row is a line end, or padding.
        decoded = replace(decoded, notices=(*decoded.notices, _TOO_LONG))
    return rescaled(decoded, raw.slope, raw.intercept)


def volume_array(shape: Sequence[int], affine: NDArray, axis: str | None) -> Array:
    """Name the two or three spatial axes of a format that lists columns first."""
    if len(shape) not in (2, 3):
        raise ScanError(f"An array of shape {tuple(shape)} is not an image: it needs 2 or 3 spatial axes.")
    steps = np.linalg.norm(affine[:, :3], axis=0).tolist()
    return find_slices((*shape, 1)[:3], "XYZ", axis, is_firm=True, steps=steps)


def data_files(entry: str, lines: BinaryIO, limits: Limits) -> tuple[str, ...]:
    """Expand a header's data file: a name, "LIST" with the names in `lines`, or "s%03d.raw 1 80 1"."""
    if re.fullmatch(r"LIST(\s+\d+D?)?", entry, re.IGNORECASE):
        names = [line.strip() for line in lines.read(2**24).decode(errors="replace").splitlines()]
        return tuple(filter(None, names))
    if match := re.fullmatch(r"([^%]*%\d{0,2}[di][^%]*?)\s+(-?\d+)\s+(-?\d+)(?:\s+(-?\d+))?(\s+\d+)?", entry):
        first, last, step = int(match[2]), int(match[3]), int(match[4] or 1)
        numbers = range(first, last + (1 if step > 0 else -1), step)
        limits.check_files(len(numbers))
        return tuple(match[1] % number for number in numbers)
    return (entry,)
