"""What visitors may upload: limits for each of them, and one budget of memory for them all."""

import os
import threading
import time
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from eriwsta_core import Limits
from eriwsta_core.launcher import LOOPBACK
from pages.common import internals

from .cache import MEGABYTE

HOSTED = Limits(max_bytes=50 * MEGABYTE, max_pixels=1024**2, max_slices=1000, max_total_pixels=2**23)
LEAST_TOTAL_MEGABYTES = 250
SECONDS_TO_ABANDON = 60.0
WRAPPING = MEGABYTE  # A request is some hundred bytes longer than its file.


def limits() -> Limits:
    """The library's limits on your own machine, and smaller ones for a server that others can reach."""
    base = Limits() if st.get_option("server.address") in LOOPBACK else HOSTED
    return Limits(
        max_bytes=_setting("ERIWSTA_MAX_MEGABYTES", base.max_bytes // MEGABYTE) * MEGABYTE,
        max_pixels=_setting("ERIWSTA_MAX_PIXELS", base.max_pixels),
        max_slices=_setting("ERIWSTA_MAX_SLICES", base.max_slices),
        max_total_pixels=base.max_total_pixels,
    )


class Full(ValueError):
    """The budget has no room."""


class Budget:
    """The bytes that are held for all visitors together."""

    def __init__(self) -> None:
        self._claims: weakref.WeakSet[Claim] = weakref.WeakSet()
        self._lock = threading.RLock()

    @property
    def capacity(self) -> int:
        usual = max(LEAST_TOTAL_MEGABYTES, limits().max_bytes // MEGABYTE)
        return _setting("ERIWSTA_TOTAL_MEGABYTES", usual) * MEGABYTE

    @property
    def used(self) -> int:
        with self._lock:
            return sum(claim.size for claim in self._claims)

    def resize(self, claim: "Claim", size: int) -> None:
        with self._lock:
            if size > claim.size and self.used + size - claim.size > self.capacity:
                raise Full(
                    "Sorry, this server's memory for scans is full. Try again in a few minutes, try fewer "
                    "slices, or run ERIWSTA on your own machine."
                )
            claim.size = size
            self._claims.add(claim)


BUDGET = Budget()


class Claim:
    """A part of the budget. Keep it beside the bytes that it stands for, and it ends when they are freed."""

    size = 0

    def resize(self, size: int) -> None:
        """Raises `Full` if there is no room."""
        BUDGET.resize(self, size)


@dataclass
class _Batch:
    """One visitor's files that their page has not yet taken."""

    files: dict[str, bytes] = field(default_factory=dict)
    claim: Claim = field(default_factory=Claim)
    under_way: int = 0
    touched: float = field(default_factory=time.monotonic)
    refusal: str = ""


class Arrivals:
    """Files on their way from a browser to a page. Each is counted at its declared size before it is read."""

    def __init__(self) -> None:
        self._batches: dict[str, _Batch] = {}
        self._lock = threading.Lock()

    async def receive(self, session: str, file_id: str, size: int, read: internals.Read) -> None:
        with self._lock:
            batch = self._batches.setdefault(session, _Batch())
            batch.touched = time.monotonic()
            if not self._admit(batch, size):
                return
            batch.under_way += 1
        data = None
        try:
            data = await read()
        finally:
            with self._lock:
                batch.under_way -= 1
                batch.touched = time.monotonic()
                batch.claim.resize(batch.claim.size - size)
                if data is not None and self._admit(batch, len(data)):
                    batch.files[file_id] = data

    def take(self, files: Sequence[Any]) -> list[tuple[str, bytes]]:
        """The names and contents of what a file uploader returned. They leave the budget's count.

        Raises ValueError if any was refused, for part of a series must not pass for the whole.
        """
        if not internals.is_served():
            return [(file.name, file.getvalue()) for file in files]
        with self._lock:
            batch = self._batches.get(internals.session_id(), _Batch())
            found = [(f.name, batch.files.pop(f.file_id)) for f in files if f.file_id in batch.files]
            batch.claim.resize(batch.claim.size - sum(len(data) for _, data in found))
            if len(found) == len(files):
                return found
            refusal, batch.refusal = batch.refusal, ""
        raise ValueError(refusal or "The upload was interrupted for too long. Please try again.")

    def drop_abandoned(self) -> None:
        """Free the files of visitors who went away in the middle of an upload."""
        stale = time.monotonic() - SECONDS_TO_ABANDON
        with self._lock:
            self._batches = {k: b for k, b in self._batches.items() if b.under_way or b.touched > stale}

    def _admit(self, batch: _Batch, size: int) -> bool:
        try:
            if batch.claim.size + size > (most := limits().max_bytes) + WRAPPING:
                raise ValueError(f"The upload is over this server's limit of {most // MEGABYTE:,} MB in all.")
            batch.claim.resize(batch.claim.size + size)
        except ValueError as error:
            batch.refusal = str(error)
            batch.claim.resize(batch.claim.size - sum(map(len, batch.files.values())))
            batch.files.clear()
            return False
        return True


ARRIVALS = Arrivals()
internals.divert_uploads(ARRIVALS.receive)


def _setting(name: str, default: int) -> int:
    text = os.environ.get(name, str(default))
    if not (text.strip().isdecimal() and int(text) > 0):
        raise ValueError(f"The server's setting {name} must be a whole number above 0, got {text!r}")
    return int(text)
