"""Read NumPy's NPY files, never unpickling."""

import math
from typing import BinaryIO

import numpy as np

from ...model import Limits, Plane, ScanError
from ..pixel_values import check_dtype
from ..slicing import Array, could_be_colour, find_slices
from .raw import Raw, raw_planes


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe an image or a stack, with or without colour channels last."""
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    check_dtype(dtype)
    raw = Raw(dtype, file.tell(), order="F" if fortran else "C")
    sizes = tuple(size for size in shape if size != 1) if len(shape) > 3 else shape
    if len(sizes) == 2:
        array = Array(sizes, "YX")
    elif len(sizes) == 3 and sizes[2] in (3, 4):
        limits.check_shape(sizes[:2])
        data = file.read(math.prod(sizes) * dtype.itemsize)
        is_colour = could_be_colour(np.frombuffer(data, dtype, len(data) // dtype.itemsize))
        array = find_slices(sizes, "ZYX", axis, colour_at=2, is_colour=is_colour)
    elif len(sizes) == 3:
        array = find_slices(sizes, "ZYX", axis)
    elif len(sizes) == 4 and sizes[3] in (3, 4):
        array = Array(sizes, "ZYXS")
    else:
        raise ScanError(
            f"An array of shape {shape} is not an image. "
            "Save (rows, columns) or (slices, rows, columns), with 3 or 4 colour channels last if any."
        )
    return raw_planes(file, Plane("NPY", (0, 0)), array, raw, limits)
