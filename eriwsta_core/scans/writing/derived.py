"""Build a derived DICOM image from a restored slice and its source's header."""

from __future__ import annotations

import contextlib
import io
import uuid
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element
from pydicom.valuerep import format_number_as_ds

from ..formats.dicom import parse
from ..model import Origin, Scan
from .encoders import new_uid

# Only what stays true of the restored image is carried over. The patient (0010) and clinical trial (0012)
# groups are kept whole, and so is the acquisition group (0018) of a classic CT image.
_KEPT = """SpecificCharacterSet StudyDate StudyTime AccessionNumber IssuerOfAccessionNumberSequence Modality
    Manufacturer InstitutionName ReferringPhysicianName StationName StudyDescription ManufacturerModelName
    AcquisitionDate AcquisitionTime AcquisitionDateTime TimezoneOffsetFromUTC BodyPartExamined PatientPosition
    StudyInstanceUID StudyID AcquisitionNumber Laterality ImageLaterality PatientOrientation
    PositionReferenceIndicator SliceLocation
    BurnedInAnnotation RecognizableVisualFeatures LongitudinalTemporalInformationModified
    LossyImageCompression LossyImageCompressionRatio LossyImageCompressionMethod""".split()  # noqa: SIM905
_REQUIRED = """PatientName PatientID PatientBirthDate PatientSex StudyDate StudyTime ReferringPhysicianName
    StudyID AccessionNumber Manufacturer""".split()  # noqa: SIM905
_GEOMETRY = ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing")
_CT_CLASSES = (uid.CTImageStorage, uid.EnhancedCTImageStorage, uid.LegacyConvertedEnhancedCTImageStorage)
_LOWEST, _HIGHEST = -(2**15), 2**15 - 1


def encode(result: Scan, series_uid: str, description: str) -> bytes:
    """Encode a one-slice scan that holds the restored pixels and the source's origin."""
    origin = result._origins[0]
    source = parse(io.BytesIO(origin.header), origin.syntax, 0x00290000) if origin.header else Dataset()
    has_geometry = all(keyword in origin.frame for keyword in _GEOMETRY)
    is_ct = source.get("SOPClassUID") in _CT_CLASSES and has_geometry

    image = _inherit(
        source, groups=(0x10, 0x12, 0x18) if source.get("SOPClassUID") == uid.CTImageStorage else (0x10, 0x12)
    )
    _identify(image, source, origin, series_uid, description)
    if is_ct:
        image.SOPClassUID, image.Modality = uid.CTImageStorage, "CT"
        image.ImageType = [
            "DERIVED",
            "SECONDARY",
            "LOCALIZER" if "LOCALIZER" in source.get("ImageType", "") else "AXIAL",
        ]
        _require(image, "KVP", "AcquisitionNumber", "PatientPosition")
    else:
        image.SOPClassUID, image.Modality = uid.SecondaryCaptureImageStorage, image.get("Modality", "OT")
        image.ImageType, image.ConversionType = ["DERIVED", "SECONDARY"], "WSD"
        _require(image, "PatientOrientation")
    if has_geometry:
        image.FrameOfReferenceUID = source.get("FrameOfReferenceUID") or _uid_within(series_uid, "frame")
        _require(image, "PositionReferenceIndicator", "SliceThickness")
        for keyword in (*_GEOMETRY, "SliceThickness"):
            if keyword in origin.frame:
                setattr(image, keyword, [_decimal(value) for value in np.atleast_1d(origin.frame[keyword])])
    elif result.spacing:
        image.PixelSpacing = [_decimal(value) for value in result.spacing]
    _store(image, result)

    image.file_meta = FileMetaDataset()
    image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    buffer = io.BytesIO()
    image.save_as(buffer, enforce_file_format=True)
    return buffer.getvalue()


def _inherit(source: Dataset, groups: tuple[int, ...]) -> Dataset:
    image = Dataset()
    scratch = DicomBytesIO()
    scratch.is_little_endian, scratch.is_implicit_VR = True, False
    for tag in list(source.keys()):
        with contextlib.suppress(Exception):  # An element too malformed to write again is left out.
            element = source[tag]
            if element.keyword and not element.is_empty and (tag.group in groups or element.keyword in _KEPT):
                if element.VR in ("DA", "TM") and element.VM == 1:  # Old files write 1997.04.24 and 14:04.
                    element.value = element.value.replace("." if element.VR == "DA" else ":", "")
                write_data_element(scratch, element, source.get("SpecificCharacterSet"))
                image.add(element)
    image.remove_private_tags()
    _require(image, *_REQUIRED)
    if not str(image.get("BodyPartExamined", "")).isalpha() and "ImageLaterality" not in image:
        _require(image, "Laterality")
    if image.get("PatientIdentityRemoved") == "YES" and "DeidentificationMethodCodeSequence" not in image:
        image.setdefault("DeidentificationMethod", "Not stated in the source image")
    return image


