"""Build a derived DICOM image: start from all that the source holds, and remove what no longer applies."""

import contextlib
import io
import re
import uuid
from datetime import datetime
from importlib import metadata

from pydicom import Dataset, FileMetaDataset, Sequence, uid
from pydicom.charset import convert_encodings, encode_string
from pydicom.datadict import keyword_for_tag
from pydicom.tag import BaseTag

from ..formats.dicom.dicom_elements import number, public_copy, settle, unpacked, verbatim, word, words
from ..model import SIGNATURE, Origin, Scan, is_uid
from .stored_pixels import decimal, put, store_pixels

#: The classes that can hold a restored slice, by the source's class. Any other gives a secondary capture.
_CLASSES = {
    uid.CTImageStorage: uid.CTImageStorage,
    uid.EnhancedCTImageStorage: uid.CTImageStorage,
    uid.LegacyConvertedEnhancedCTImageStorage: uid.CTImageStorage,
    uid.MRImageStorage: uid.MRImageStorage,
    uid.PositronEmissionTomographyImageStorage: uid.PositronEmissionTomographyImageStorage,
}
#: What was true only of the source: its identity and whereabouts, its other frames, and its stored values.
_STALE = re.compile(
    """Instance(Creat|Coercion|Availability|Origin).* | SOP(InstanceStatus|Authorization.*) | .*SOPClassUID
    | Retrieve.* | QueryRetrieve.* | DerivationCodeSequence | SourceImage.*Sequence | .*SecondaryCapture.*
    | ImagesInAcquisition | NumberOf(Series|Study|Patient)Related.* | LengthToEnd | .*Vector
    | Dimension.* | .*Concatenation.* | .*FrameNumbers? | FrameNumbersOfInterest | FrameOfInterest.*
    | Frame(Time|Delay) | CineRate | RecommendedDisplayFrameRate.* | (Start|Stop)Trim | EffectiveDuration
    | PreferredPlaybackSequencing | StereoPairsPresent | PresentationLUTShape
    | PixelPresentation | DoseGridScaling | DVH.* | ReferencedRT.*
    """,
    re.VERBOSE,
)
#: Signatures and earlier values, media and icons, and curves.
_STALE_GROUPS = (0x0000, 0x0002, 0x0004, 0x0088, 0x0400, 0x4FFE, *range(0x5000, 0x5100))
#: All else in the pixels' group says how the source's pixels were stored.
_STILL_TRUE = re.compile(
    """PixelSpacing.* | PixelAspectRatio | CorrectedImage | QualityControlImage | BurnedInAnnotation
    | RecognizableVisualFeatures | Longitudinal.* | LossyImageCompression(Ratio|Method)? | Window.* | VOILUT.*
    """,
    re.VERBOSE,
)
_REQUIRED = """PatientName PatientID PatientBirthDate PatientSex StudyDate StudyTime ReferringPhysicianName
    StudyID AccessionNumber Manufacturer""".split()  # noqa: SIM905
#: Where none of these says what is shown, it may be a paired part, whose side must then be stated or empty.
_ANATOMY = ("ImageLaterality", "AnatomicRegionSequence", "SegmentSequence", "SpecimenDescriptionSequence")
_GEOMETRY = ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing")


def encode(result: Scan, series_uid: str, instance_uid: str, description: str) -> bytes:
    """Encode a one-slice scan that holds the restored pixels and the source's origin."""
    origin = result._origins[0]
    source = unpacked(origin.header, origin.syntax)
    image = public_copy(source, _applies)
    carried = public_copy(unpacked(origin.frame.get("carried", b"")))
    kind = words(carried, "FrameType") or words(source, "ImageType")
    laterality = word(carried, "FrameLaterality")
    for tag, element in carried.items():
        if not keyword_for_tag(tag).startswith("Frame"):
            image[tag] = element
    if laterality:
        image.pop("Laterality", None)
        put(image, ImageLaterality=laterality)

    _classify(image, source, kind, origin)
    _identify(image, source, origin, series_uid, instance_uid)
    text = f"Restored with {SIGNATURE}. Not for diagnosis. {description}".strip()
    put(image, DerivationDescription=text.encode("ascii", "replace").decode()[:1024])
    _place(image, result, series_uid)
    store_pixels(image, result, source)

    image.file_meta = FileMetaDataset()
    image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    buffer = io.BytesIO()
    settle(image).save_as(buffer, enforce_file_format=True)
    return buffer.getvalue()


def _applies(tag: BaseTag) -> bool:
    if tag.group == 0x0028:
        return bool(_STILL_TRUE.fullmatch(keyword_for_tag(tag)))
    return tag.group not in _STALE_GROUPS and not _STALE.fullmatch(keyword_for_tag(tag))


