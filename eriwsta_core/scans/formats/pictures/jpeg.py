"""Read JPEG files, of 8 to 16 bits."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import JpegImagePlugin

from ...model import Decoded, Limits, Plane, ScanError
from ..pixel_values import exif_orientation, to_grey, upright, upright_shape

_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC} | {0xF7}


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe the picture from its header."""
    try:
        rows, columns, bits, exif = jpeg_header(file)
    except struct.error:
        raise ScanError("The JPEG file is truncated: it ends inside its header.") from None
    orientation = exif_orientation(exif)
    shape = upright_shape(rows, columns, orientation)
    return [Plane("JPEG", shape, (orientation, bits), window=(0.0, 255.0) if bits <= 8 else None)]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode the picture at its full depth."""
    orientation, bits = plane.address
    data = file.read()
    if data.rfind(b"\xff\xd9") < data.find(b"\xff\xda") or b"\xff\xda" not in data:
        raise ScanError("The JPEG file is truncated: it ends inside its pixel data.")
    if bits == 8:
        with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as image:
            samples = np.asarray(image if image.mode == "L" else image.convert("RGB"))
    else:
        samples = imagecodecs.jpeg8_decode(data)
    return to_grey(np.atleast_3d(upright(samples, orientation))[None])


def jpeg_header(file: BinaryIO) -> tuple[int, int, int, bytes]:
    """Read the rows, columns, bits a sample and EXIF block of any JPEG or JPEG-LS stream."""
    file.seek(2)
    exif = b""
    while True:
        lead, marker = struct.unpack("BB", file.read(2))
        if lead != 0xFF or marker in (0, 0xFF):  # Fill bytes between segments.
            file.seek(-1, io.SEEK_CUR)
            continue
        segment = file.read(max(struct.unpack(">H", file.read(2))[0] - 2, 0))
        if marker in _FRAMES:
            bits, rows, columns = struct.unpack_from(">BHH", segment)
            return rows, columns, bits, exif
        if marker == 0xE1 and segment.startswith(b"Exif"):
            exif = exif or segment
