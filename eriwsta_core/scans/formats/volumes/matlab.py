"""Read MATLAB .mat files: up to version 7 with SciPy, and version 7.3, which is HDF5, with h5py."""

import contextlib
import io
import math
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io
from numpy.typing import NDArray

from ...model import Decoded, Limits, Plane, ScanError, printable
from ..slicing import Array, could_be_colour, cut_planes, find_slices

_WIDTHS = {"double": 8, "single": 4, "logical": 1}
_WIDTHS |= {f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)}


class _Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]
    kind: str
    #: How many indices along each axis must be unpacked to read one, or None if all must.
    chunks: tuple[int, ...] | None = None


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each image, in MATLAB's order of axes: rows, columns, colour channels, slices."""
    arrays = [each for each in _variables(file) if each.kind in _WIDTHS and 2 <= len(each.shape) <= 4]
    images = [each for each in arrays if min(each.shape) > 0 and min(each.shape[:2]) > 1]
    # Colour maps, kernels and transforms are often saved beside the image.
    images = [each for each in images if sorted(each.shape)[-2] > 4] or images
    if not images:
        raise ScanError(
            "The MATLAB file holds no image, or is truncated. "
            "Save a full numeric matrix as a variable of its own, outside any struct or cell."
        )
    planes: list[Plane] = []
    for name, shape, kind, chunks in images:
        limits.check_bytes(math.prod(shape) * _WIDTHS[kind], "Unpacked, the variable is")
        if len(shape) != 3:
            array = Array(shape, "YX" if len(shape) == 2 else "YXSZ" if shape[2] in (1, 3) else "YXZQ")
        elif shape[2] == 3:
            limits.check_shape((shape[0], shape[1]))
            is_colour = could_be_colour(_load(file, name, (slice(None),)))
            array = find_slices(shape, "YXZ", axis, colour_at=2, is_colour=is_colour)
        else:
            array = find_slices(shape, "YXZ", axis)
        is_whole = chunks is None or ("Z" in array.axes and chunks[array.axes.index("Z")] > 8)
        planes += cut_planes(Plane("MATLAB", (0, 0), part=printable(name, 64)), array, name, limits, is_whole)
        limits.check_listed(len(planes))
    return planes


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Read one slice where the file allows it, and otherwise all of one variable."""
    cut = plane.address
    return cut.decode(_load(file, cut.store, cut.index))


def _version(file: BinaryIO) -> int:
    return (4, 5, 7)[scipy.io.matlab.matfile_version(file)[0]]


def _hdf5(file: BinaryIO) -> Any:
    import h5py

    return h5py.File(file, "r")


def _load(file: BinaryIO, name: str, index: tuple[int | slice, ...]) -> NDArray:
    if _version(file) < 7:
        return scipy.io.loadmat(file, variable_names=[name])[name][index]
    with _hdf5(file) as root:  # HDF5 lists the axes in reverse.
        samples = root[name][(..., *index[::-1])].T
    return samples["real"] + 1j * samples["imag"] if samples.dtype.names else samples


def _variables(file: BinaryIO) -> Iterator[_Variable]:
    if (version := _version(file)) == 4:
        yield from (_Variable(*each) for each in scipy.io.whosmat(file))
    elif version == 5:
        # SciPy cannot list an object, such as a string or a table, so it is shown one variable at a time.
        file.seek(0)
        head = file.read(128)
        while len(tag := file.read(8)) == 8:
            length = struct.unpack("<II" if head.endswith(b"IM") else ">II", tag)[1]
            start = file.read(min(length, 4096))
            file.seek(length - len(start), io.SEEK_CUR)
            with contextlib.suppress(TypeError):
                yield _Variable(*scipy.io.whosmat(io.BytesIO(head + tag + start))[0])
    else:
        with _hdf5(file) as root:
            for name in root:
                # Links and outside storage would read other files.
                if type(root.get(name, getlink=True)).__name__ != "HardLink":
                    continue
                node = root[name]
                if hasattr(node, "chunks") and not (node.external or node.is_virtual):
                    kind = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
                    yield _Variable(name, node.shape[::-1], kind, (node.chunks or (1,) * node.ndim)[::-1])
