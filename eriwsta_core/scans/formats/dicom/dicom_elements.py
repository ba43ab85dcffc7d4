"""Parse a DICOM data set, and get at its elements without trusting their types or changing their bytes."""

import contextlib
import io
import math
import re
from collections.abc import Callable
from typing import Any, BinaryIO

from pydicom import Dataset, Sequence, uid
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement, RawDataElement
from pydicom.filebase import DicomBytesIO
from pydicom.filereader import read_dataset
from pydicom.filewriter import write_data_element, write_dataset
from pydicom.multival import MultiValue
from pydicom.tag import BaseTag, Tag
from pydicom.valuerep import STR_VR

#: The first tag after an image's description: its frames' functional groups, overlays and pixels follow.
FUNCTIONAL_GROUPS = 0x52000000


def parse(stream: BinaryIO, syntax: str, before: int, seen: list[Any] | None = None) -> Dataset:
    """Parse the elements up to the tag `before`. `seen` gets each one's tag, VR, length and value's start."""

    def stop(tag: int, vr: str | None, length: int) -> bool:
        if seen is not None:
            seen.append((tag, vr, length, stream.tell()))
        return tag >= before

    implicit, little = syntax == uid.ImplicitVRLittleEndian, syntax != uid.ExplicitVRBigEndian
    return read_dataset(stream, implicit, little, stop_when=stop)


def words(dataset: Dataset, keyword: str) -> list[str]:
    """An element's values as text, however it was typed. There are none if it is missing or malformed."""
    element = dataset.get_item(keyword)
    value: Any = None
    if isinstance(element, RawDataElement) and dictionary_VR(keyword) in ("DS", "IS", "CS"):
        value = element.value if element.VR in (None, "UN", *STR_VR) else None
    if value is None and element is not None:
        with contextlib.suppress(Exception):
            value = dataset[keyword].value
    values = value if isinstance(value, MultiValue | list) else [value]
    text = "\\".join(
        each.decode("latin1") if isinstance(each, bytes) else str(each) for each in values if each is not None
    )
    return [word.strip(" \0") for word in text.split("\\")] if text.strip(" \0") else []


def word(dataset: Dataset, keyword: str) -> str:
    """An element's first value as text, or ""."""
    return next(iter(words(dataset, keyword)), "")


def numbers(dataset: Dataset, keyword: str, count: int) -> tuple[float, ...] | None:
    """The first `count` numbers of an element, or None if it is missing or malformed."""
    texts = words(dataset, keyword)
    if len(texts) == 1 < count:  # Some writers part them by commas, or give a square pixel's spacing once.
        texts = re.split(r"[\s/;,]+" if "." in texts[0] else r"[\s/;]+", texts[0])
        texts *= 2 if len(texts) == 1 and "," not in texts[0] and keyword.endswith("Spacing") else 1
    with contextlib.suppress(ValueError):
        found = tuple(float(each.replace(",", ".")) for each in texts[:count])
        lowest = 0 if keyword.endswith("Spacing") else -math.inf
        if len(found) == count and all(lowest < each < math.inf for each in found):
            return found
    return None


def number(dataset: Dataset, keyword: str) -> float | None:
    """An element's first number, or None."""
    return next(iter(numbers(dataset, keyword, 1) or ()), None)


def verbatim(keyword: str | BaseTag, vr: str, value: bytes) -> RawDataElement:
    """An element of text that is written as these very bytes."""
    value += (b"\0" if vr == "UI" else b" ") * (len(value) % 2)
    return RawDataElement(Tag(keyword), vr, len(value), value, 0, False, True)


def public_copy(source: Dataset, keep: Callable[[BaseTag], bool] = lambda tag: True) -> Dataset:
    """Copy the standard elements that `keep` accepts, for `settle` to write.

    Text is not decoded, so it survives even a character set that is wrongly declared.
    """
    elements: dict[BaseTag, Any] = {}
    for tag in list(source.keys()):
        if not tag.is_private and tag.element and keep(tag):
            with contextlib.suppress(Exception):  # What is unknown, or too malformed to write, is left out.
                elements[tag] = _copy(source, tag)
    return Dataset(elements)


def _copy(source: Dataset, tag: BaseTag) -> DataElement | RawDataElement:
    raw, vr = source.get_item(tag), dictionary_VR(tag)
    if isinstance(raw, RawDataElement) and vr in STR_VR and raw.VR in (None, "UN", *STR_VR):
        value = raw.value or b""
        if vr in ("DA", "TM", "DS"):  # Old files write 1997.04.24 and 14:04, and some write 0,5.
            value = value.strip().replace(*{"DA": (b".", b""), "TM": (b":", b""), "DS": (b",", b".")}[vr])
        parts = value.strip(b" \0").split(b"\\")
        if vr in ("DS", "IS") and not all(math.isfinite(float(part.strip() or 0)) for part in parts):
            raise ValueError("It is not a number.")
        element: DataElement | RawDataElement = verbatim(tag, vr, value)
    elif (element := source[tag]).VR == "SQ":
        return DataElement(tag, "SQ", Sequence(map(public_copy, element.value)))
    elif element.VR == "OW" and source.original_encoding[1] is False:
        swapped = bytearray(element.value)
        swapped[::2], swapped[1::2] = swapped[1::2], swapped[::2]
        element = DataElement(tag, "OW", bytes(swapped))
    write_data_element(_buffer(), element)
    return element


def settle(dataset: Dataset) -> Dataset:
    """Mark a data set as explicit and little-endian, so that pydicom writes raw elements as they are."""
    for element in dataset.values():
        if element.VR == "SQ":
            for item in dataset[element.tag].value:
                settle(item)
    dataset.set_original_encoding(False, True, dataset._character_set)
    return dataset


def packed(dataset: Dataset) -> bytes:
    """Encode a `public_copy` for `unpacked`."""
    write_dataset(buffer := _buffer(), settle(dataset))
    return buffer.getvalue()


def unpacked(data: bytes, syntax: str = uid.ExplicitVRLittleEndian) -> Dataset:
    """Parse a header that is held as bytes."""
    return parse(io.BytesIO(data), syntax, FUNCTIONAL_GROUPS) if data else Dataset()


def _buffer() -> Any:
    buffer = DicomBytesIO()
    buffer.is_little_endian, buffer.is_implicit_VR = True, False
    return buffer
