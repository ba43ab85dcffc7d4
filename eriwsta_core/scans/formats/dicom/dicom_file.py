"""Read DICOM files: the header, and the meaning of the stored values."""

import gzip
import io
import math
import zlib
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.filereader import read_dataset
from pydicom.pixels import apply_color_lut, apply_modality_lut

from ...model import Decoded, Limits, Origin, Payload, Plane, ScanError
from .. import GZIP
from ..pixel_values import rescaled, to_grey
from .dicom_elements import FUNCTIONAL_GROUPS, number, parse, words
from .dicom_frames import describe_frames
from .dicom_pixel_data import UNDEFINED_LENGTH, read_frame

_PIXEL_KEYWORDS = {0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData", 0x7FE00010: "PixelData"}
_MAX_DEFLATED_HEADER = 2**24


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each frame. A report, a plan or a DICOMDIR has none."""
    head = file.read(132)
    file.seek(0)
    if is_gzipped := head.startswith(GZIP) and head[128:] != b"DICM":
        file = io.BytesIO(gzip.GzipFile(fileobj=file).read(_MAX_DEFLATED_HEADER))
    stream, syntax = _open(file, _MAX_DEFLATED_HEADER)
    seen: list[Any] = [(0, None, 0, 0)]
    dataset = parse(stream, syntax, min(_PIXEL_KEYWORDS), seen)
    tag, vr, length, start = seen[-1]
    if tag not in _PIXEL_KEYWORDS:
        # A whole file ends where its last element does.
        left = stream.seek(0, io.SEEK_END) - start
        if not dataset or (tag < min(_PIXEL_KEYWORDS) and length not in (left, UNDEFINED_LENGTH)):
            raise ScanError("The DICOM file is truncated: it ends inside its header.")
        if "Rows" in dataset and "SpectroscopyData" not in dataset:
            raise ScanError("The DICOM file holds no image: it has an image's header, but no pixel data.")
        return []
    data = start, length, _PIXEL_KEYWORDS[tag], vr or "OW"

    if not dataset.get("Rows") or not dataset.get("Columns"):
        raise ScanError("The DICOM header is corrupt: it gives no number of rows or columns.")
    samples = dataset.get("SamplesPerPixel", 1)
    if samples not in (1, 3) or not 1 <= dataset.BitsAllocated <= 64:
        raise ScanError("The DICOM pixel layout is not supported: only 1 or 3 samples of up to 64 bits are.")
    if words(dataset, "NumberOfFrames") and number(dataset, "NumberOfFrames") is None:
        raise ScanError("The DICOM header is corrupt: its NumberOfFrames is not a number.")
    count = max(int(number(dataset, "NumberOfFrames") or 1), 1)
    limits.check_slices(count)
    size = count * dataset.Rows * dataset.Columns * samples * dataset.BitsAllocated // 8
    if stream is not file or is_gzipped:
        limits.check_bytes(size, "Unpacked, the file is")
    # Compression can make noise a little larger.
    payload = Payload(deflated_at=0, size=start + min(length, 2 * size)) if is_gzipped else None
    return [
        replace(plane, address=(index, count, data, plane.address), payload=payload)
        for index, plane in enumerate(describe_frames(dataset, count))
    ]


def index_entries(file: BinaryIO) -> list[list[str]]:
    """The files that a DICOMDIR lists, each as its folders and its name."""
    index = parse(*_open(file, _MAX_DEFLATED_HEADER), FUNCTIONAL_GROUPS)
    records = index.get("DirectoryRecordSequence") or []
    return [entry for record in records if (entry := words(record, "ReferencedFileID"))]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode one frame, and rescale it to the modality's units."""
    index, count, data, frame = plane.address
    # No pixel is larger than three samples of eight bytes.
    stream, syntax = _open(file, data[0] + min(data[1], (index + 1) * math.prod(plane.shape) * 24))
    start = stream.tell()
    dataset = parse(stream, syntax, FUNCTIONAL_GROUPS)
    end = stream.tell()
    stream.seek(start)
    header = stream.read(end - start)

    stored, is_lossy = read_frame(stream, dataset, syntax, index, count, data)
    if dataset.get("PhotometricInterpretation") == "PALETTE COLOR":
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = uid.UID(syntax)
        stored = apply_color_lut(stored, dataset)
    has_table = stored.ndim == 2 and dataset.get("ModalityLUTSequence")
    decoded = to_grey(np.atleast_3d(apply_modality_lut(stored, dataset) if has_table else stored)[None])
    if stored.ndim == 2 and not has_table:
        decoded = rescaled(decoded, frame.get("RescaleSlope", 1.0), frame.get("RescaleIntercept", 0.0))
    decoded = replace(decoded, origin=Origin(1, decoded.origin.rescale, header, syntax, frame, is_lossy))
    if stored.ndim == 3:
        return decoded

    pixels, notices = decoded.pixels[0], decoded.notices
    padding = _declared_padding(dataset, stored)
    corners = pixels[[0, 0, -1, -1], [0, -1, 0, -1]]
    # Some scanners fill the corners with a value far below air, and do not say so.
    if not padding.any() and plane.units == "HU" and (corners == pixels.min()).all() and corners[0] < -1200:
        padding = pixels == corners[0]
        notices = (f"The corners, filled with {corners[0]:g} HU, were taken as padding.",)
    return replace(decoded, notices=notices, padding=padding[None] if padding.any() else None)


def _open(file: BinaryIO, inflate: int) -> tuple[BinaryIO, str]:
    """Give the data set's stream and transfer syntax, unpacking at most `inflate` bytes."""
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
    return file, syntax


def _declared_padding(dataset: Dataset, stored: NDArray) -> NDArray[np.bool_]:
    prefix = {"float32": "Float", "float64": "DoubleFloat"}.get(stored.dtype.name, "")
    bounds = []
    for keyword in (f"{prefix}PixelPaddingValue", f"{prefix}PixelPaddingRangeLimit"):
        if (value := number(dataset, keyword)) is not None:
            if not prefix:  # Writers often give a signed value an unsigned type, or the reverse.
                value %= 2**16
                value -= 2**16 * (stored.dtype.kind == "i" and value >= 2**15)
            bounds.append(value)
    return (stored >= min(bounds)) & (stored <= max(bounds)) if bounds else np.zeros(stored.shape, bool)
