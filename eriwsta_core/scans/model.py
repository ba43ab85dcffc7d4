"""What reading gives back: scans, limits and errors."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .viewing import View, looks_hounsfield, radiological


class ScanError(ValueError):
    """A scan cannot be read. The message names the cause and quotes no patient tag."""


@dataclass(frozen=True)
class Choice:
    """One of several series or axes: pass `value` as ``series=`` or ``axis=``, and show `label` as text."""

    value: str
    label: str


class SeveralSeries(ScanError):
    """The input holds more than one series, and `choices` lists them, the likeliest first."""

    def __init__(self, message: str, choices: tuple[Choice, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices


class Caution(str):
    """A notice that the result may not be what was asked for. The command prints it even when quiet."""


@dataclass(frozen=True)
class Limits:
    """How much a scan may hold. Each limit is checked from headers, before pixels are decoded.

    Attributes
    ----------
    max_bytes : int
        Bytes of input. A zip or a compressed volume counts at its unpacked size.
    max_pixels : int
        Pixels in one slice.
    max_slices : int
        Slices in the series.
    max_total_pixels : int
        Pixels decoded at once: the whole series for `read_scan`, and the whole array for files that
        cannot be read a slice at a time (most MATLAB files, and arrays whose slices are interleaved).
    max_files : int
        Files in a folder, zip or list, strays included.
    """

    max_bytes: int = 8 * 2**30
    max_pixels: int = 4096 * 4096
    max_slices: int = 10_000
    max_total_pixels: int = 2**29
    max_files: int = 100_000

    def __post_init__(self) -> None:
        for limit in fields(self):
            if not (value := getattr(self, limit.name)) >= 1:
                raise ValueError(f"{limit.name} must be at least 1, not {value!r}.")

    def check_bytes(self, count: int, what: str = "The input is") -> None:
        if count > self.max_bytes:
            raise ScanError(f"{what} too large: {count:,} bytes, over the limit of {self.max_bytes:,} bytes.")

    def check_shape(self, shape: tuple[int, int]) -> None:
        if shape[0] * shape[1] > self.max_pixels:
            raise ScanError(
                f"The image is too large: {shape[0]} × {shape[1]} pixels, over the limit of "
                f"{self.max_pixels:,} pixels a slice (about {round(self.max_pixels**0.5)}²)."
            )

    def check_slices(self, count: int) -> None:
        if count > self.max_slices:
            raise ScanError(f"The scan has more than the limit of {self.max_slices:,} slices.")

    def check_listed(self, count: int) -> None:
        """Bound the slices of all series together, which are listed before one is chosen."""
        if count > self.max_slices + self.max_files:
            raise ScanError(f"The input has more than the limit of {self.max_slices:,} slices.")

    def check_total(self, count: int) -> None:
        if count > self.max_total_pixels:
            raise ScanError(
                f"The scan is too large to decode at once: {count:,} pixels, over the limit of "
                f"{self.max_total_pixels:,}. Use fewer slices, or read a DICOM or TIFF series slice by slice."
            )

    def check_files(self, count: int) -> None:
        if count > self.max_files:
            raise ScanError(f"The input holds more than the limit of {self.max_files:,} files.")


DEFAULT_LIMITS = Limits()
#: Written into every result that has a place for it, so that it is not later taken for an input.
SIGNATURE = "ERIWSTA+"


@dataclass(frozen=True, repr=False)
class Origin:
    """What a written slice needs from its source. Internal, since it may identify a patient."""

    #: The slice's place in its series, from 1.
    number: int = 1
    #: The slope and intercept that map the stored integers to the slice's values; None for floats.
    rescale: tuple[float, float] | None = None
    #: A DICOM source's encoded header, its transfer syntax, and the attributes of this frame.
    header: bytes = b""
    syntax: str = ""
    frame: dict[str, Any] = field(default_factory=dict)
    is_lossy: bool = False
    #: The padding was NaN, and is NaN again in formats that can hold it.
    is_nan_padded: bool = False
    plane: Plane | None = None


@dataclass(frozen=True, eq=False)
class Scan:
    """A decoded scan.

    Attributes
    ----------
    pixels : ndarray, (slices, rows, columns)
        Finite values in the file's own units: float32, or float64 where float32 would lose precision.
    units : str
        "HU" for Hounsfield units; the unit that a PET, dose or ImageJ file names; otherwise "".
    spacing : (float, float) or None
        Millimetres from one row to the next, and from one column to the next.
    padding : ndarray of bool or None
        True where a pixel lies outside the scanned field; None when no pixel does.
    inverted : bool
        Low values are to be drawn white (DICOM's MONOCHROME1, TIFF's min-is-white). `pixels` keeps the
        file's values, so only the colour map is reversed.
    notices : tuple of str
        Sentences on what was converted, assumed or skipped.
    window : (float, float) or None
        The lowest and highest value that the file suggests showing.
    """

    pixels: NDArray[np.floating]
    units: str = ""
    spacing: tuple[float, float] | None = None
    padding: NDArray[np.bool_] | None = None
    inverted: bool = False
    notices: tuple[str, ...] = ()
    window: tuple[float, float] | None = None
    _origins: tuple[Origin, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.pixels)

    def padding_of(self, index: int) -> NDArray[np.bool_] | None:
        """One slice's padding, as `restore` takes it."""
        return None if self.padding is None else self.padding[index]

    def content(self) -> NDArray[np.floating]:
        """The values outside the padding, or all of them if there is nothing else."""
        return self.pixels if self.padding is None or self.padding.all() else self.pixels[~self.padding]

    @property
    def is_hounsfield(self) -> bool:
        """Whether the file names HU, or names no unit and holds values that plainly are."""
        return self.units == "HU" or (not self.units and looks_hounsfield(self.content()))

    def view(self, index: int = 0) -> View:
        """How to draw one slice as a radiologist expects: ``scan.view(index).turn(image)``."""
        plane = self._origins[index].plane if self._origins else None
        return plane.view if plane else View()


