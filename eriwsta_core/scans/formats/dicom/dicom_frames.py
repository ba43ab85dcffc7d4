"""What a DICOM header says of each frame: its place, its units, and the series that it belongs to."""

import hashlib
import re
from dataclasses import replace
from typing import Any

import numpy as np
from pydicom import Dataset, uid
from pydicom.tag import Tag

from ...model import SIGNATURE, Member, Plane, ScanError, printable
from .dicom_elements import number, numbers, packed, public_copy, word, words

_COUNTS = {"ImagePositionPatient": 3, "ImageOrientationPatient": 6, "PixelSpacing": 2}
_NUMBERS = ("SliceThickness", "RescaleSlope", "RescaleIntercept", "WindowCenter", "WindowWidth")
#: What an enhanced image says of a frame, and a classic image made from that frame can say too.
_CARRIED = """FrameType FrameLaterality AnatomicRegionSequence RealWorldValueMappingSequence KVP
    ConvolutionKernel ReconstructionDiameter DataCollectionDiameter GantryDetectorTilt TableHeight
    MultienergyCTCharacteristicsSequence SpacingBetweenSlices VOILUTFunction""".split()  # noqa: SIM905
_CARRIED_TAGS = frozenset(map(Tag, _CARRIED))
#: What can tell two passes over one place apart, and how each is named.
_TRAITS = {
    "AcquisitionNumber": "acquisition {}",
    "FrameAcquisitionNumber": "acquisition {}",
    "StackID": "stack {}",
    "TemporalPositionIdentifier": "time {}",
    "TemporalPositionIndex": "time {}",
    "NominalPercentageOfCardiacPhase": "cardiac phase {}%",
    "NominalPercentageOfRespiratoryPhase": "breathing phase {}%",
    "TriggerTime": "trigger at {} ms",
    "FrameReferenceTime": "at {} ms",
    "EchoTime": "echo at {} ms",
    "EffectiveEchoTime": "echo at {} ms",
    "DiffusionBValue": "b = {}",
    "MonoenergeticEnergyEquivalent": "{} keV",
    "KVP": "{} kV",
    "ConvolutionKernel": "kernel {}",
    "SliceThickness": "{} mm thick",
}
_UNITS = {"BQML": "Bq/ml", "GML": "g/ml", "CNTS": "counts", "CPS": "counts/s", "1CM": "1/cm", "GY": "Gy"}
#: Classes that allow one frame, and so no reference to a frame, but that some writers fill with several.
_SINGLE_FRAME = (
    uid.SecondaryCaptureImageStorage,
    uid.CTImageStorage,
    uid.MRImageStorage,
    uid.UltrasoundImageStorage,
)


def describe_frames(dataset: Dataset, count: int) -> list[Plane]:
    """Describe each of `count` frames. A plane's address is the frame's attributes, as plain values."""
    shared = _flat(*(dataset.get("SharedFunctionalGroupsSequence") or [])[:1])
    own = dataset.get("PerFrameFunctionalGroupsSequence") or []
    top = _flat(dataset, depth=0)
    for item in (dataset.get("MultienergyCTCharacteristicsSequence") or [])[:1]:
        top.update(item)
    offsets = numbers(dataset, "GridFrameOffsetVector", count)
    member, planes = _member(dataset), []
    for index in range(count):
        groups = shared if index >= len(own) else _flat(own[index], start=shared)
        view = _flat(groups, start=top, depth=0)
        frame = _attributes(view)
        if groups:
            frame["carried"] = packed(public_copy(groups, _CARRIED_TAGS.__contains__))
        if count > 1 and dataset.get("SOPClassUID") not in _SINGLE_FRAME:
            frame["ReferencedFrameNumber"] = index + 1
        plane = _plane(view, frame, member, index)
        if offsets and plane.position and plane.orientation:  # A dose grid gives one position, and steps.
            position = tuple(np.add(plane.position, (offsets[index] - offsets[0]) * plane.normal).tolist())
            frame["ImagePositionPatient"] = position
            plane = replace(plane, position=position)
        planes.append(plane)
    return planes


def _flat(group: Dataset | None = None, start: Dataset | None = None, depth: int = 1) -> Dataset:
    """Lay `group` over `start`. At a `depth` of 1, what its sequences hold is lifted out of them too."""
    elements: dict[Any, Any] = dict(start.items()) if start else {}
    for tag, element in list(group.items()) if group else []:
        if group and depth and not tag.is_private and group[tag].VR == "SQ":
            element = group[tag]
            for item in element.value[:1]:
                elements |= {key: value for key, value in item.items() if value.value not in (None, b"", "")}
        elements[tag] = element
    return Dataset(elements)