def _identify(image: Dataset, source: Dataset, origin: Origin, series_uid: str, description: str) -> None:
    """Give the image its own identity, and say where it came from."""
    now = datetime.now()
    image.SOPInstanceUID, image.SeriesInstanceUID = new_uid(), series_uid
    image.setdefault("StudyInstanceUID", _uid_within(series_uid, "study"))
    image.InstanceNumber, image.SeriesNumber = origin.number, 1000
    with contextlib.suppress(AttributeError, TypeError, ValueError):
        image.SeriesNumber = 1000 + int(source.SeriesNumber) % 10**9
    image.SeriesDescription = f"ERIWSTA+ {source.get('SeriesDescription') or 'restored'}"[:64]
    image.ContentDate, image.ContentTime = f"{now:%Y%m%d}", f"{now:%H%M%S}"
    text = f"Restored with ERIWSTA+. Not for diagnosis. {description}".strip()
    image.DerivationDescription = text.encode("ascii", "replace").decode()[:1024]
    if origin.syntax in (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEGLSNearLossless):
        image.LossyImageCompression = "01"
    if source.get("SOPClassUID") and source.get("SOPInstanceUID"):
        reference = Dataset()
        reference.ReferencedSOPClassUID = source.SOPClassUID
        reference.ReferencedSOPInstanceUID = source.SOPInstanceUID
        if "ReferencedFrameNumber" in origin.frame:
            reference.ReferencedFrameNumber = origin.frame["ReferencedFrameNumber"]
        image.SourceImageSequence = [reference]


def _store(image: Dataset, result: Scan) -> None:
    """Write the pixels as signed 16-bit integers, with what gives them their meaning."""
    values, origin = result.pixels[0].astype(np.float64), result._origins[0]
    slope, intercept = _fit_rescale(values, origin.rescale)
    exact = (values - intercept) / slope
    stored = np.clip(np.rint(exact), _LOWEST, _HIGHEST)
    if result.padding is not None and (padding := result.padding[0]).any():
        low, high = int(stored[padding].min()), int(stored[padding].max())
        # A restored pixel that lands on a padding value moves off it, or viewers would hide it.
        landed = ~padding & (stored >= low) & (stored <= high)
        downwards = ((exact[landed] < (low + high) / 2) & (low > _LOWEST)) | (high == _HIGHEST)
        stored[landed] = np.where(downwards, max(low - 1, _LOWEST), high + 1)
        first, last = (high, low) if result.inverted else (low, high)
        image.add_new("PixelPaddingValue", "SS", first)
        if last != first:
            image.add_new("PixelPaddingRangeLimit", "SS", last)
    image.Rows, image.Columns = values.shape
    image.SamplesPerPixel, image.PixelRepresentation = 1, 1
    image.BitsAllocated, image.BitsStored, image.HighBit = 16, 16, 15
    image.PhotometricInterpretation = "MONOCHROME1" if result.inverted else "MONOCHROME2"
    image.RescaleSlope, image.RescaleIntercept = _decimal(slope), _decimal(intercept)
    image.RescaleType = (
        result.units or origin.frame.get("RescaleType", "US").encode("ascii", "replace").decode()
    )
    centre, width = origin.frame.get("WindowCenter"), origin.frame.get("WindowWidth", 0)
    if centre is not None and width >= 1:
        image.WindowCenter, image.WindowWidth = _decimal(centre), _decimal(width)
    image.add_new("PixelData", "OW", stored.astype("<i2").tobytes())


def _fit_rescale(values: NDArray[np.float64], source: tuple[float, float] | None) -> tuple[float, float]:
    """Keep the source's slope and intercept if the values fit, else move the intercept, else both."""
    low, high = float(values.min()), float(values.max())
    middle = low / 2 + high / 2
    if source:
        slope, intercept = source
        for moved in (intercept, intercept + slope * np.ceil((middle - intercept) / slope)):
            if round((low - moved) / slope) >= _LOWEST and round((high - moved) / slope) <= _HIGHEST:
                return float(_decimal(slope)), float(_decimal(moved))
    intercept = float(_decimal(middle))
    return float(_decimal(max(high - intercept, intercept - low) / (_HIGHEST - 1) or 1.0)), intercept


def _require(image: Dataset, *keywords: str) -> None:
    """Add, empty, the attributes that must be present even when they are not known."""
    for keyword in keywords:
        image.setdefault(keyword, None)


def _decimal(value: float) -> str:
    """Spell a number in the 16 characters that DICOM allows."""
    return format_number_as_ds(float(value))


def _uid_within(series_uid: str, purpose: str) -> str:
    """A new UID on which all the slices of a series agree."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, f'{series_uid} {purpose}').int}"
