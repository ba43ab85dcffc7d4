"""Recognise a file's format from its first bytes."""

from __future__ import annotations

import struct

#: The module that reads each format. In the helper process, its ``survey(file, limits)`` lists the slices
#: from the header, and its ``decode(file, plane)`` gives their pixels.
READERS = {
    "DICOM": "dicom",
    "PNG": "pictures",
    "JPEG": "pictures",
    "TIFF": "tiff",
    "NPY": "npy",
    "MATLAB": "mat",
}
SUPPORTED = "DICOM, PNG, JPEG, TIFF, NPY and MATLAB .mat files, alone or in a folder or zip"
HEAD_BYTES = 132

_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "NPY": (b"\x93NUMPY",),
    "MATLAB": (b"MATLAB 5.0", b"MATLAB 7.3"),
    "DICOM": (b"DICM\2\0",),
}


def recognise(head: bytes) -> str | None:
    """Name the format of the file that starts with `head`, or give None."""
    if head[128:132] == b"DICM":  # First, because a DICOM preamble may hold a TIFF header.
        return "DICOM"
    for name, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return name
    if head[124:128] in (b"\0\1IM", b"\1\0MI") or _is_matlab_4(head):
        return "MATLAB"
    # With no preamble, DICOM starts at an early element of the file meta or of the identifying group.
    if len(head) >= 8 and head[:2] in (b"\2\0", b"\x08\0", b"\0\x08"):
        _, element, length = struct.unpack(">HHI" if head[0] == 0 else "<HHI", head[:8])
        if element < 0x100 and (length < 256 or (head[4:6].isalpha() and head[4:6].isupper())):
            return "DICOM"
    return None


def _is_matlab_4(head: bytes) -> bool:
    if len(head) < 22:
        return False
    kind, rows, columns, imaginary, name = struct.unpack("<5I", head[:20])
    is_header = kind in range(0, 60, 10) and rows * columns > 0 and imaginary < 2 and 1 < name <= 64
    return is_header and head[20:21].isalpha()
