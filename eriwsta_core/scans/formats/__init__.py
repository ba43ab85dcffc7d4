"""One module a format, and the first bytes by which each is recognised.

In the decoding process, a module's ``survey(file, limits, axis)`` lists the slices from the header, and its
``decode(file, plane)`` gives their pixels. `slicing` and `pixel_values` hold what the formats share.
"""

import contextlib
import re
import zlib

PICTURES = ("TIFF", "PNG", "JPEG", "BMP")
VOLUMES = ("NIfTI", "NRRD", "MetaImage")
#: The module that surveys each format, and the one that decodes it.
SURVEYORS = {"DICOM": "dicom.dicom_file"} | {name: f"volumes.{name.lower()}" for name in VOLUMES}
SURVEYORS |= {name: f"pictures.{name.lower()}" for name in PICTURES}
SURVEYORS |= {"NPY": "volumes.npy", "MATLAB": "volumes.matlab"}
DECODERS = SURVEYORS | dict.fromkeys((*VOLUMES, "NPY"), "volumes.raw")
SUPPORTED = f"{', '.join(list(SURVEYORS)[:-1])} and MATLAB files, alone or in a folder or zip"
HEAD_BYTES = 8192
GZIP = b"\x1f\x8b"

_SIGNATURES = {
    # First, because a DICOM preamble may hold a TIFF header.
    "DICOM": rb".{128}DICM|DICM\x02\0",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "NPY": rb"\x93NUMPY",
    "MATLAB": rb"MATLAB (5\.0|7\.3)|.{124}(\0\x01IM|\x01\0MI)",
    "NIfTI": rb"(\x5c\x01\0\0|\0\0\x01\x5c)(.{340}n[+i]1\0|.{,343}\Z)|.{4}n[+i]2\0\r\n",
    "NRRD": rb"(\xef\xbb\xbf)?NRRD00[^\r\n]*\r?(\n|\Z)",
    "MetaImage": rb"(?i)(?=[^\0]*(DimSize|(Object|Element)Type))"
    rb"([^\0]*?[\n\xbf])??[ \t]*(NDims[ \t]*[=:]|ObjectType *= *Image)[^\r\n]*\r?\n",
    # With no mark of their own: a type, rows, columns, realness and name; and a DICOM file's first element.
    "MATLAB 4": rb"[\0\x0a\x14\x1e(2]\0{3}((?!\0{4}).{4}){2}[\0\1]\0{3}[\2-@]\0{3}[A-Za-z].",
    "DICOM bare": rb"[\2\x08]\0.\0(.\0{3}|[A-Z]{2}..)|\0\x08\0.(\0{3}.|[A-Z]{2}..)",
    "tar": rb".{257}ustar",
    "archive": rb"PK\x03\x04|7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ",
    "HDF5": rb"(.{512}|.{1024})?\x89HDF\r\n",
    "MRC": rb".{208}MAP[ \0]",
    "Zarr": rb'\s*\{.*"zarr_format"',
    "Analyze": rb"(\x5c\x01\0\0|\0\0\x01\x5c).{344}\Z",
    "UTF-16": rb".{,3}N\0R\0R\0D\0|.*N\0D\0i\0m\0s\0",
    "CR": rb"(NRRD00|[^\n\0]*NDims)[^\n]*\r[^\n]",
}
_RESAVE = "Save it as UTF-8, with LF or CRLF line ends."
#: What is recognised and not read, with a way round.
UNREAD = {
    "tar": "This is a tar archive. Unpack it, and give the folder or a zip of it.",
    "archive": "This is a 7z, RAR, bzip2 or xz archive, or a zip in a folder or zip. Unpack it first.",
    "gzip": "This is a gzip file that holds neither DICOM nor NIfTI. Unpack it first.",
    "cut gzip": "The gzip file is truncated or corrupt.",
    "HDF5": "This is an HDF5 file. Export its volume as a TIFF stack, or as NPY with h5py and numpy.save.",
    "MRC": "This is an MRC file. Export its volume as a TIFF stack, as Fiji or IMOD's mrc2tif can.",
    "Zarr": "This is a Zarr store. Export its volume as a TIFF stack, or as NPY with zarr and numpy.save.",
    "Analyze": "This is an Analyze 7.5 header. Convert the pair to NIfTI, as nibabel or ITK-SNAP can.",
    "raw": "The file seems to hold bare raw data. Give its header (.mhd, .nhdr or .hdr) too, or write a .mhd "
    "with the five lines NDims, DimSize, ElementSpacing, ElementType and ElementDataFile.",
    "UTF-16": f"The NRRD or MetaImage header is UTF-16. {_RESAVE}",
    "CR": f"The NRRD or MetaImage header has lines that end in a carriage return. {_RESAVE}",
}


def recognise(head: bytes) -> str | None:
    """Name the format of the file that starts with `head`: a key of `SURVEYORS` or `UNREAD`, or None."""
    if head.startswith(GZIP) and head[128:132] != b"DICM":
        with contextlib.suppress(zlib.error):
            inner = (stream := zlib.decompressobj(zlib.MAX_WBITS + 16)).decompress(head, 540)
            if stream.eof or len(inner) == 540:
                name = None if inner.startswith(GZIP) else recognise(inner)
                return name if name in ("DICOM", "NIfTI", "tar", "MRC", "HDF5") else "gzip"
        return "cut gzip"
    found = (name for name, signature in _SIGNATURES.items() if re.match(signature, head, re.DOTALL))
    return next((name.split()[0] for name in found), None)


def is_deflated(head: bytes) -> bool:
    """Whether data is gzip or zlib. Plain numbers may start as zlib does, but do not go on so."""
    with contextlib.suppress(zlib.error):
        return bool(zlib.decompressobj().decompress(head)) if head[:1] == b"x" else head[:3] == GZIP + b"\x08"
    return False


def is_dicomdir(head: bytes) -> bool:
    """Whether this is a DICOMDIR, the index of the files on a disc."""
    return head[128:132] == b"DICM" and b"1.2.840.10008.1.3.10" in head[:256]