@dataclass(frozen=True, slots=True)
class Member:
    """What a DICOM slice says of the series that it belongs to."""

    series_uid: str
    series_number: int | None
    description: str
    instance_uid: str
    instance_number: int
    study_uid: str
    #: A digest, which only tells one patient from another.
    patient: bytes
    frame: int = 0
    #: Whatever can tell two passes over one place apart, such as "acquisition 2" or "70 keV".
    traits: tuple[str, ...] = ()
    is_scout: bool = False
    #: A screen capture, a dose sheet or a reformat, rather than what the scanner reconstructed.
    is_secondary: bool = False
    rescale_type: str = ""


@dataclass(frozen=True, slots=True)
class Layout:
    """How a stack lies in the one file that holds it."""

    #: The order in which the file lists slices (Z), rows (Y) and columns (X).
    axes: str = "ZYX"
    #: The ways to cut the array into slices, the one in use first.
    choices: tuple[Choice, ...] = ()
    #: A NIfTI file's header, whose transforms a NIfTI result repeats.
    header: bytes = b""


@dataclass(frozen=True, slots=True)
class Payload:
    """Pixel data that is deflated, or lies in another file than its header."""

    #: The other file's name, in which * stands for the header's own stem.
    name: str = ""
    #: Where the deflated data starts, or None if it is not deflated.
    deflated_at: int | None = None
    #: How many bytes it holds once unpacked.
    size: int = 0
    #: The header calls it plain numbers, so a file of less than `size` is packed or cut short.
    is_plain: bool = field(default=False, repr=False)


@dataclass(frozen=True, slots=True)
class Plane:
    """One slice, as its file's header describes it."""

    format: str
    shape: tuple[int, int]
    #: Whatever the format's `decode` needs to find the slice again.
    address: Any = None
    #: Where the file only decodes whole, the slice's index in what `decode` returns.
    layer: int | None = None
    #: Which array, channel or time this is, in a file that holds several.
    part: str = ""
    units: str = ""
    spacing: tuple[float, float] | None = None
    inverted: bool = False
    window: tuple[float, float] | None = None
    #: As in DICOM: the first pixel's centre, and the directions along a row and down a column, in
    #: millimetres towards the patient's left, back and head.
    position: tuple[float, ...] | None = None
    orientation: tuple[float, ...] | None = None
    #: Millimetres to the next slice, along `normal`.
    depth: float | None = None
    member: Member | None = None
    layout: Layout = Layout()
    payload: Payload | None = None
    notices: tuple[str, ...] = ()
    #: It was written by ERIWSTA+.
    is_result: bool = False
    #: Its directions are a patient's, and not only some frame of the file's own.
    is_anatomical: bool = field(default=True, repr=False)

    @property
    def view(self) -> View:
        return radiological(self.orientation if self.is_anatomical else None)

    @property
    def is_scout(self) -> bool:
        return bool(self.member and self.member.is_scout)

    @property
    def is_8_bit_picture(self) -> bool:
        return self.member is None and self.window == (0, 255)

    @property
    def normal(self) -> NDArray[np.float64]:
        """The direction across the slices, or zeros if it is not known."""
        a, b, c, d, e, f = self.orientation or (0.0,) * 6
        return np.array([b * f - c * e, c * d - a * f, a * e - b * d])


@dataclass(frozen=True)
class Decoded:
    """The (slices, rows, columns) pixels that one call of a format's `decode` gives."""

    pixels: NDArray[np.floating]
    notices: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)
    padding: NDArray[np.bool_] | None = None


def printable(text: object, length: int = 200) -> str:
    """Make a user's text safe for a terminal: one line, with no control codes, and not too long."""
    shown = "".join(character if character.isprintable() else "?" for character in str(text))
    return shown if len(shown) <= length else f"{shown[: length // 2]}…{shown[-length // 2 :]}"


def is_uid(text: str) -> bool:
    """Whether DICOM allows this UID: up to 64 characters of numbers and dots, with no leading zeros."""
    return len(text) <= 64 and bool(re.fullmatch(r"[012](\.(0|[1-9][0-9]*))+", text))


def counted(count: int, noun: str) -> str:
    """Write "1 slice" or "2 slices"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
