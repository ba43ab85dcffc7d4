"""Read NRRD files, with their data attached (.nrrd) or beside them (.nhdr)."""

from __future__ import annotations

import io
from typing import Any, BinaryIO

import nrrd
import numpy as np
from numpy.typing import NDArray

from ...model import Limits, Plane, ScanError, printable
from ..pixel_values import millimetres, value_unit
from .raw import Raw, data_files, decode, raw_planes, volume_array

__all__ = ["decode", "survey"]

_CODINGS = {"raw": "raw", "gzip": "deflate", "gz": "deflate", "bzip2": "bzip2", "bz2": "bzip2"}
_CODINGS |= dict.fromkeys(("ascii", "text", "txt"), "text")
_SPATIAL = ("domain", "space", "none", "???")
_COLOURS = ("rgb-color", "rgba-color", "3-color", "4-color")
#: The signs that turn each anatomical space into DICOM's.
_SIGNS = {"ras": (-1, -1, 1), "right-anterior-superior": (-1, -1, 1)}
_SIGNS |= {"las": (1, -1, 1), "left-anterior-superior": (1, -1, 1)}


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. pynrrd parses the header, but would open any path and unpack any amount."""
    header, files = _header(file, limits)
    sizes = header["sizes"].tolist()
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * len(sizes))]
    if "space directions" in header:
        spatial = np.flatnonzero(np.isfinite(header["space directions"]).all(axis=1)).tolist()[:3]
    else:
        spatial = [at for at, kind in enumerate(kinds) if kind in _SPATIAL][:3]
    if (
        len(spatial) < 2
        or spatial[-1] - spatial[0] >= len(spatial)
        or spatial[0] > 1
        or sizes[spatial[-1] + 2 :]
    ):
        raise ScanError("The NRRD file is not an image: it needs 2 or 3 spatial axes that follow each other.")
    affine = _affine(header, spatial)
    is_colour = kinds[0] in _COLOURS or (sizes[0] in (3, 4) and _dtype(header) == np.uint8)
    array = volume_array([sizes[at] for at in spatial], affine, axis).between(
        {"S" if is_colour and sizes[0] <= 4 else "C": sizes[0]} if spatial[0] else {},
        {"T" if kinds[-1] == "time" else "Q": size for size in sizes[spatial[-1] + 1 :]},
    )

    if (encoding := header["encoding"].lower()) not in _CODINGS:
        raise ScanError(f"The NRRD encoding {printable(encoding, 20)} is not supported. Use raw or gzip.")
    if lines := header.get("line skip", header.get("lineskip", 0)):
        if files:
            raise ScanError("A line skip in an NRRD data file is not supported. Save it as one .nrrd file.")
        all(file.readline() for _ in range(lines))
    skip = header.get("byte skip", header.get("byteskip", 0))
    raw = Raw(_dtype(header), 0 if files else file.tell(), skip, _CODINGS[encoding], files=files)
    units = value_unit(header.get("sample units", "").strip('"'))
    space = header.get("space", "").lower()
    model = Plane("NRRD", (0, 0), units=units, is_anatomical=space.startswith(("r", "l")))
    return raw_planes(file, model, array, raw, limits, affine)


def _header(file: BinaryIO, limits: Limits) -> tuple[dict[str, Any], tuple[str, ...]]:
    """Read the fields, and the names of the data files if there are any."""
    lines: list[bytes] = []
    files: tuple[str, ...] = ()
    while (line := file.readline(2**20)).strip():
        field, _, value = line.partition(b":")
        if field in (b"data file", b"datafile"):
            files = data_files(value.decode(errors="replace").strip(), file, limits)
        elif not value.startswith(b"="):  # The others are comments of the form key:=value.
            lines.append(line.replace("µ".encode(), b"u").replace("μ".encode(), b"u"))
    if not line and not files:
        raise ScanError("The NRRD file is truncated: it ends inside its header.")
    return nrrd.read_header(lines), files


def _dtype(header: dict[str, Any]) -> np.dtype:
    """Have pynrrd read one number of the header's type."""
    one = {"dimension": 1, "sizes": np.array([1]), "encoding": "raw", "type": header["type"]}
    return nrrd.read_data(one | {"endian": header.get("endian", "little")}, io.BytesIO(bytes(8))).dtype


def _affine(header: dict[str, Any], spatial: list[int]) -> NDArray:
    affine = np.zeros((3, 4))
    if "space directions" in header:
        directions = header["space directions"][spatial, :3]
        width = directions.shape[1]
        affine[:width, : len(spatial)] = directions.T
        affine[:width, 3] = header.get("space origin", np.zeros(width))[:3]
        signs = _SIGNS.get(header.get("space", "").lower().removesuffix("-time"), (1, 1, 1))
        scales = [millimetres(unit) or 1.0 for unit in [*header.get("space units", []), "", "", ""][:3]]
        return affine * np.multiply(signs, scales)[:, None]
    affine[:, 3] = np.nan
    for column, at in enumerate(spatial if "spacings" in header else []):
        unit = header["units"][at] if "units" in header else "mm"
        affine[column, column] = header["spacings"][at] * (millimetres(unit) or 1.0)
    return affine
