"""A visitor's uploads. They live in their session's memory, and nowhere else."""

import contextlib
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import Limits, Scan, ScanReader, SeveralSeries, open_scan, scan_truth
from eriwsta_core.scans import Choice, list_series
from eriwsta_core.scans.formats import SUPPORTED
from pages.common.server.budget import ARRIVALS, MEGABYTE, Claim, largest_upload, setting
from pages.common.server.cache import forget_private
from pages.common.server.waiting import plain
from pages.common.settings import state
from pages.common.settings.fields import SIZES
from pages.common.settings.values import Upload

from .archive import zip_bytes
from .request import Files, SideFile, shelf_bytes

SIDE_FILE_MEGABYTES = 8
OF_ONE_SCAN = ("series", "axis", "slice", "window_own", "blur", "estimate", "format", "zip", "shelves", "use")
HOSTED = Limits(max_bytes=50 * MEGABYTE, max_pixels=1024**2, max_total_pixels=2**23)


def limits() -> Limits:
    """The library's limits on your own machine, and smaller ones for a server that others can reach."""
    return Limits(
        max_bytes=largest_upload(),
        max_pixels=setting("ERIWSTA_MAX_PIXELS", Limits.max_pixels, HOSTED.max_pixels),
        max_slices=setting("ERIWSTA_MAX_SLICES", Limits.max_slices, 1000),
        max_total_pixels=min(max(largest_upload() // 8, HOSTED.max_total_pixels), Limits.max_total_pixels),
    )


class Held:
    """The files of one uploaded scan, the series in them, and the room to restore the one that is open."""

    def __init__(self, files: Files) -> None:
        self.files, self.claim = files, Claim(sum(len(data) for _, data in files))
        self._opened: tuple[object, ScanReader] | None = None
        self._axes: dict[str | None, tuple[Choice, ...]] = {}
        self.choices: tuple[Choice, ...] = ()
        self.is_hounsfield = False

    def survey(self) -> None:
        """Find the series to choose from, if there are several. Raises ValueError if none can be read."""
        try:
            reader = self.open(None)
        except SeveralSeries as several:
            self.choices = several.choices
            return
        if len(reader) == 1:
            reader.read(0)  # With no other slice to turn to, a damaged one is a reason to refuse.
        # Scouts and previews are passed over unasked, but can still be chosen.
        others = [each for each in list_series(self.files, limits=limits()) if each.series != reader.series]
        self.choices = tuple(Choice(each.series, each.label) for each in (reader, *others) if others)

    def axes(self, series: str | None) -> tuple[Choice, ...]:
        """The ways to cut this series into slices, the likeliest first, if there are several."""
        if series not in self._axes:
            self._axes[series] = self.open(series).axes
        return self._axes[series]

    def open(self, series: str | None, axis: str | None = None) -> ScanReader:
        if not self._opened or self._opened[0] != (series, axis):
            reader = open_scan(self.files, series=series, axis=axis, limits=limits())
            size = sum(len(data) for _, data in self.files) + reader.held_bytes + zip_bytes(reader)
            size += shelf_bytes(reader.shape[1] * reader.shape[2])
            # An earlier upload is about to make way, but the zip of an earlier series may be under way.
            earlier = st.session_state.get("held_upload", self)
            self.claim.resize(max(size, self.claim.size), 0 if earlier is self else earlier.claim.size)
            self._opened, self.is_hounsfield = ((series, axis), reader), reader.units == "HU"
            st.session_state.pop("restore_shelves", None)  # Their keys would keep the last reader.
            with contextlib.suppress(ValueError):  # An end slice may be all air, and this one damaged.
                self.is_hounsfield = reader.read(len(reader) // 2).is_hounsfield
        return self._opened[1]


def scan() -> Held | None:
    """Show the uploader, and return this visitor's latest scan, from this visit to the page or before."""
    session = st.session_state
    new = _uploader(
        "Your scan",
        "new_upload",
        Held,
        lambda: None,
        accept_multiple_files=True,
        max_upload_size=min(limits().max_bytes // MEGABYTE, st.get_option("server.maxUploadSize")),
        help=f"{SUPPORTED}. For a series, choose all its files at once.",
    )
    if new:  # Not in the uploader's callback, which a click during a long survey would end for good.
        try:
            with st.spinner("Reading the files…"):
                new.survey()
        except (ValueError, RuntimeError, MemoryError) as error:
            session["new_upload_refusal"] = str(error) or "There is not enough memory to read this."
        else:
            _start_afresh()
            session["held_upload"] = new
        del session["new_upload"]
        st.rerun()
    if held := session.get("held_upload"):
        more = f" and {len(held.files) - 1} more" if len(held.files) > 1 else ""
        text = f"{plain(held.files[0][0][:60])}{more}. A new upload replaces it."
        _in_use(text, "my upload", "held_upload", _start_afresh)
    return held


def side_file(
    label: str, slot: str, read: Callable[[bytes], Any], help: str, changed: Callable[[], None] = lambda: None
) -> SideFile | None:
    """Ask for one small file, and keep what `read` makes of it under `slot`, until it is removed."""
    if held := st.session_state.get(slot):
        _in_use(f"{plain(held.name[:60])}.", f"the {label.lower()}", slot, changed)
        return held

    def opened(files: Files) -> SideFile:
        size = 0 if "held_upload" in st.session_state else shelf_bytes(512**2)
        return SideFile(files[0][0], read(files[0][1]), Claim(size))

    return _uploader(label, slot, opened, changed, max_upload_size=SIDE_FILE_MEGABYTES, help=help)


def offer_as_truth(scan: Scan) -> None:
    """Make this slice, as it is drawn, the image on Compare. Raises ValueError if there is no room."""
    pixels = scan.view().turn(scan_truth(scan, size=4 * SIZES[-1])).astype(np.float32, order="C")
    st.session_state.setdefault("restore_use", Claim()).resize(pixels.nbytes + 6 * MEGABYTE)
    state.offer(Upload(hashlib.sha256(repr(pixels.shape).encode() + pixels.tobytes()).hexdigest(), pixels))


def _uploader(
    label: str, slot: str, read: Callable[[Files], Any], changed: Callable[[], None], **options: Any
) -> Any:
    """An uploader whose files `read` turns into the session's `slot`. A refusal leaves that as it was."""
    session = st.session_state
    made = session.get(f"{slot}_made", 0)
    key = f"{slot}_files_{made}"

    def take() -> None:
        if not (files := session[key]):
            return
        session[f"{slot}_made"] = made + 1  # A new key makes a new, empty widget.
        try:
            session[slot] = read(ARRIVALS.take(files if isinstance(files, list) else [files]))
        except ValueError as error:
            session[f"{slot}_refusal"] = str(error)
        else:
            changed()

    st.file_uploader(label, key=key, on_change=take, **options)
    if refusal := session.pop(f"{slot}_refusal", None):
        st.error(plain(refusal), icon=":material/error:")
    return session.get(slot)


def _in_use(text: str, what: str, slot: str, changed: Callable[[], None]) -> None:
    def remove() -> None:
        st.session_state.pop(slot, None)
        changed()

    st.caption(f"In use: {text}")
    st.button(f"Remove {what}", icon=":material/delete:", on_click=remove, width="stretch")


def _start_afresh() -> None:
    """Forget all that came from the last scan."""
    for name in OF_ONE_SCAN:
        st.session_state.pop(f"restore_{name}", None)
    st.session_state.pop("held_psf", None)
    forget_private()
    state.offer(None)
