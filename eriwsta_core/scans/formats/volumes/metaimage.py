"""Read MetaImage files, with their data attached (.mha) or beside them (.mhd).

The header is lines of "name = value". Its libraries are large, or read only from a path on disk.
"""

import re
from typing import BinaryIO

import numpy as np

from ...model import Limits, Plane
from ..pixel_values import millimetres
from .raw import Raw, raw_planes, volume_array
from .text_headers import Fields, data_files

#: Fields that mean the same. Of those that a header has, the first counts, as in ITK.
_SYNONYMS = (
    ("ElementSpacing", "ElementSize"),
    ("ImagePosition", "Origin", "Offset", "Position"),
    ("TransformMatrix", "Rotation", "Orientation"),
    ("BinaryDataByteOrderMSB", "ElementByteOrderMSB"),
)


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. Channels, and the volumes along further axes, are series of their own."""
    header, name = Fields(), ""
    while name != "ElementDataFile" and (line := file.readline(2**20).decode("utf-8-sig", "replace")):
        if match := re.match(r"\s*([^=:\s][^=:]*)[=:](.*)", line):
            header[name := match[1].strip()] = match[2].replace('"', "").strip()
        elif name and re.match(r"\s*[-+.\d]", line):  # A matrix may have a line for each row.
            header[name] += f" {line.strip()}"
    entry = header["ElementDataFile"]
    spacing, origin, matrix, order = (next(filter(header.get, names), "") for names in _SYNONYMS)

    def says(name: str, default: str = "False") -> bool:
        return header.get(name, default)[:1] in ("T", "t", "1")

    count = header.integers("NDims", high=10)[0]
    sizes, kept = header.integers("DimSize", count), min(count, 3)
    directions = header.numbers(matrix, count**2, 0).reshape(count, count).T[:kept, :kept]
    affine, unit = np.eye(3, 4), millimetres(header.get("DistanceUnits")) or 1.0
    affine[:kept, :kept] = directions if directions.any() else np.eye(kept)
    affine[:kept, 3] = header.numbers(origin, count, 0 if spacing or matrix else np.nan)[:kept] * unit
    steps = header.numbers(spacing, 1 if re.fullmatch(r"[\d.]+", header.get(spacing, "")) else count, np.nan)

    files = () if entry.upper() == "LOCAL" else data_files(entry, file, sizes, limits)
    skip = header.integers("HeaderSize", low=-1)[0]
    function = {"ElementToIntensityFunctionSlope": 1, "ElementToIntensityFunctionOffset": 0}
    slope, intercept = (header.numbers(key).item() if header.get(key) else function[key] for key in function)
    raw = Raw(
        header.dtype("ElementType", says(order)),
        start=skip if skip > 0 else 0 if files else file.tell(),
        skip=min(skip, 0),
        coding="text" if not says("BinaryData", "True") else "deflate" if says("CompressedData") else "raw",
        slope=slope or 1.0,
        intercept=intercept,
        files=files,
    )
    channels = header.integers("ElementNumberOfChannels", low=0)[0] or 1
    letters = ("S" if channels in (3, 4) and raw.dtype == np.uint8 else "C") + "...T".ljust(count, "Q")
    model = Plane("MetaImage", (0, 0), is_anatomical=count > 2 and bool(directions.any()))
    array, affine = volume_array([channels, *sizes], letters, affine, np.resize(steps, kept) * unit, axis)
    return raw_planes(file, model, array, raw, limits, affine)
