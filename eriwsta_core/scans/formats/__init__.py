"""One module a format, and the first bytes by which each is recognised.

In the decoding process, a module's ``survey(file, limits, axis)`` lists the slices from the header, and its
``decode(file, plane)`` gives their pixels. `slicing` and `pixel_values` hold what the formats share.
"""

from __future__ import annotations

import contextlib
import re
import struct
import zlib

#: Each format, and the module that reads it.
FORMATS = {"DICOM": "dicom.dicom_file"}
FORMATS |= {name: f"volumes.{name.lower()}" for name in ("NIfTI", "NRRD", "MetaImage", "NPY", "MATLAB")}
PICTURES = ("TIFF", "PNG", "JPEG", "BMP")
FORMATS |= {name: f"pictures.{name.lower()}" for name in PICTURES}
SUPPORTED = (
    "DICOM, NIfTI, NRRD, MetaImage, TIFF, PNG, JPEG, BMP, NPY and MATLAB files, alone or in a folder or zip"
)
HEAD_BYTES = 2048
GZIP = b"\x1f\x8b"

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "NPY": rb"\x93NUMPY",
    "MATLAB": rb"MATLAB (5\.0|7\.3)|.{124}(\0\x01IM|\x01\0MI)",
    "NIfTI": rb"(\x5c\x01\0\0|\0\0\x01\x5c).{340}n[+i]1\0|.{4}n[+i]2\0\r\n",
    "NRRD": rb"(\xef\xbb\xbf)?NRRD000",
    "MetaImage": rb"(\xef\xbb\xbf)?(\w*+[ \t]*+(=[^\n]*+)?\r?\n)*?[ \t]*NDims[ \t]*=",
    "DICOM": rb"DICM\x02\0",
}


def recognise(head: bytes) -> str | None:
    """Name the format of the file that starts with `head`, or give None."""
    if head[128:132] == b"DICM":  # First, because a DICOM preamble may hold a TIFF header.
        return "DICOM"
    if head.startswith(GZIP):
        with contextlib.suppress(zlib.error):
            head = zlib.decompressobj(zlib.MAX_WBITS + 16).decompress(head, 348)
        return "NIfTI" if re.match(_SIGNATURES["NIfTI"], head, re.DOTALL) else None
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if _is_matlab_4(head):
        return "MATLAB"
    # With no preamble, DICOM starts at an early element of the file meta or of the identifying group.
    if len(head) >= 8 and head[:2] in (b"\2\0", b"\x08\0", b"\0\x08"):
        _, element, length = struct.unpack(">HHI" if head[0] == 0 else "<HHI", head[:8])
        if element < 0x100 and (length < 256 or (head[4:6].isalpha() and head[4:6].isupper())):
            return "DICOM"
    return None


def miswritten_header(head: bytes) -> tuple[str, str] | None:
    """The format of a text header that an editor has saved in a way that is not read, and that way."""
    for encoding in ("utf-8", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if encoding == "utf-8" and not re.match(r"[^\r\n]*\r[^\r\n]", text):
            continue
        for name in ("NRRD", "MetaImage"):
            if re.match(_SIGNATURES[name], re.sub(r"\r\n?", "\n", text).encode()):
                return name, "has lines that end in a carriage return" if encoding == "utf-8" else "is UTF-16"
    return None


def is_dicomdir(head: bytes) -> bool:
    """Whether this is a DICOMDIR, the index of the files on a disc."""
    return head[128:132] == b"DICM" and b"1.2.840.10008.1.3.10" in head[:256]


def _is_matlab_4(head: bytes) -> bool:
    if len(head) < 22:
        return False
    kind, rows, columns, imaginary, name = struct.unpack("<5I", head[:20])
    is_header = kind in range(0, 60, 10) and rows * columns > 0 and imaginary < 2 and 1 < name <= 64
    return is_header and head[20:21].isalpha()
