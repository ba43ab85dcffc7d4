"""Read DICOM files: the header, and the meaning of the stored values."""

from __future__ import annotations

import contextlib
import io
import math
import re
import struct
import zlib
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.filereader import read_dataset
from pydicom.multival import MultiValue
from pydicom.pixels import apply_color_lut, apply_modality_lut

from ..model import Decoded, Limits, Member, Origin, Plane, ScanError, printable
from .dicom_frames import read_frame
from .values import narrow, to_grey

_PIXEL_KEYWORDS = {0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData", 0x7FE00010: "PixelData"}
_MAX_DEFLATED_HEADER = 2**24

# Where an enhanced image keeps, for each frame, what a classic image has at its top level.
_FUNCTIONAL_GROUPS = {
    "PlanePositionSequence": ("ImagePositionPatient",),
    "PlaneOrientationSequence": ("ImageOrientationPatient",),
    "PixelMeasuresSequence": ("PixelSpacing", "SliceThickness"),
    "PixelValueTransformationSequence": ("RescaleSlope", "RescaleIntercept", "RescaleType"),
    "FrameVOILUTSequence": ("WindowCenter", "WindowWidth"),
}
_COUNTS = {"ImagePositionPatient": 3, "ImageOrientationPatient": 6, "PixelSpacing": 2}


def survey(file: BinaryIO, limits: Limits) -> list[Plane]:
    """Describe each frame. A report, a plan or a DICOMDIR has none."""
    stream, syntax, sop_class = _open(file, _MAX_DEFLATED_HEADER)
    dataset = parse(stream, syntax, min(_PIXEL_KEYWORDS))
    start = stream.tell()
    element = stream.read(12)
    order = "<" if dataset.original_encoding[1] else ">"
    group, number = struct.unpack(f"{order}HH", element[:4]) if len(element) >= 8 else (0, 0)
    if (keyword := _PIXEL_KEYWORDS.get(group << 16 | number)) is None:
        sop_class = uid.UID(str(dataset.get("SOPClassUID") or sop_class))
        if (
            "PixelRepresentation" in dataset
            or "Image Storage" in sop_class.name
            or not dataset
            or not sop_class
        ):
            raise ScanError("The DICOM file is truncated: it ends before its pixel data.")
        return []
    is_explicit = element[4:6] in (b"OB", b"OW", b"OF", b"OD", b"UN")
    length = struct.unpack_from(f"{order}I", element, 8 if is_explicit else 4)[0]
    data = (
        start + (12 if is_explicit else 8),
        length,
        keyword,
        element[4:6].decode() if is_explicit else "OW",
    )

    if not dataset.get("Rows") or not dataset.get("Columns"):
        raise ScanError("The DICOM header is corrupt: it gives no number of rows or columns.")
    if dataset.get("SamplesPerPixel", 1) not in (1, 3) or not 1 <= dataset.BitsAllocated <= 64:
        raise ScanError("The DICOM pixel layout is not supported: only 1 or 3 samples of up to 64 bits are.")
    count = max(_integer(dataset, "NumberOfFrames") or 1, 1)
    limits.check_slices(count)
    if stream is not file:
        bits = (
            count * dataset.Rows * dataset.Columns * dataset.get("SamplesPerPixel", 1) * dataset.BitsAllocated
        )
        limits.check_bytes(bits // 8, "Unpacked, the file is")
    return [_describe(dataset, index, count, data) for index in range(count)]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode one frame, and rescale it to the modality's units."""
    index, count, data, frame = plane.address
    # No pixel is larger than three samples of eight bytes.
    stream, syntax, _ = _open(file, data[0] + min(data[1], (index + 1) * math.prod(plane.shape) * 24))
    start = stream.tell()
    dataset = parse(stream, syntax, 0x00290000)
    end = stream.tell()
    stream.seek(start)
    header = stream.read(end - start)

    stored, syntax = read_frame(stream, dataset, syntax, index, count, *data)
    if dataset.get("PhotometricInterpretation") == "PALETTE COLOR":
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = uid.UID(syntax)
        stored = apply_color_lut(stored, dataset)
    if stored.ndim == 3:
        grey = to_grey(stored[None])
        return Decoded(grey.pixels, grey.notices, Origin(1, grey.origin.rescale, header, syntax, frame))

    slope, intercept = frame.get("RescaleSlope", 1.0), frame.get("RescaleIntercept", 0.0)
    if dataset.get("ModalityLUTSequence"):
        slope, intercept = 1.0, 0.0
        values = apply_modality_lut(stored, dataset)
    else:
        values = stored.astype(np.float64) * slope + intercept
    whole = stored.dtype.kind in "ui"
    pixels = narrow(values, abs(slope) / 100 if whole else 0.0)

    notices: tuple[str, ...] = ()
    padding = _declared_padding(dataset, stored)
    corners = pixels[[0, 0, -1, -1], [0, -1, 0, -1]]
    # Some scanners fill the corners with a value far below air, and do not say so.
    if not padding.any() and plane.units == "HU" and (corners == pixels.min()).all() and corners[0] < -1200:
        padding = pixels == corners[0]
        notices = (f"The corners, filled with {corners[0]:g} HU, were taken as padding.",)
    origin = Origin(1, (abs(slope), intercept) if whole else None, header, syntax, frame)
    return Decoded(pixels[None], notices, origin, padding[None] if padding.any() else None)


def parse(stream: BinaryIO, syntax: str, before: int) -> Dataset:
    """Parse the data set's elements up to the tag `before`."""
    implicit, little = syntax == uid.ImplicitVRLittleEndian, syntax != uid.ExplicitVRBigEndian
    return read_dataset(stream, implicit, little, stop_when=lambda tag, vr, length: tag >= before)


def _open(file: BinaryIO, inflate: int) -> tuple[BinaryIO, str, str]:
    """Give the data set's stream, transfer syntax and SOP class, unpacking at most `inflate` bytes."""
    head = file.read(132)
    file.seek(132 if head[128:] == b"DICM" else 4 if head[:4] == b"DICM" else 0)
    meta = read_dataset(file, False, True, stop_when=lambda tag, vr, length: tag >> 16 != 2)
    syntax: str = str(meta.get("TransferSyntaxUID") or "")
    if not syntax:
        first = file.read(6)
        file.seek(-len(first), io.SEEK_CUR)
        explicit = uid.ExplicitVRBigEndian if first[:2] == b"\0\x08" else uid.ExplicitVRLittleEndian
        syntax = str(explicit if first[4:].isalpha() else uid.ImplicitVRLittleEndian)
    if syntax == uid.DeflatedExplicitVRLittleEndian:
        file = io.BytesIO(zlib.decompressobj(-zlib.MAX_WBITS).decompress(file.read(), inflate))
    return file, syntax, str(meta.get("MediaStorageSOPClassUID") or "")


def _describe(dataset: Dataset, index: int, count: int, data: tuple[Any, ...]) -> Plane:
    frame = _frame_attributes(dataset, index)
    if count > 1 and dataset.get("SOPClassUID") not in (uid.SecondaryCaptureImageStorage, uid.CTImageStorage):
        frame["ReferencedFrameNumber"] = index + 1
    # An original CT image is always in HU, whatever a converter has written as its type.
    is_original = "ORIGINAL" in (dataset.get("ImageType") or "")
    implied = dataset.get("Modality") == "CT" or dataset.get("SOPClassUID") == uid.CTImageStorage
    implied &= "RescaleIntercept" in frame and frame.get("RescaleType") in (
        None,
        "US" if is_original else None,
    )
    photometric = str(dataset.get("PhotometricInterpretation") or "MONOCHROME2")
    is_grey = photometric.startswith("MONOCHROME")
    centre, width = frame.get("WindowCenter"), frame.get("WindowWidth", 0)
    return Plane(
        "DICOM",
        (int(dataset.Rows), int(dataset.Columns)),
        (index, count, data, frame),
        units="HU" if is_grey and (implied or frame.get("RescaleType") == "HU") else "",
        spacing=frame.get("PixelSpacing") or _numbers(dataset, "ImagerPixelSpacing", 2),
        inverted=photometric == "MONOCHROME1" or dataset.get("PresentationLUTShape") == "INVERSE",
        window=(centre - width / 2, centre + width / 2) if centre is not None and width > 0 else None,
        member=Member(
            str(dataset.get("SeriesInstanceUID") or ""),
            _integer(dataset, "SeriesNumber"),
            _description(dataset),
            str(dataset.get("SOPInstanceUID") or ""),
            _integer(dataset, "InstanceNumber") or 0,
            frame.get("ImagePositionPatient"),
            frame.get("ImageOrientationPatient"),
        ),
    )


def _frame_attributes(dataset: Dataset, index: int) -> dict[str, Any]:
    """Gather a frame's geometry, rescale and window as plain values. The most specific source wins."""
    groups = [*(dataset.get("SharedFunctionalGroupsSequence") or [])[:1]]
    groups += (dataset.get("PerFrameFunctionalGroupsSequence") or [])[index : index + 1]
    frame: dict[str, Any] = {}
    for sequence, keywords in _FUNCTIONAL_GROUPS.items():
        for holder in [dataset, *(group[sequence][0] for group in groups if group.get(sequence))]:
            for keyword in keywords:
                if keyword == "RescaleType":
                    if holder.get(keyword):
                        frame[keyword] = printable(holder.RescaleType, 32).strip().upper()
                elif numbers := _numbers(holder, keyword, _COUNTS.get(keyword, 1)):
                    frame[keyword] = numbers if keyword in _COUNTS else numbers[0]
                elif keyword.startswith("Rescale") and keyword in holder and not holder[keyword].is_empty:
                    raise ScanError(f"The DICOM header is corrupt: its {keyword} is not a number.")
    if frame.get("RescaleSlope") == 0:
        raise ScanError("The DICOM header is corrupt: its RescaleSlope is 0, which would erase the image.")
    return frame


def _numbers(dataset: Dataset, keyword: str, count: int) -> Any:
    """The first `count` numbers of an element, or None if it is missing or malformed."""
    with contextlib.suppress(ValueError, TypeError):
        value = dataset.get(keyword)
        values = list(value) if isinstance(value, MultiValue | list) else [value]
        numbers = tuple(float(str(value).replace(",", ".")) for value in values[:count])
        lowest = 0 if keyword.endswith("Spacing") else -math.inf
        if len(numbers) == count and all(lowest < number < math.inf for number in numbers):
            return numbers
    return None


def _integer(dataset: Dataset, keyword: str) -> int | None:
    numbers = _numbers(dataset, keyword, 1)
    return int(numbers[0]) if numbers else None


def _description(dataset: Dataset) -> str:
    """The modality and the series description, unless the latter repeats the patient's name or ID."""
    text = str(dataset.get("SeriesDescription") or "")
    identity = " ".join(
        str(dataset.get(key) or "") for key in ("PatientName", "PatientID", "PatientBirthDate")
    )
    if any(
        word in text.casefold() for word in re.findall(r"[^\W_]{3,}|[^\W\x00-\x7f]+", identity.casefold())
    ):
        text = ""
    return printable(f"{dataset.get('Modality') or 'DICOM'} {text}".strip(), 80)


def _declared_padding(dataset: Dataset, stored: NDArray) -> NDArray[np.bool_]:
    prefix = {"float32": "Float", "float64": "DoubleFloat"}.get(stored.dtype.name, "")
    bounds = []
    for keyword in (f"{prefix}PixelPaddingValue", f"{prefix}PixelPaddingRangeLimit"):
        if numbers := _numbers(dataset, keyword, 1):
            value = numbers[0]
            if not prefix:  # Writers often give a signed value an unsigned type, or the reverse.
                value %= 2**16
                value -= 2**16 * (stored.dtype.kind == "i" and value >= 2**15)
            bounds.append(value)
    return (stored >= min(bounds)) & (stored <= max(bounds)) if bounds else np.zeros(stored.shape, bool)
