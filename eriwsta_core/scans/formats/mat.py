"""Read MATLAB .mat files, up to version 7."""

from __future__ import annotations

from typing import BinaryIO

import scipy.io

from ..model import Decoded, Limits, Plane, ScanError, printable
from .values import to_grey

_NUMERIC = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def survey(file: BinaryIO, limits: Limits) -> list[Plane]:
    """Describe each image, in MATLAB's order of axes: rows, columns, colour channels, slices."""
    if scipy.io.matlab.matfile_version(file)[0] == 2:
        raise ScanError("MATLAB's version 7.3 files are not supported. Save the image with save(..., '-v7').")
    images = {}
    for name, shape, kind in scipy.io.whosmat(file):
        if kind not in _NUMERIC or len(shape) > 4 or min(shape[:2]) < 2 or min(shape) < 1:
            continue
        rows, columns, channels, slices = (*shape, 1, 1)[:4]
        if len(shape) == 3 and channels != 3:
            channels, slices = 1, channels
        if channels in (1, 3):
            images[name] = rows, columns, channels, slices
    # Colour maps, kernels and transforms are often saved beside the image.
    images = {name: shape for name, shape in images.items() if min(shape[:2]) > 4} or images
    if not images:
        raise ScanError(
            "The MATLAB file holds no image, or is truncated. "
            "Save a full numeric matrix as a variable of its own, outside any struct or cell."
        )
    planes: list[Plane] = []
    for name, (rows, columns, channels, slices) in images.items():
        limits.check_slices(len(planes) + slices)
        limits.check_shape((rows, columns))
        limits.check_total(slices * rows * columns)
        planes += [
            Plane("MATLAB", (rows, columns), (name, channels), layer=index, variable=printable(name, 64))
            for index in range(slices)
        ]
    return planes


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Read all of one variable."""
    name, channels = plane.address
    samples = scipy.io.loadmat(file, variable_names=[name])[name]
    return to_grey(samples.reshape(*plane.shape, channels, -1).transpose(3, 0, 1, 2))
