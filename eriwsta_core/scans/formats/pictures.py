"""Read PNG and JPEG files."""

from __future__ import annotations

import contextlib
import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image, JpegImagePlugin

from ..model import Decoded, Limits, Plane, ScanError
from .values import to_grey, upright, upright_shape

_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC} | {0xF7}


def survey(file: BinaryIO, limits: Limits) -> list[Plane]:
    """Describe the picture from its header."""
    name = "PNG" if file.read(1) == b"\x89" else "JPEG"
    try:
        rows, columns, bits, exif = _png_header(file) if name == "PNG" else jpeg_header(file)
    except struct.error:
        raise ScanError(f"The {name} file is truncated: it ends inside its header.") from None
    tags, orientation = Image.Exif(), 1
    with contextlib.suppress(Exception):  # Damaged EXIF data does not spoil the pixels.
        tags.load(exif)
        orientation = int(tags.get(0x0112, 1))
    shape = upright_shape(rows, columns, orientation)
    return [Plane(name, shape, (orientation, bits), window=(0.0, 255.0) if bits <= 8 else None)]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode the picture at its full depth. Pillow would cut 16-bit colour to 8 bits."""
    orientation, bits = plane.address
    data = file.read()
    notices: tuple[str, ...] = ()
    if plane.format == "PNG":
        if b"IEND" not in data:
            raise ScanError("The PNG file is truncated: it ends inside its pixel data.")
        samples = imagecodecs.png_decode(data)
        if b"acTL" in data[: data.find(b"IDAT")]:
            notices = ("Only the first frame of the animated PNG was read.",)
    elif data.rfind(b"\xff\xd9") < data.find(b"\xff\xda") or b"\xff\xda" not in data:
        raise ScanError("The JPEG file is truncated: it ends inside its pixel data.")
    elif bits == 8:
        with JpegImagePlugin.JpegImageFile(io.BytesIO(data)) as image:
            samples = np.asarray(image if image.mode == "L" else image.convert("RGB"))
    else:
        samples = imagecodecs.jpeg8_decode(data)
    return to_grey(np.atleast_3d(upright(samples, orientation))[None], notices)


def _png_header(file: BinaryIO) -> tuple[int, int, int, bytes]:
    file.seek(16)
    columns, rows, bits = struct.unpack(">IIB", file.read(9))
    file.seek(33)
    while len(chunk := file.read(8)) == 8 and chunk[4:] != b"IEND":
        length = int.from_bytes(chunk[:4])
        if chunk[4:] == b"eXIf":
            return rows, columns, bits, file.read(min(length, 2**20))
        file.seek(length + 4, io.SEEK_CUR)
    return rows, columns, bits, b""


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
        if marker in _JPEG_FRAMES:
            bits, rows, columns = struct.unpack_from(">BHH", segment)
            return rows, columns, bits, exif
        if marker == 0xE1 and segment.startswith(b"Exif"):
            exif = exif or segment
