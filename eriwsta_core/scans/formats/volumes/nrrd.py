"""Read NRRD files, with their data attached (.nrrd) or beside them (.nhdr).

pynrrd knows too few of the format's spellings, and would open any path and unpack any amount.
"""

import re
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...model import Caution, Limits, Plane, ScanError
from ..pixel_values import check_dtype, millimetres, value_unit
from .raw import Raw, raw_planes, volume_array
from .text_headers import Fields, data_files

_CODINGS = {"raw": "raw", "hex": "hex", "gzip": "deflate", "gz": "deflate", "bzip2": "bzip2", "bz2": "bzip2"}
_CODINGS |= dict.fromkeys(("ascii", "text", "txt"), "text")
_SPATIAL = ("domain", "space", "none", "???")
_NO_ORDER = "The header gives no byte order, so little-endian was assumed."
_NO_UNIT = Caution("The header's unit of length is not a known one, so millimetres were assumed.")


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. Along an axis that is neither space nor colour, each index is a series."""
    header = _header(file)
    sizes = header.integers("sizes", header.integers("dimension", high=16)[0])
    kinds = _words(header, "kinds", len(sizes), "none")
    if (encoding := header["encoding"].lower()) not in _CODINGS:
        raise header.refusal("encoding", "raw, gzip, bzip2, text or hex")
    coding, dtype = _CODINGS[encoding], header.dtype("type", header.get("endian", "").lower() == "big")
    check_dtype(np.dtype(complex) if "complex" in kinds else dtype)
    files = data_files(header["data file"], file, sizes, limits) if "data file" in header else ()
    lines, skip = (header.integers(name, low=-1)[0] for name in ("line skip", "byte skip"))
    if not files:
        all(file.readline() for _ in range(lines))
    elif lines and coding == "deflate":
        raise ScanError("A line skip in a gzipped NRRD data file is not supported. Save one .nrrd file.")
    raw = Raw(dtype, 0 if files else file.tell(), skip, coding, files=files, lines=lines if files else 0)

    space = re.sub(r"ight|eft|(nt|ost|up|nf)erior|[\W_]", "", header.get("space", "").lower())
    sides = space[:3] if re.match("[rl][ap][si]", space) else ""
    spatial, affine, steps = _grid(header, sizes, kinds, sides or "lps")
    letters = ""
    for at, (kind, size) in enumerate(zip(kinds, sizes, strict=True)):
        # ITK writes colours as a vector of bytes.
        is_vector = at == 0 and dtype == np.uint8 and kind.endswith(("vector", *_SPATIAL))
        is_colour = size in (3, 4) and (is_vector or re.fullmatch("(rgba?|3|4)-?color", kind))
        other = "S" if is_colour else "T" if kind == "time" else "Q" if at else "C"
        letters += "." if at in spatial else other
    units = value_unit(header.get("sample units", "").strip('"'))
    is_anatomical = bool(sides) and "space directions" in header
    notices = (_NO_ORDER,) * (dtype.itemsize > 1 and coding != "text" and "endian" not in header)
    lengths = [*_words(header, "space units", 3, "mm"), *np.take(_words(header, "units", 16, "mm"), spatial)]
    notices += (_NO_UNIT,) * (not all(map(millimetres, lengths)))
    model = Plane("NRRD", (0, 0), units=units, notices=notices, is_anatomical=is_anatomical)
    array, affine = volume_array(sizes, letters, affine, steps, axis)
    return raw_planes(file, model, array, raw, limits, affine)


def _header(file: BinaryIO) -> Fields:
    """Read the fields. Their names may be in any case, and without their spaces."""
    header = Fields()
    while (line := file.readline(2**20).decode(errors="replace")).strip():
        name, _, value = (part.strip() for part in line.partition(":"))
        name = re.sub(r"^(space|axis|data|line|byte|sample)(?=\w)", r"\1 ", name.lower())
        name = name.replace("centerings", "centers")
        if ":=" not in line and not name.startswith("#") and header.setdefault(name, value) != value:
            raise header.refusal(name, "given once")
        if name == "data file" and re.match(r"LIST\b(?!\.)", value):
            break
    if not line and "data file" not in header:
        raise ScanError("The NRRD file is truncated: it ends inside its header.")
    return header


def _words(header: Fields, name: str, count: int, default: str) -> list[str]:
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', header.get(name, "").lower())]
    return [word or default for word in [*words, *[""] * count][:count]]


def _scales(header: Fields, name: str, count: int) -> NDArray:
    return np.array([millimetres(unit) or 1.0 for unit in _words(header, name, count, "mm")])


def _grid(header: Fields, sizes: list[int], kinds: list[str], sides: str) -> tuple[list, NDArray, NDArray]:
    """Find the spatial axes, their affine and their steps, in a space that runs towards `sides`."""
    count, affine = len(sizes), np.eye(3, 4)
    spacings, lows, highs = (
        header.numbers(name, count, np.nan) * _scales(header, "units", count)
        for name in ("spacings", "axis mins", "axis maxs")
    )
    # An axis's limits are the outer edges of its cells, or else its first and last nodes.
    is_node = np.array(_words(header, "centers", count, "cell")) == "node"
    spacings = np.where(np.isnan(spacings), (highs - lows) / np.maximum(sizes - is_node, 1), spacings)
    is_spatial = is_named = np.isin(kinds, _SPATIAL)
    is_vague = np.isnan(spacings) | [not millimetres(unit) for unit in _words(header, "units", count, "mm")]
    vector = re.search(r"\(.*?\)", header.get("space directions", "") + header.get("space origin", ""))
    width = min(vector[0].count(",") + 1, 8) if vector else 3  # No space has more axes.
    if has_directions := "space directions" in header:
        header["space directions"] = re.sub("(?i)none", "nan " * width, header["space directions"])
        directions = header.numbers("space directions", count * width).reshape(count, width)
        # A step in time has no length in space. A step of nothing at all only lacks its spacing.
        is_vague = ~directions.any(axis=1)
        is_spatial = (np.linalg.norm(directions[:, :3], axis=1) > 0) | is_vague
    ranked = sorted(np.flatnonzero(is_spatial), key=lambda at: (not is_named[at], is_vague[at]))
    spatial = sorted(ranked[: min(width, 3)])

    scales = [-1 if side in "rai" else 1 for side in sides] * _scales(header, "space units", 3)
    if has_directions or "space origin" in header:
        affine[:width, 3] = np.nan_to_num(header.numbers("space origin", width, 0)[:3] * scales[:width])
    else:
        affine[: len(spatial), 3] = (lows + np.where(is_node, 0, np.nan_to_num(spacings) / 2))[spatial]
    if has_directions:
        known = np.flatnonzero(~is_vague[spatial])
        affine[:width, known] = (directions[spatial, :3] * scales[:width])[known].T
    return spatial, affine, 1.0 - is_vague[spatial] if has_directions else spacings[spatial]
