"""Read an array that follows a header as plain numbers, as in NPY, NIfTI, NRRD and MetaImage files."""

import bz2
import io
import math
import re
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...model import Caution, Decoded, Limits, Payload, Plane, ScanError
from .. import HEAD_BYTES, is_deflated
from ..pixel_values import check_dtype, rescaled
from ..slicing import Array, cut_planes, find_slices

_TRUNCATED = "The {} file is truncated: it is shorter than its header says."
_TOO_LONG = Caution("The data is longer than its header says. Check the size and the type of number there.")
_MADE_UP = Caution("The header lacks the spacing along an axis, so 1 mm was assumed.")


@dataclass(frozen=True, slots=True)
class Raw:
    """Where an array's numbers lie, and how they are written."""

    dtype: np.dtype
    #: Where the data starts in the file that holds it.
    start: int = 0
    #: The bytes to pass over once it is unpacked, or -1 if the numbers are the last bytes.
    skip: int = 0
    #: "raw", "deflate", "bzip2", "hex" or "text".
    coding: str = "raw"
    #: "F" if the first axis varies fastest, "C" if the last does.
    order: str = "F"
    slope: float = 1.0
    intercept: float = 0.0
    #: The files that hold equal shares of the data, where the header's own does not.
    files: tuple[str, ...] = ()
    #: The lines of text before the data in each of them.
    lines: int = field(default=0, repr=False)


def volume_array(
    sizes: list[int], letters: str, affine: NDArray, steps: NDArray, axis: str | None
) -> tuple[Array, NDArray]:
    """Name the axes of a volume that lists columns first, and give its affine as `cut_planes` takes it.

    `letters` has a dot for each spatial axis, and each moves on by its step times its direction in `affine`.
    What the header does not say is NaN.
    """
    letters, steps, origin = letters[: len(sizes)], np.nan_to_num(np.r_[steps, 0, 0][:3]), affine[:, 3]
    if letters.count(".") < 2:
        raise ScanError(f"An array of shape {tuple(sizes)} is not an image: it needs 2 or 3 spatial axes.")
    if letters.count(".") == 2:
        at = letters.rindex(".") + 1
        sizes, letters = [*sizes[:at], 1, *sizes[at:]], f"{letters[:at]}.{letters[at:]}"
    shape = [size for size, letter in zip(sizes, letters, strict=True) if letter == "."]
    is_placed = np.isfinite(origin).all() or (steps < 0).any()
    is_made_up = (steps == 0) & np.greater(shape, 1) & is_placed  # Better than losing the place too.
    origin = np.nan_to_num(origin) if is_placed else origin
    affine = np.c_[affine[:, :3] * (steps + is_made_up), origin].astype(float)
    way = find_slices(shape, "XYZ", axis, is_firm=True, steps=np.linalg.norm(affine[:, :3], axis=0).tolist())
    notices = way.notices + (_MADE_UP,) * bool(is_made_up.any())
    return Array(tuple(sizes), letters.replace(".", "{}").format(*way.axes), way.choices, notices), affine


def raw_planes(
    file: BinaryIO, model: Plane, array: Array, raw: Raw, limits: Limits, affine: NDArray | None = None
) -> list[Plane]:
    """Describe every slice. The other arguments are those of `cut_planes`."""
    check_dtype(raw.dtype)
    file.seek(raw.start)
    if raw.coding == "raw" and model.format != "NPY" and not raw.files and is_deflated(file.read(HEAD_BYTES)):
        raw = replace(raw, coding="deflate")  # It was packed after its header was written.
    slow_first = zip(array.axes, array.shape, strict=True)
    letters = "".join(letter for letter, size in slow_first if size > 1)[:: 1 if raw.order == "C" else -1]
    is_whole = raw.coding not in ("raw", "deflate") or not re.fullmatch("[^YXS]*[YXS]*", letters)
    planes = cut_planes(model, array, raw, limits, is_whole, affine)

    shares = max(len(raw.files), 1)
    size = max(raw.skip, 0) + math.prod(array.shape) * raw.dtype.itemsize // shares
    if len(planes) % shares or (is_whole and shares > 1):
        raise ScanError("The header's data files must each hold as many whole slices, of one channel.")
    if raw.coding != "raw" or raw.files:
        limits.check_bytes(size * shares, "Unpacked, the volume is")
    elif file.seek(0, io.SEEK_END) < raw.start + size:
        raise ScanError(_TRUNCATED.format(model.format))
    if raw.coding != "deflate" and not raw.files:
        return planes
    deflated_at = raw.start if raw.coding == "deflate" else None
    payloads = [Payload(name, deflated_at, size, raw.coding == "raw") for name in raw.files or [""]]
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
    file.seek(0 if raw.coding == "deflate" else raw.start)
    all(file.readline() for _ in range(raw.lines))
    start, skip, spare = file.tell(), max(raw.skip, 0), 0
    if raw.coding == "text":
        samples = np.fromstring(file.read()[skip:].replace(b",", b" "), sep=" ")[:count].astype(raw.dtype)
    elif raw.coding == "hex":
        samples = np.frombuffer(bytes.fromhex("".join(file.read()[skip:].decode().split())), raw.dtype, count)
    else:
        if raw.coding == "bzip2":
            file, start = io.BytesIO(bz2.BZ2File(file).read(skip + count * width)), 0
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