def _classify(image: Dataset, source: Dataset, kind: list[str], origin: Origin) -> None:
    """Choose the image's class and type, and add what that class needs."""
    was = word(source, "SOPClassUID")
    chosen = _CLASSES.get(uid.UID(was), uid.SecondaryCaptureImageStorage)
    if chosen != was and chosen == uid.CTImageStorage and not origin.frame.keys() >= set(_GEOMETRY):
        chosen = uid.SecondaryCaptureImageStorage
    # The third value and those after it say what the image shows: a perfusion map, or one energy of several.
    shows = [value for value in kind[2:] if re.fullmatch("[A-Z0-9_ ]{0,16}", value)]
    is_pet = chosen == uid.PositronEmissionTomographyImageStorage  # Its second value must be PRIMARY.
    if chosen == uid.CTImageStorage and shows[:1] in ([], [""], ["VOLUME"]):
        shows[:1] = ["AXIAL"]
    put(image, SOPClassUID=chosen, ImageType=["DERIVED", "PRIMARY" if is_pet else "SECONDARY", *shows])
    if not is_pet:  # There they are the moment to which decay is corrected.
        for keyword in ("SeriesDate", "SeriesTime"):
            image.pop(keyword, None)
    _require(image, *_REQUIRED)
    if chosen == uid.CTImageStorage:
        put(image, Modality="CT")
        _require(image, "KVP", "AcquisitionNumber", "PatientPosition", "SliceThickness")
    elif chosen == uid.SecondaryCaptureImageStorage:
        put(image, Modality=word(source, "Modality") or "OT", ConversionType="WSD")
        _require(image, "PatientOrientation")
    if not word(image, "BodyPartExamined") and not any(keyword in image for keyword in _ANATOMY):
        _require(image, "Laterality")
    if chosen != was and "MultienergyCTAcquisitionSequence" not in image:  # It is spread over the frames.
        image.pop("MultienergyCTAcquisition", None)
    if "ContrastBolusAgentSequence" in image:
        _require(image, "ContrastBolusAgent")


def _identify(image: Dataset, source: Dataset, origin: Origin, series_uid: str, instance_uid: str) -> None:
    """Give the image its own identity, and say where it came from."""
    now = datetime.now()
    with contextlib.suppress(ValueError):  # Every time in the file is read in the source's zone.
        now = datetime.now(datetime.strptime(word(source, "TimezoneOffsetFromUTC"), "%z").tzinfo)
    date, time = f"{now:%Y%m%d}", f"{now:%H%M%S}"
    series_number = 1000 + int(number(source, "SeriesNumber") or 0) % 10**9
    put(image, SeriesInstanceUID=series_uid, SeriesNumber=series_number)
    put(image, SOPInstanceUID=instance_uid, InstanceNumber=origin.number)
    put(image, ContentDate=date, ContentTime=time, InstanceCreationDate=date, InstanceCreationTime=time)
    _credit(image, date + time)
    if not word(source, "StudyInstanceUID"):
        put(image, StudyInstanceUID=_uid_within(series_uid, "study"))
    name = getattr(image.get_item("SeriesDescription"), "value", None) or b"restored"
    if isinstance(name, bytes) and len(name := f"{SIGNATURE} ".encode() + name.rstrip()) <= 64:
        image["SeriesDescription"] = verbatim("SeriesDescription", "LO", name)
    else:  # Only decoded text can be cut between two characters.
        text = f"{SIGNATURE} {word(source, 'SeriesDescription')}"[:64]
        encodings = convert_encodings(image.get("SpecificCharacterSet"))
        while len(encode_string(text, encodings)) > 64:  # Validators count bytes.
            text = text[:-1]
        put(image, SeriesDescription=text)
    if origin.is_lossy:
        put(image, LossyImageCompression="01")
    if all(is_uid(word(source, keyword)) for keyword in ("SOPClassUID", "SOPInstanceUID")):
        reference = Dataset()
        reference.ReferencedSOPClassUID = word(source, "SOPClassUID")
        reference.ReferencedSOPInstanceUID = word(source, "SOPInstanceUID")
        if "ReferencedFrameNumber" in origin.frame:
            reference.ReferencedFrameNumber = origin.frame["ReferencedFrameNumber"]
        image.SourceImageSequence = [reference]


def _credit(image: Dataset, moment: str) -> None:
    """Name this software after whatever else has contributed. The Manufacturer stays the scanner's."""
    purpose, software = Dataset(), Dataset()
    put(purpose, CodeValue="109102", CodingSchemeDesignator="DCM", CodeMeaning="Processing Equipment")
    put(software, Manufacturer="ERIWSTA", ManufacturerModelName=SIGNATURE, ContributionDateTime=moment)
    put(software, PurposeOfReferenceCodeSequence=[purpose], ContributionDescription="Not for diagnosis")
    with contextlib.suppress(metadata.PackageNotFoundError):  # A checkout need not be installed.
        software.SoftwareVersions = metadata.version("eriwsta")
    others = image.get("ContributingEquipmentSequence")
    put(image, ContributingEquipmentSequence=[*(others if isinstance(others, Sequence) else ()), software])


def _place(image: Dataset, result: Scan, series_uid: str) -> None:
    """Write as much of the geometry as is known."""
    origin = result._origins[0]
    known = origin.frame
    if not origin.header:
        known = {"PixelSpacing": result.spacing}
        if (plane := origin.plane) and plane.position:
            known |= {"ImagePositionPatient": plane.position, "ImageOrientationPatient": plane.orientation}
    for keyword in _GEOMETRY:
        if known.get(keyword):
            put(image, **{keyword: [decimal(value) for value in known[keyword]]})
    if "SliceThickness" in known:
        put(image, SliceThickness=decimal(known["SliceThickness"]))
    if "ImagePositionPatient" in known:
        if not word(image, "FrameOfReferenceUID"):
            put(image, FrameOfReferenceUID=_uid_within(series_uid, "frame"))
        _require(image, "PositionReferenceIndicator", "SliceThickness")


def _require(image: Dataset, *keywords: str) -> None:
    """Add, empty, the attributes that must be present even when they are not known."""
    put(image, **{keyword: None for keyword in keywords if keyword not in image})


def _uid_within(series_uid: str, purpose: str) -> str:
    """A new UID on which all the slices of a series agree."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, f'{series_uid} {purpose}').int}"
