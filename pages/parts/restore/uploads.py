"""A visitor's uploaded scan. It lives in their session's memory, and nowhere else."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import Limits, Scan, ScanReader, SeveralSeries, open_scan, scan_truth
from eriwsta_core.scans import Choice
from pages.common import internals
from pages.common.server.cache import MEGABYTE, forget_private
from pages.common.server.waiting import plain
from pages.common.settings import state
from pages.common.settings.fields import SIZES
from pages.common.settings.values import Upload

internals.keep_uploads_in_memory()

LOOPBACK = ("localhost", "127.0.0.1", "::1")
HOSTED = Limits(max_bytes=50 * MEGABYTE, max_pixels=1024**2, max_slices=1000, max_total_pixels=2**23)


@dataclass
class Held:
    """The files of one upload, and the series in them that has been opened."""

    files: list[tuple[str, bytes]] = field(repr=False)
    choices: tuple[Choice, ...] = ()
    readers: dict[str | None, ScanReader] = field(default_factory=dict)

    def series(self) -> tuple[Choice, ...]:
        """The series to choose from, if there are several."""
        if not self.choices:
            try:
                self.open(None)
            except SeveralSeries as several:
                self.choices = several.choices
        return self.choices

    def open(self, series: str | None) -> ScanReader:
        if series not in self.readers:
            self.readers = {series: open_scan(self.files, series=series, limits=limits())}
        return self.readers[series]


def limits() -> Limits:
    """The library's limits on your own machine, and smaller ones for a server that others can reach."""
    base = Limits() if st.get_option("server.address") in LOOPBACK else HOSTED
    return Limits(
        max_bytes=_setting("ERIWSTA_MAX_MEGABYTES", base.max_bytes // MEGABYTE) * MEGABYTE,
        max_pixels=_setting("ERIWSTA_MAX_PIXELS", base.max_pixels),
        max_slices=_setting("ERIWSTA_MAX_SLICES", base.max_slices),
        max_total_pixels=base.max_total_pixels,
    )


def uploader() -> Held | None:
    """Show the uploader, and return this visitor's latest upload, from this visit to the page or before."""
    key = f"files_{st.session_state.get('uploads_made', 0)}"
    megabytes = min(limits().max_bytes // MEGABYTE, st.get_option("server.maxUploadSize"))
    st.file_uploader(
        "Your scan",
        accept_multiple_files=True,
        key=key,
        on_change=lambda: _take(st.session_state[key]),
        max_upload_size=megabytes,
        help="DICOM, PNG, JPEG, TIFF, NPY or MATLAB. For a series, choose all its files at once, or a zip.",
    )
    held = st.session_state.get("held_upload")
    if held:
        more = f" and {len(held.files) - 1} more" if len(held.files) > 1 else ""
        st.caption(f"In use: {plain(held.files[0][0][:60])}{more}. A new upload replaces it.")
        st.button("Remove my upload", icon=":material/delete:", on_click=_take, args=([],), width="stretch")
    return held


def as_truth(scan: Scan) -> Upload:
    pixels = scan_truth(scan, size=4 * SIZES[-1]).astype(np.float32)
    return Upload(hashlib.sha256(repr(pixels.shape).encode() + pixels.tobytes()).hexdigest(), pixels)


def _take(files: Sequence[Any]) -> None:
    """Hold `files` in place of any earlier upload, and forget all that came from that one."""
    session = st.session_state
    session["held_upload"] = Held([(file.name, file.getvalue()) for file in files]) if files else None
    # A new key makes a new, empty widget.
    session["uploads_made"] = session.get("uploads_made", 0) + 1
    for file in files:
        internals.release_upload(file)
    for widget in ("restore_series", "restore_slice"):
        session.pop(widget, None)
    session["restore_blur"] = "none"
    forget_private()
    state.offer(None)


def _setting(name: str, default: int) -> int:
    text = os.environ.get(name, str(default))
    if not (text.strip().isdecimal() and int(text) > 0):
        raise ValueError(f"The server's setting {name} must be a whole number above 0, got {text!r}")
    return int(text)
