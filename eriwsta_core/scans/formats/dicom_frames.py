"""Find and decompress one frame of DICOM pixel data."""

from __future__ import annotations

import io
import struct
from typing import Any, BinaryIO

import imagecodecs
from numpy.typing import NDArray
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate, get_frame
from pydicom.pixels import as_pixel_options, get_decoder

from ..model import ScanError
from .pictures import jpeg_header

_UNDEFINED_LENGTH = 0xFFFFFFFF
_J2K = (uid.JPEG2000Lossless, uid.JPEG2000)
_J2K_START = b"\xff\x4f\xff\x51"
_TRUNCATED = "The DICOM file is truncated: it ends inside its pixel data."


def read_frame(
    stream: BinaryIO,
    dataset: Dataset,
    syntax: str,
    index: int,
    count: int,
    start: int,
    length: int,
    keyword: str,
    vr: str,
) -> tuple[NDArray, str]:
    """Give the stored values of frame `index` of `count`, and the transfer syntax that they were in.

    The pixel data element has the given `keyword` and `vr`, and its `length` bytes begin at `start`.
    """
    options: dict[str, Any] = {
        "samples_per_pixel": 1,
        "photometric_interpretation": "MONOCHROME2",
        "planar_configuration": 0,
        "pixel_representation": 0,
        "bits_stored": dataset.BitsAllocated,
    }
    options |= {key: value for key, value in as_pixel_options(dataset).items() if value not in (None, "")}
    options |= {"number_of_frames": count, "pixel_keyword": keyword, "pixel_vr": vr}
    available = min(length, stream.seek(0, io.SEEK_END) - start)
    stream.seek(start)

    if length != _UNDEFINED_LENGTH:
        samples = (
            2 if options["photometric_interpretation"] == "YBR_FULL_422" else options["samples_per_pixel"]
        )
        if 8 * available < (index + 1) * dataset.Rows * dataset.Columns * samples * dataset.BitsAllocated:
            raise ScanError(_TRUNCATED)
        native = uid.ExplicitVRBigEndian if syntax == uid.ExplicitVRBigEndian else uid.ExplicitVRLittleEndian
        return get_decoder(native).as_array(stream, index=index, **options)[0], syntax

    try:
        frame = get_frame(stream, index, number_of_frames=count)
    except (ValueError, struct.error, StopIteration):
        raise ScanError(_TRUNCATED) from None
    coding = _guess_coding(frame) if syntax in uid.UncompressedTransferSyntaxes else uid.UID(syntax)
    if coding not in (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *_J2K, uid.RLELossless):
        name = coding.name if coding.keyword else "a private scheme"
        raise ScanError(
            f"The DICOM file is compressed with {name}, which is not supported. "
            "RLE, JPEG, JPEG Lossless, JPEG-LS and JPEG 2000 are."
        )
    if coding != uid.RLELossless:
        _check_codestream(frame, coding, (dataset.Rows, dataset.Columns))
    if coding == uid.JPEGExtended12Bit and options["bits_stored"] > 8:  # pydicom's plug-ins stop at 8 bits.
        return imagecodecs.jpeg8_decode(frame), str(coding)
    options["number_of_frames"] = 1
    return get_decoder(coding).as_array(encapsulate([frame]), index=0, **options)[0], str(coding)


def _guess_coding(frame: bytes) -> uid.UID:
    """Recognise the compression of a file that has lost its file meta."""
    if not frame.startswith(b"\xff\xd8"):
        return uid.JPEG2000 if _J2K_START in frame[:256] else uid.RLELossless
    header = frame[: frame.find(b"\xff\xda")]
    markers = {
        b"\xff\xf7": uid.JPEGLSLossless,
        b"\xff\xc3": uid.JPEGLossless,
        b"\xff\xc1": uid.JPEGExtended12Bit,
    }
    return next((coding for marker, coding in markers.items() if marker in header), uid.JPEGBaseline8Bit)


def _check_codestream(frame: bytes, coding: uid.UID, shape: tuple[int, int]) -> None:
    """Decoders fill in a stream that is cut short, and trust its size over the header that was checked."""
    if b"\xff\xd9" not in frame.rstrip(b"\0\xff")[-16:]:
        raise ScanError("The compressed pixel data is truncated or corrupt: it has no end marker.")
    if coding in _J2K:
        right, bottom, left, top = struct.unpack_from(">4I", frame, frame.index(_J2K_START) + 8)
        found = bottom - top, right - left
    else:
        found = jpeg_header(io.BytesIO(frame))[:2]
    if found != shape:
        raise ScanError("The compressed pixel data is corrupt: its size is not the one in the DICOM header.")
