"""Read PNG files."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from ...model import SIGNATURE, Decoded, Limits, Plane, ScanError
from ..pixel_values import exif_orientation, to_grey, upright, upright_shape


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe the picture from the chunks around its pixels."""
    if len(head := file.read(33)) < 33:
        raise ScanError("The PNG file is truncated: it ends inside its header.")
    columns, rows, bits = struct.unpack_from(">IIB", head, 16)
    chunks: dict[bytes, bytes] = {}
    while len(chunk := file.read(8)) == 8 and (kind := chunk[4:]) != b"IEND":
        length = int.from_bytes(chunk[:4])
        data = file.read(min(length, 2**20)) if kind in (b"eXIf", b"tEXt") else b""
        chunks.setdefault(kind, data)
        file.seek(length - len(data) + 4, io.SEEK_CUR)
    orientation = exif_orientation(chunks.get(b"eXIf", b""))
    plane = Plane(
        "PNG",
        upright_shape(rows, columns, orientation),
        orientation,
        window=(0.0, 255.0) if bits <= 8 else None,
        notices=("Only the first frame of the animated PNG was read.",) if b"acTL" in chunks else (),
        is_result=chunks.get(b"tEXt") == f"Software\0{SIGNATURE}".encode(),
    )
    return [plane]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode the picture at its full depth. Pillow would cut 16-bit colour to 8 bits."""
    data = file.read()
    if b"IEND" not in data:
        raise ScanError("The PNG file is truncated: it ends inside its pixel data.")
    return to_grey(np.atleast_3d(upright(imagecodecs.png_decode(data), plane.address))[None])
