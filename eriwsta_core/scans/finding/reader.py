"""Open a scan, and decode it whole or a slice at a time."""

from __future__ import annotations

import operator
import posixpath
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import helper
from ..formats import HEAD_BYTES, READERS, SUPPORTED, recognise
from ..model import DEFAULT_LIMITS, Decoded, Limits, Scan, ScanError, counted
from .grouping import Slice, choose_series
from .sources import File, Source, list_files


class ScanReader:
    """A scan whose headers have been read. `open_scan` makes one.

    It holds no file open and needs no closing, and threads may share it.

    Attributes
    ----------
    shape : (int, int, int)
        Slices, rows and columns.
    format : str
        "DICOM", "PNG", "JPEG", "TIFF", "NPY" or "MATLAB".
    units, spacing, inverted, window, notices
        As for `Scan`, from the headers alone. A slice may add notices when it is read.
    unreadable : tuple of str
        A message for each file that seems to belong to the series, but whose header cannot be read.
    paths : tuple of Path
        Every file on disk that the input holds, strays included.
    """

    def __init__(
        self, slices: list[Slice], notices: list[str], unreadable: list[str], paths: list[Path]
    ) -> None:
        middle = slices[len(slices) // 2].plane
        self.shape = (len(slices), *middle.shape)
        self.format, self.units, self.inverted = middle.format, middle.units, middle.inverted
        self.spacing, self.window = middle.spacing, middle.window
        self.notices, self.unreadable, self.paths = tuple(notices), tuple(unreadable), tuple(paths)
        self._slices = slices
        self._lock = threading.Lock()
        self._whole: tuple[File, Decoded] | None = None

    def __len__(self) -> int:
        return len(self._slices)

    def read(self, index: int) -> Scan:
        """Decode the slice at `index`, counted from 0, as a scan of one slice.

        Raises
        ------
        ScanError
            If this slice is damaged. The others can still be read.
        IndexError
            If there is no such slice.
        """
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"There is no slice {index}: the index must be from 0 to {len(self) - 1}.")
        index %= len(self)
        file, plane = self._slices[index]
        try:
            decoded = self._decode(index)
            pixels = decoded.pixels if plane.layer is None else decoded.pixels[[plane.layer]]
            if pixels.shape != (1, *plane.shape):
                raise ScanError("The file is corrupt: its pixels do not have the size in its header.")
            if bad := pixels.size - int(np.isfinite(pixels).sum()):
                raise ScanError(
                    f"The image holds {counted(bad, 'NaN or infinite value')}. All must be finite."
                )
        except ScanError as error:
            place = f"Slice {index + 1} of {len(self)}: " if len(self) > 1 else ""
            raise ScanError(place + file.blame(error)) from None
        notices = self.notices + decoded.notices
        origin = replace(decoded.origin, number=index + 1)
        return Scan(
            pixels,
            self.units,
            plane.spacing,
            decoded.padding,
            self.inverted,
            notices,
            plane.window,
            (origin,),
        )

    def _decode(self, index: int) -> Decoded:
        file, plane = self._slices[index]
        with self._lock:
            if self._whole and self._whole[0] is file:
                return self._whole[1]
            size = plane.shape[0] * plane.shape[1] * (1 if plane.layer is None else len(self))
            decoded: Decoded = helper.call(
                f"formats.{READERS[plane.format]}.decode", plane, file=file, pixels=size
            )
            self._whole = None if plane.layer is None else (file, decoded)
            return decoded


def open_scan(
    source: Source, *, series: str | int | None = None, limits: Limits = DEFAULT_LIMITS
) -> ScanReader:
    """Read a scan's headers, so that its slices can be decoded one at a time.

    The arguments and errors are those of `read_scan`.

    Examples
    --------
    >>> reader = open_scan("study.zip")  # doctest: +SKIP
    >>> middle = reader.read(len(reader) // 2).pixels[0]  # doctest: +SKIP
    """
    files, paths = list_files(source, limits)
    slices: list[Slice] = []
    refused: list[tuple[File, str | None, str]] = []
    for file in files:
        name = None
        try:
            if not file.size:
                raise ScanError("The file is empty.")
            if (name := recognise(file.read_at(0, HEAD_BYTES))) is None:
                raise ScanError(f"The file is not an image in a supported format. Use {SUPPORTED}.")
            planes = helper.call(
                f"formats.{READERS[name]}.survey", limits, file=file, pixels=file.size // 100
            )
            if not planes:
                name = None
                raise ScanError(
                    "The DICOM file holds no image: it has no pixel data, as in a report or a plan."
                )
            if any(0 in plane.shape for plane in planes):
                raise ScanError("The image is empty: its header gives it no rows or no columns.")
            slices += [Slice(file, plane) for plane in planes]
            if (
                len(slices) > limits.max_slices + limits.max_files
            ):  # Bounds the list before a series is chosen.
                break
        except ScanError as error:
            refused.append((file, name, file.blame(error)))
    else:
        return _assemble(files, slices, refused, paths, series, limits)
    raise ScanError(f"The input has more than the limit of {limits.max_slices:,} slices.")


