"""Find and decompress one frame of DICOM pixel data."""

import io
import struct
from typing import Any, BinaryIO

from numpy.typing import NDArray
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate, get_frame
from pydicom.pixels import as_pixel_options, get_decoder
from pydicom.pixels.decoders.base import Decoder

from ...model import ScanError
from ..pictures.jpeg import jpeg_header
from . import dicom_codecs

UNDEFINED_LENGTH = 0xFFFFFFFF
_J2K = (uid.JPEG2000Lossless, uid.JPEG2000, uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K)
_LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless)
_J2K_START = b"\xff\x4f\xff\x51"
_TRUNCATED = "The DICOM file is truncated: it ends inside its pixel data."


def read_frame(
    stream: BinaryIO, dataset: Dataset, syntax: str, index: int, count: int, data: tuple[int, int, str, str]
) -> tuple[NDArray, bool]:
    """Give the stored values of frame `index` of `count`, and whether their compression lost detail."""
    start, length, keyword, vr = data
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

    if length != UNDEFINED_LENGTH:
        is_halved = options["photometric_interpretation"] == "YBR_FULL_422"
        samples = 2 if is_halved else options["samples_per_pixel"]
        if 8 * available < (index + 1) * dataset.Rows * dataset.Columns * samples * dataset.BitsAllocated:
            raise ScanError(_TRUNCATED)
        native = uid.ExplicitVRBigEndian if syntax == uid.ExplicitVRBigEndian else uid.ExplicitVRLittleEndian
        return get_decoder(native).as_array(stream, index=index, **options)[0], False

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
    if coding == uid.RLELossless:
        decoder = get_decoder(coding)
    else:
        _check_codestream(frame, coding, (dataset.Rows, dataset.Columns))
        decoder = Decoder(coding)
        decoder.add_plugin("imagecodecs", (dicom_codecs.__name__, "decode_frame"))
    options["number_of_frames"] = 1
    stored = decoder.as_array(encapsulate([frame]), index=0, **options)[0]
    if coding not in _J2K:
        return stored, coding in _LOSSY
    # Even the reversible wavelet may have been cut short, where the syntax allows it and no flag denies it.
    may_be_cut = syntax in (uid.JPEG2000, uid.HTJ2K) and dataset.get("LossyImageCompression") != "00"
    return stored, may_be_cut or _is_irreversible(frame)


def _is_irreversible(frame: bytes) -> bool:
    """Whether a JPEG 2000 stream's coding style names the 9-7 wavelet."""
    at = frame.index(_J2K_START) + 2
    while frame[at + 1] != 0x52:
        at += 2 + int.from_bytes(frame[at + 2 : at + 4])
    return frame[at + 13] == 0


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
