"""Store a restored slice as 16-bit integers, with everything that gives those integers their meaning."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, uid
from pydicom.valuerep import format_number_as_ds

from ..formats.dicom.dicom_elements import number, word
from ..model import Scan

_RANGE = "RealWorldValueFirstValueMapped", "RealWorldValueLastValueMapped"


class _Coding(NamedTuple):
    """How values become stored integers."""

    slope: float
    intercept: float
    is_signed: bool = True

    @property
    def bounds(self) -> tuple[int, int]:
        return (-(2**15), 2**15 - 1) if self.is_signed else (0, 2**16 - 1)

    @property
    def vr(self) -> str:
        return "SS" if self.is_signed else "US"

    def exact(self, values: Any) -> Any:
        return (values - self.intercept) / self.slope


def put(image: Dataset, **values: Any) -> None:
    """Set elements anew, whatever the source had in their place."""
    for keyword, value in values.items():
        image.pop(keyword, None)
        setattr(image, keyword, value)


def decimal(value: float) -> str:
    """Spell a number in the 16 characters that DICOM allows."""
    return format_number_as_ds(float(value))


def store_pixels(image: Dataset, result: Scan, source: Dataset) -> None:
    """Write the pixels of the one-slice `result` into `image`, which already has its class."""
    values, origin = result.pixels[0].astype(np.float64), result._origins[0]
    # PET allows no intercept, and viewers of MR do not look for one.
    is_pet = image.SOPClassUID == uid.PositronEmissionTomographyImageStorage
    coding = _fit(values, origin.rescale, keep_zero=is_pet or image.SOPClassUID == uid.MRImageStorage)
    exact = coding.exact(values)
    stored = np.clip(np.rint(exact), *coding.bounds)
    if result.padding is not None and result.padding.any():
        _mark_padding(image, stored, exact, result.padding[0], coding, result.inverted)
    image.Rows, image.Columns = values.shape
    image.SamplesPerPixel, image.PixelRepresentation = 1, int(coding.is_signed)
    image.BitsAllocated, image.BitsStored, image.HighBit = 16, 16, 15
    image.PhotometricInterpretation = "MONOCHROME1" if result.inverted else "MONOCHROME2"
    image.RescaleSlope, image.RescaleIntercept = decimal(coding.slope), decimal(coding.intercept)
    tables = source.get("ModalityLUTSequence") or [Dataset()]
    named = origin.frame.get("RescaleType") or word(tables[0], "ModalityLUTType") or word(source, "Units")
    unit = "HU" if result.units == "HU" else named or result.units or "US"
    image.RescaleType = unit.encode("ascii", "replace").decode()
    image.add_new("PixelData", "OW", stored.astype("<i2" if coding.is_signed else "<u2").tobytes())

    was_grey = (word(source, "PhotometricInterpretation") or "MONO").startswith("MONO")
    _keep_window(image, origin.frame, was_grey)
    mappings = image.get("RealWorldValueMappingSequence")
    image.pop("RealWorldValueMappingSequence", None)
    if mappings and was_grey and "ModalityLUTSequence" not in source:
        old = _Coding(origin.frame.get("RescaleSlope", 1.0), origin.frame.get("RescaleIntercept", 0.0))
        if kept := [item for item in mappings if _remap(item, old, coding)]:
            image.RealWorldValueMappingSequence = kept


def _fit(values: NDArray[np.float64], source: tuple[float, float] | None, keep_zero: bool) -> _Coding:
    """Keep the source's slope and intercept if the values fit, else move the intercept, else both."""
    low, high = float(values.min()), float(values.max())
    middle = 0.0 if keep_zero else low / 2 + high / 2
    if source:
        slope, intercept = source
        moved = intercept + slope * np.ceil((middle - intercept) / slope)
        for each in (_Coding(*source), _Coding(*source, False) if keep_zero else _Coding(slope, moved)):
            if each.bounds[0] <= round(each.exact(low)) and round(each.exact(high)) <= each.bounds[1]:
                return _Coding(float(decimal(slope)), float(decimal(each.intercept)), each.is_signed)
    intercept = float(decimal(middle))
    return _Coding(float(decimal(max(high - intercept, intercept - low) / (2**15 - 2) or 1.0)), intercept)


def _mark_padding(
    image: Dataset, stored: NDArray, exact: NDArray, padding: NDArray, coding: _Coding, inverted: bool
) -> None:
    lowest, highest = coding.bounds
    low, high = int(stored[padding].min()), int(stored[padding].max())
    # A restored pixel that lands on a padding value moves off it, or viewers would hide it.
    landed = ~padding & (stored >= low) & (stored <= high)
    downwards = ((exact[landed] < (low + high) / 2) & (low > lowest)) | (high == highest)
    stored[landed] = np.where(downwards, max(low - 1, lowest), high + 1)
    first, last = (high, low) if inverted else (low, high)
    image.add_new("PixelPaddingValue", coding.vr, first)
    if last != first:
        image.add_new("PixelPaddingRangeLimit", coding.vr, last)


def _keep_window(image: Dataset, frame: dict[str, Any], was_grey: bool) -> None:
    """Windows act on rescaled values, so the source's still apply. An enhanced frame's is lifted out."""
    centre, width = frame.get("WindowCenter"), frame.get("WindowWidth", 0)
    if was_grey and (number(image, "WindowCenter"), number(image, "WindowWidth") or 0) == (centre, width):
        return
    for keyword in ("WindowCenter", "WindowWidth", "WindowCenterWidthExplanation", "VOILUTSequence"):
        image.pop(keyword, None)
    if was_grey and centre is not None and width > 0:
        put(image, WindowCenter=decimal(centre), WindowWidth=decimal(width))


def _remap(item: Dataset, old: _Coding, new: _Coding) -> bool:
    """Restate a mapping from stored to real values for the new integers, or give False if it cannot be."""
    ends = [
        number(item, f"DoubleFloat{keyword}") if keyword not in item else number(item, keyword)
        for keyword in _RANGE
    ]
    gain, shift = new.slope / old.slope, old.exact(new.intercept)  # The old integer is gain × new + shift.
    slope, intercept = number(item, "RealWorldValueSlope"), number(item, "RealWorldValueIntercept")
    if ends[0] is None or ends[1] is None:
        return False
    exact = sorted(round((end - shift) / gain) for end in (ends[0], ends[1]))
    fitted = np.clip(exact, *new.bounds).tolist()
    if slope is not None and intercept is not None:
        put(item, RealWorldValueSlope=slope * gain, RealWorldValueIntercept=intercept + slope * shift)
    elif "RealWorldValueLUTData" in item:
        table = np.atleast_1d(item.RealWorldValueLUTData)
        at = gain * np.arange(fitted[0], fitted[1] + 1) + shift - ends[0]
        put(item, RealWorldValueLUTData=np.interp(at, np.arange(table.size), table).tolist())
    for keyword, end in zip(_RANGE, fitted, strict=True):
        item.pop(f"DoubleFloat{keyword}", None)
        item.add_new(keyword, new.vr, end)
    return True
