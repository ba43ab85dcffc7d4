"""Read NumPy's NPY files, never unpickling."""

from __future__ import annotations

import io
import math
from typing import BinaryIO

import numpy as np

from ..model import Decoded, Limits, Plane, ScanError
from .values import check_dtype, to_grey


def survey(file: BinaryIO, limits: Limits) -> list[Plane]:
    """Describe an array of (rows, columns), with or without slices before and colour channels after."""
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    check_dtype(dtype)
    full = shape if len(shape) > 2 and shape[-1] in (1, 3, 4) else (*shape, 1)
    if len(full) < 3 or min(full) < 1 or sum(size > 1 for size in full[:-3]) > 1:
        raise ScanError(
            f"An array of shape {shape} is not an image. "
            "Save (rows, columns) or (slices, rows, columns), with 3 or 4 colour channels last if any."
        )
    slices, (rows, columns, channels) = math.prod(full[:-3]), full[-3:]
    limits.check_slices(slices)
    limits.check_shape((rows, columns))
    start, length = file.tell(), rows * columns * channels * dtype.itemsize
    if file.seek(0, io.SEEK_END) < start + slices * length:
        raise ScanError("The NPY file is truncated: it is shorter than its header says.")
    notices: tuple[str, ...] = ()
    if slices > columns and slices == rows:
        notices = (f"The array of shape {shape} was read with its slices along the first axis.",)
    if fortran:  # The slices are interleaved, so the array is read whole.
        limits.check_total(slices * rows * columns)
        whole = (start, dtype, (slices, rows, columns, channels), "F", notices)
        return [Plane("NPY", (rows, columns), whole, layer=index) for index in range(slices)]
    return [
        Plane(
            "NPY",
            (rows, columns),
            (start + index * length, dtype, (1, rows, columns, channels), "C", notices),
        )
        for index in range(slices)
    ]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Read one slice, or all of an array in Fortran order."""
    start, dtype, shape, order, notices = plane.address
    file.seek(start)
    samples = np.frombuffer(file.read(math.prod(shape) * dtype.itemsize), dtype)
    return to_grey(samples.reshape(shape, order=order), notices)
