"""Read MetaImage files, with their data attached (.mha) or beside them (.mhd).

The header is lines of "name = value". Its libraries are large, or read only from a path on disk.
"""

from __future__ import annotations

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...model import Limits, Plane, ScanError, printable
from ..pixel_values import millimetres
from .raw import Raw, data_files, decode, raw_planes, volume_array

__all__ = ["decode", "survey"]

_TYPES = {"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8"}
_TYPES |= {f"U{name}": code.replace("i", "u") for name, code in _TYPES.items()}
_TYPES |= {"FLOAT": "f4", "DOUBLE": "f8"}


class _Header(dict[str, str]):
    def __missing__(self, name: str) -> str:
        raise ScanError(f"The MetaImage header lacks {name}.")

    def numbers(self, *names: str, default: list[float]) -> list[float]:
        """The numbers in the first of these fields, which are names for one thing."""
        text = next((self[name] for name in names if self.get(name)), None)
        return default if text is None else [float(word.replace(",", ".")) for word in text.split()]

    def says(self, name: str, default: str = "False") -> bool:
        return self.get(name, default)[:1] in ("T", "t", "1")


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. Channels, and the volumes along a fourth axis, are series of their own."""
    header = _Header()
    while "ElementDataFile" not in header:  # Always the last field.
        if not (line := file.readline(2**20)):
            raise ScanError("The MetaImage file is truncated: it ends inside its header.")
        name, _, value = line.decode("utf-8-sig", "replace").partition("=")
        header[name.strip()] = value.strip()
    sizes = [int(size) for size in header["DimSize"].split()][: int(header["NDims"])]
    kind = header["ElementType"].removeprefix("MET_").removesuffix("_ARRAY")
    if kind not in _TYPES or len(sizes) > 4:
        raise ScanError(f"A MetaImage of type {printable(kind, 20)} with {len(sizes)} axes is not supported.")
    is_big = header.says("BinaryDataByteOrderMSB") or header.says("ElementByteOrderMSB")
    dtype = np.dtype(_TYPES[kind]).newbyteorder(">" if is_big else "<")
    channels, affine = int(header.get("ElementNumberOfChannels", 1)), _affine(header, len(sizes))
    array = volume_array(sizes[:3], affine, axis).between(
        {"S" if channels in (3, 4) and dtype == np.uint8 else "C": channels},
        dict(zip("T", sizes[3:], strict=False)),
    )

    entry, skip = header["ElementDataFile"], int(header.get("HeaderSize", 0))
    files = () if entry.upper() == "LOCAL" else data_files(entry, file, limits)
    coding = "deflate" if header.says("CompressedData") else "raw"
    raw = Raw(
        dtype,
        start=skip if skip > 0 else 0 if files else file.tell(),
        skip=min(skip, 0),
        coding=coding if header.says("BinaryData", "True") else "text",
        slope=header.numbers("ElementToIntensityFunctionSlope", default=[1])[0] or 1.0,
        intercept=header.numbers("ElementToIntensityFunctionOffset", default=[0])[0],
        files=files,
    )
    is_anatomical = len(sizes) > 2 and bool({"TransformMatrix", "Rotation", "Orientation"} & set(header))
    return raw_planes(
        file, Plane("MetaImage", (0, 0), is_anatomical=is_anatomical), array, raw, limits, affine
    )


def _affine(header: _Header, count: int) -> NDArray:
    matrix = header.numbers("TransformMatrix", "Rotation", "Orientation", default=[*np.eye(count).flat])
    steps = header.numbers("ElementSpacing", "ElementSize", default=[np.nan] * count)[:count]
    origin = header.numbers("Offset", "Position", "Origin", default=[0.0] * count)
    kept = min(count, 3)
    affine = np.zeros((3, 4))
    affine[:kept, :kept] = (np.reshape(matrix, (count, count)).T * steps)[:kept, :kept]
    affine[:kept, 3] = origin[:kept]
    return affine * (millimetres(header.get("DistanceUnits")) or 1.0)