def _attributes(view: Dataset) -> dict[str, Any]:
    frame: dict[str, Any] = {key: numbers(view, key, count) for key, count in _COUNTS.items()}
    frame |= {keyword: number(view, keyword) for keyword in _NUMBERS}
    frame["RescaleType"] = printable(word(view, "RescaleType"), 32).upper() or None
    for keyword in ("RescaleSlope", "RescaleIntercept", "DoseGridScaling"):
        if words(view, keyword) and number(view, keyword) is None:
            raise ScanError(f"The DICOM header is corrupt: its {keyword} is not a number.")
    if scaling := number(view, "DoseGridScaling"):
        frame |= {"RescaleSlope": scaling, "RescaleIntercept": 0.0}
        frame["RescaleType"] = printable(word(view, "DoseUnits"), 32).upper() or None
    if frame["RescaleSlope"] == 0:
        raise ScanError("The DICOM header is corrupt: its RescaleSlope is 0, which would erase the image.")
    return {keyword: value for keyword, value in frame.items() if value is not None}


def _plane(view: Dataset, frame: dict[str, Any], member: Member, index: int) -> Plane:
    kind = words(view, "FrameType") or words(view, "ImageType")
    traits = [name.format(value) for key, name in _TRAITS.items() if (value := _trait(view, key))]
    traits.append(printable(" ".join(kind[2:5]).lower(), 40))
    class_name = uid.UID(word(view, "SOPClassUID")).name
    photometric = word(view, "PhotometricInterpretation") or "MONOCHROME2"
    is_grey = photometric.startswith("MONOCHROME")
    centre, width = frame.get("WindowCenter"), frame.get("WindowWidth", 0)
    spacing = frame.get("PixelSpacing")
    imager: Any = None if spacing else numbers(view, "ImagerPixelSpacing", 2)
    notices = ("The pixel spacing is the detector's, so things look larger than they are.",) * bool(imager)
    if words(view, "PixelSpacing") and not (spacing or imager):
        notices = ("The Pixel Spacing is not two positive numbers, so the spacing is not known.",)
    return Plane(
        "DICOM",
        (int(view.Rows), int(view.Columns)),
        frame,
        units=_units(view, frame) if is_grey else "",
        spacing=spacing or imager,
        inverted=photometric == "MONOCHROME1" or word(view, "PresentationLUTShape") == "INVERSE",
        window=(centre - width / 2, centre + width / 2) if centre is not None and width > 0 else None,
        position=frame.get("ImagePositionPatient"),
        orientation=frame.get("ImageOrientationPatient"),
        depth=abs(number(view, "SpacingBetweenSlices") or frame.get("SliceThickness", 0)) or None,
        member=replace(
            member,
            frame=index,
            traits=tuple(filter(None, traits)),
            is_scout=bool({"LOCALIZER", "SCOUT"} & set(kind)),
            is_secondary=not is_grey or "SECONDARY" in kind or "Secondary" in class_name,
            rescale_type=frame.get("RescaleType", ""),
        ),
        notices=notices,
        is_result=word(view, "DerivationDescription").startswith(f"Restored with {SIGNATURE}"),
        is_anatomical=word(view, "AnatomicalOrientationType") != "QUADRUPED",
    )


def _trait(view: Dataset, keyword: str) -> str:
    value = number(view, keyword)
    return printable(word(view, keyword), 16) if value is None else f"{value:.10g}"


def _units(view: Dataset, frame: dict[str, Any]) -> str:
    named = frame.get("RescaleType")
    # An original CT image is always in HU, whatever a converter has written as its type.
    is_ct = word(view, "Modality") == "CT" or word(view, "SOPClassUID") == uid.CTImageStorage
    is_unnamed = named is None or (named == "US" and "ORIGINAL" in words(view, "ImageType"))
    if named == "HU" or (is_ct and is_unnamed and "RescaleIntercept" in frame):
        return "HU"
    return _UNITS.get(word(view, "Units") or named or "", "")


def _member(dataset: Dataset) -> Member:
    """What all frames of a file share. The description is left out if it repeats the patient's name or ID."""
    identity = " ".join(word(dataset, key) for key in ("PatientName", "PatientID", "PatientBirthDate"))
    text = " ".join(words(dataset, "SeriesDescription"))
    names = re.findall(r"[^\W_]{3,}|[^\W\x00-\x7f]+", identity.casefold())
    family = word(dataset, "PatientName").partition("^")[0].casefold()  # A short one counts only as a word.
    if any(name in text.casefold() for name in names) or family in re.findall(r"[^\W_]{2,}", text.casefold()):
        text = ""
    series_number = number(dataset, "SeriesNumber")
    return Member(
        series_uid=word(dataset, "SeriesInstanceUID"),
        series_number=None if series_number is None else int(series_number),
        description=printable(f"{word(dataset, 'Modality') or 'DICOM'} {text}".strip(), 80),
        instance_uid=word(dataset, "SOPInstanceUID"),
        instance_number=int(number(dataset, "InstanceNumber") or 0),
        study_uid=word(dataset, "StudyInstanceUID"),
        patient=hashlib.sha256(identity.encode(errors="replace")).digest()[:8],
    )