def _assemble(
    files: list[File],
    slices: list[Slice],
    refused: list[tuple[File, str | None, str]],
    paths: list[Path],
    series: str | int | None,
    limits: Limits,
) -> ScanReader:
    if not slices:
        cause = max(refused, key=lambda refusal: refusal[1] is not None)[2]
        raise ScanError(
            cause if len(files) == 1 else f"None of the {len(files)} files is a readable image. {cause}"
        )
    # Beside DICOM files, pictures are previews and logos.
    slices = [item for item in slices if item.plane.member] or slices
    chosen, notices = choose_series(slices, series)
    members = {file for file, _ in chosen}
    limits.check_shape(chosen[0].plane.shape)
    limits.check_slices(len(chosen))
    limits.check_bytes(sum(file.size for file in members))

    # A refused file is a lost slice if it has the series' format, or a name like its files'.
    patterns = {_pattern(file) for file in members} - {""}
    unreadable = [
        message
        for file, name, message in refused
        if name == chosen[0].plane.format or _pattern(file) in patterns
    ]
    if unreadable:
        notices.append(f"Left out {counted(len(unreadable), 'unreadable file')}. {unreadable[0]}")
    if strays := len(files) - len({file for file, _ in slices}) - len(unreadable):
        notices.append(f"Skipped {counted(strays, 'stray file')}.")
    return ScanReader(chosen, notices, unreadable, paths)


def _pattern(file: File) -> str:
    return re.sub(r"\d+", "0", posixpath.basename(file.name))


def read_scan(source: Source, *, series: str | int | None = None, limits: Limits = DEFAULT_LIMITS) -> Scan:
    """Read a scan from DICOM, PNG, JPEG, TIFF, NPY or MATLAB files, recognised by their content.

    Parameters
    ----------
    source : path, bytes, binary file, (name, bytes), or a list of these
        A file, a folder or a zip. Several files are read as one series. What is given in memory is never
        written to disk or to a log.
    series : str or int, optional
        Which series to read when there are several: the value of one of `SeveralSeries.choices`, a
        SeriesInstanceUID, or the name of a MATLAB variable.
    limits : Limits, optional
        The largest input to accept.

    Returns
    -------
    Scan
        The slices, in spatial order for DICOM and otherwise in the order of names and pages.

    Raises
    ------
    SeveralSeries
        If `series` is needed, or names no series. Its `choices` lists them.
    ScanError
        If the input is missing, empty, truncated, not an image, not finite or over a limit.

    Examples
    --------
    >>> from pydicom.data import get_testdata_file
    >>> scan = read_scan(get_testdata_file("CT_small.dcm", download=False))
    >>> scan.pixels.shape, scan.units
    ((1, 128, 128), 'HU')
    """
    reader = open_scan(source, series=series, limits=limits)
    limits.check_total(len(reader) * reader.shape[1] * reader.shape[2])
    pixels: np.ndarray = np.zeros(reader.shape, np.float32)
    padding = None
    notices: dict[str, None] = {}
    origins = []
    for index in range(len(reader)):
        one = reader.read(index)
        pixels = pixels.astype(np.result_type(pixels, one.pixels), copy=False)
        pixels[index] = one.pixels[0]
        if one.padding is not None:
            padding = np.zeros(reader.shape, bool) if padding is None else padding
            padding[index] = one.padding[0]
        notices |= dict.fromkeys(one.notices)
        origins.append(one._origins[0])
    return Scan(
        pixels,
        reader.units,
        reader.spacing,
        padding,
        reader.inverted,
        tuple(notices),
        reader.window,
        tuple(origins),
    )
