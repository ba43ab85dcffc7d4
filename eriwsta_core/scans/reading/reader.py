"""Open a scan, and decode it whole or a slice at a time."""

import contextlib
import hashlib
import math
import operator
import threading
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import decoding_process
from ..finding.choosing import check_is_no_preview, choose, lost_slices, name_series
from ..finding.grouping import Series, group
from ..finding.inventory import Slice, Survey, survey
from ..finding.sources import File, Source
from ..formats import DECODERS
from ..formats.pixel_values import finite
from ..model import DEFAULT_LIMITS, Caution, Decoded, Limits, Scan, ScanError, counted, printable
from .deflated import inflated
from .geometry import slice_gap, unevenness

_AXIS_NAMES = {"first": "0", "-1": "2", "last": "2", "color": "colour"}


class ScanReader:
    """A scan whose headers have been read. `open_scan` makes one.

    It holds no file open and needs no closing, and threads may share it.

    Attributes
    ----------
    shape : (int, int, int)
        Slices, rows and columns.
    format : str
        "DICOM", "NIfTI", "NRRD", "MetaImage", "TIFF", "PNG", "JPEG", "BMP", "NPY" or "MATLAB".
    series, label : str
        The value that chooses this series, and what it is in words.
    axes : tuple of Choice
        The ways to cut a three-dimensional array into slices, the one in use first. Otherwise empty.
    units, spacing, inverted, window, notices
        As for `Scan`, from the headers alone. A slice may add notices when it is read.
    unreadable : tuple of str
        A message for each file that seems to belong to the series, but whose header cannot be read.
    files : tuple of str
        The names, within the input, of the files that describe its slices.
    paths : tuple of Path
        Every file on disk that the input holds, strays included.
    results : frozenset of Path
        Those of them that an earlier run wrote, and that are not being read.
    planes : tuple of Plane
        What the headers say of each slice. Internal.
    """

    #: Every NaN marks a masked pixel, wherever it lies. Internal.
    is_masked = False

    def __init__(self, value: str, series: Series, found: Survey, axis: str | None, limits: Limits) -> None:
        self._slices, self._limits = series.slices, limits
        self.planes = tuple(item.plane for item in series.slices)
        middle = self.planes[len(self) // 2]
        self.shape = (len(self), *middle.shape)
        self.series, self.label, self.axes = value, series.label, middle.layout.choices
        self.format, self.units, self.inverted = middle.format, middle.units, middle.inverted
        self.spacing, self.window = middle.spacing, middle.window
        self.files = tuple(dict.fromkeys(item.file.name for item in series.slices))
        self.paths, self.unreadable = tuple(found.paths), lost_slices(series, found)
        results = {item.file for item in found.slices if item.plane.is_result}.union(found.records)
        self.results = frozenset(file.path for file in results if file.path and not middle.is_result)

        notices = [*dict.fromkeys(each for plane in self.planes for each in plane.notices), *series.notices]
        if axis is not None and not (self.axes and self.axes[0].value == axis):
            notices.append(Caution("--axis has no effect: this series cannot be read that way."))
        if lost := self.unreadable:
            notices.append(f"Left out {counted(len(lost), 'unreadable file')}. {lost[0]}")
        if strays := len(found.refused) - len(lost):
            notices.append(f"Skipped {counted(strays, 'stray file')}.")
        self.notices = tuple(notices)
        self._lock = threading.Lock()
        self._whole: tuple[object, Decoded] | None = None
        self._unpacked: tuple[File, File | str] | None = None

    def __len__(self) -> int:
        return len(self._slices)

    @cached_property
    def gaps(self) -> str:
        """Why one NIfTI file cannot place these slices, such as uneven gaps between them; or ""."""
        return unevenness(self.planes)

    @cached_property
    def slice_spacing(self) -> float | None:
        """Millimetres from one slice to the next, if that is known and even."""
        return slice_gap(self.planes)

    @cached_property
    def held_bytes(self) -> int:
        """The most that reading keeps in memory: an array that decodes whole, and what it has unpacked."""
        whole = 0 if self.planes[0].layer is None else 8 * math.prod(self.shape)
        zipped = max(item.data.size * item.data.is_zipped for item in self._slices)
        size = payload.size if (payload := self.planes[0].payload) and payload.deflated_at is not None else 0
        return whole + zipped + min(size, 2**22) + size // 100

    def check_limits(self) -> None:
        """Raise a ScanError if the series is over its limits, which a listing does not check."""
        self._limits.check_shape(self.shape[1:])
        self._limits.check_slices(len(self))
        self._limits.check_bytes(sum(file.size for file in {item.data for item in self._slices}))

    def fingerprint(self) -> str:
        """A digest that changes when the series' files do, or the way in which they are read.

        Unfinished runs store it, so a field that is added to a plane must stay out of its repr.
        """
        facts = [(item.data.size, item.data.stamp, item.file.stamp, item.plane) for item in self._slices]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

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
        file, plane, _ = item = self._slices[index]
        try:
            self._limits.check_shape(plane.shape)
            with self._lock:
                decoded = self._decode(item)
            if plane.layer is not None:
                decoded = replace(decoded, pixels=decoded.pixels[[plane.layer]])
            if decoded.pixels.shape != (1, *plane.shape):
                raise ScanError("The file is corrupt: its pixels do not have the size in its header.")
            decoded = finite(decoded, lambda: index != len(self) // 2 and self._is_nan_padded, self.is_masked)
        except ScanError as error:
            place = f"Slice {index + 1} of {len(self)}: " if len(self) > 1 else ""
            raise ScanError(place + file.blame(error)) from None
        scan = Scan(decoded.pixels, self.units, plane.spacing, decoded.padding, self.inverted)
        origin = replace(decoded.origin, number=index + 1, plane=plane)
        return replace(scan, notices=self.notices + decoded.notices, window=plane.window, _origins=(origin,))

    @cached_property
    def _is_nan_padded(self) -> bool:
        """Whether NaN marks what is outside the field, which may then miss a cone beam's last slices."""
        with contextlib.suppress(ScanError):
            return self.read(len(self) // 2)._origins[0].is_nan_padded
        return False

    def _decode(self, item: Slice) -> Decoded:
        file, plane, _ = item
        if self._whole and self._whole[0] == (file, plane.part):
            return self._whole[1]
        size = plane.shape[0] * plane.shape[1] * (1 if plane.layer is None else len(self))
        decode = f"formats.{DECODERS[plane.format]}.decode"
        decoded: Decoded = decoding_process.call(decode, plane, file=self._data(item), pixels=size)
        self._whole = None if plane.layer is None else ((file, plane.part), decoded)
        return decoded

    def _data(self, item: Slice) -> File:
        """The file that holds a slice's pixels, unpacked if it is deflated."""
        payload = item.plane.payload
        if payload is None or payload.deflated_at is None:
            return item.data
        if self._unpacked is None or self._unpacked[0] is not item.data:
            try:
                self._unpacked = item.data, inflated(item.data, payload.deflated_at, payload.size)
            except ScanError as error:  # Remembered, or every slice would unpack it again.
                self._unpacked = item.data, str(error)
        if isinstance(data := self._unpacked[1], str):
            raise ScanError(data)
        return data


def _tidy_axis(axis: str | int | None) -> str | None:
    name = str(axis).strip().lower()
    if axis is not None and name not in (*_AXIS_NAMES, "0", "1", "2", "colour"):
        raise ScanError(f"axis must be 0, 1, 2 or colour, not {printable(axis)}.")
    return None if axis is None else _AXIS_NAMES.get(name, name)


def open_scan(
    source: Source,
    *,
    series: str | int | None = None,
    axis: str | int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> ScanReader:
    """Read a scan's headers, so that its slices can be decoded one at a time.

    The arguments and errors are those of `read_scan`.

    Examples
    --------
    >>> reader = open_scan("study.zip")  # doctest: +SKIP
    >>> middle = reader.read(len(reader) // 2).pixels[0]  # doctest: +SKIP
    """
    found = survey(source, limits, axis := _tidy_axis(axis))
    value, chosen = choose(name_series(group(found.slices)), series)
    if series is None:
        check_is_no_preview(chosen, found)
    reader = ScanReader(value, chosen, found, axis, limits)
    reader.check_limits()
    return reader


def list_series(
    source: Source, *, axis: str | int | None = None, limits: Limits = DEFAULT_LIMITS
) -> tuple[ScanReader, ...]:
    """Open every series in an input, the likeliest first, as ``eriwsta info`` lists them.

    Scouts, previews and earlier results are among them.
    """
    found = survey(source, limits, axis := _tidy_axis(axis))
    return tuple(ScanReader(*each, found, axis, limits) for each in name_series(group(found.slices)).items())


def open_each(
    source: Source, *, axis: str | int | None = None, limits: Limits = DEFAULT_LIMITS
) -> tuple[list[ScanReader], list[str]]:
    """As `list_series`, but the messages on scans and slices that cannot be read are given apart, once."""
    found = survey(source, limits, axis := _tidy_axis(axis))
    named, clean = name_series(group(found.slices)), replace(found, refused=[])
    lost = {message for series in named.values() for message in lost_slices(series, found)}
    refused = [each.message for each in found.refused if each.format or each.message in lost]
    return [ScanReader(*each, clean, axis, limits) for each in named.items()], refused


def read_scan(
    source: Source,
    *,
    series: str | int | None = None,
    axis: str | int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Scan:
    """Read a scan from DICOM, NIfTI, NRRD, MetaImage, TIFF, PNG, JPEG, BMP, NPY or MATLAB files.

    Parameters
    ----------
    source : path, bytes, binary file, (name, bytes), or a list of these
        A file, a folder, a zip or a DICOMDIR. Formats are recognised by their content. What is given in
        memory is never written to disk or to a log.
    series : str or int, optional
        Which series to read when there are several: the value of one of `SeveralSeries.choices`, a
        SeriesInstanceUID, or a description, variable or file's name. "2.1+2.2" or "all" joins several.
    axis : {0, 1, 2, "colour"}, optional
        Which axis of a three-dimensional array runs across the slices, or that it is one colour image. By
        default, the likeliest. `ScanReader.axes` lists the ways.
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
    >>> from eriwsta_core.samples import sample_path
    >>> scan = read_scan(sample_path("spine"))
    >>> scan.pixels.shape, scan.units
    ((1, 128, 128), 'HU')
    """
    reader = open_scan(source, series=series, axis=axis, limits=limits)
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
    scan = Scan(pixels, reader.units, reader.spacing, padding, reader.inverted, window=reader.window)
    return replace(scan, notices=tuple(notices), _origins=tuple(origins))
