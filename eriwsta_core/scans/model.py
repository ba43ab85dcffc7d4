"""What reading gives back: scans, limits and errors."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray


class ScanError(ValueError):
    """A scan cannot be read. The message names the cause and quotes no patient tag."""


@dataclass(frozen=True)
class Choice:
    """One series among several: pass `value` as ``series=``, and show `label` as plain text."""

    value: str
    label: str


class SeveralSeries(ScanError):
    """The input holds more than one series, and `choices` lists them."""

    def __init__(self, message: str, choices: tuple[Choice, ...] = ()) -> None:
        super().__init__(message)
        self.choices = choices


@dataclass(frozen=True)
class Limits:
    """How much a scan may hold. Each limit is checked from headers, before pixels are decoded.

    Attributes
    ----------
    max_bytes : int
        Bytes of input. A zip counts at its unpacked size.
    max_pixels : int
        Pixels in one slice.
    max_slices : int
        Slices in the series.
    max_total_pixels : int
        Pixels decoded at once: the whole series for `read_scan`, and the whole array for files that
        cannot be read a slice at a time (MATLAB, and NPY in Fortran order).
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


@dataclass(frozen=True, repr=False)
class Origin:
    """What a derived DICOM image needs from its source slice. Internal, since it may identify a patient."""

    #: The slice's place in its series, from 1.
    number: int = 1
    #: The slope and intercept that map the stored integers to the slice's values; None for floats.
    rescale: tuple[float, float] | None = None
    #: A DICOM source's encoded header, its transfer syntax, and the attributes of this frame.
    header: bytes = b""
    syntax: str = ""
    frame: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Scan:
    """A decoded scan.

    Attributes
    ----------
    pixels : ndarray, (slices, rows, columns)
        Finite values in the file's own units: float32, or float64 where float32 would lose precision.
    units : str
        "HU" for Hounsfield units, otherwise "".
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


@dataclass(frozen=True, slots=True)
class Member:
    """A DICOM slice's place in its series."""

    series_uid: str
    series_number: int | None
    description: str
    instance_uid: str
    instance_number: int
    position: tuple[float, ...] | None
    orientation: tuple[float, ...] | None


@dataclass(frozen=True, slots=True)
class Plane:
    """One slice, as its file's header describes it."""

    format: str
    shape: tuple[int, int]
    #: Whatever the format's `decode` needs to find the slice again.
    address: Any = None
    #: Where the file only decodes whole, the slice's index in what `decode` returns.
    layer: int | None = None
    #: The name of the array, in a file that holds several.
    variable: str = ""
    units: str = ""
    spacing: tuple[float, float] | None = None
    inverted: bool = False
    window: tuple[float, float] | None = None
    member: Member | None = None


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


def counted(count: int, noun: str) -> str:
    """Write "1 slice" or "2 slices"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
