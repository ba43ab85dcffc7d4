"""One budget of memory for all that visitors upload, and for all that comes of it."""

import os
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import streamlit as st

from eriwsta_core.launcher import LOOPBACK
from pages.common import internals

MEGABYTE = 2**20
LOCAL_UPLOAD, HOSTED_UPLOAD = 8192, 32  # In megabytes, as is the next.
HOSTED_TOTAL = 80  # With the app, this fits Community Cloud's 690 MB: see benchmarks/hosted_memory.py.

_turn = threading.Lock()


def setting(name: str, local: int, hosted: int) -> int:
    """An environment variable. Its default depends on whether others can reach this server."""
    text = os.environ.get(name, str(local if st.get_option("server.address") in LOOPBACK else hosted))
    if not (text.strip().isdecimal() and int(text) > 0):
        raise ValueError(f"The server's setting {name} must be a whole number above 0, got {text!r}")
    return int(text)


def largest_upload() -> int:
    return setting("ERIWSTA_MAX_MEGABYTES", LOCAL_UPLOAD, HOSTED_UPLOAD) * MEGABYTE


def capacity() -> int:
    """The budget in bytes. By default it grows with the largest upload, which needs room to be restored."""
    usual = max(HOSTED_TOTAL, largest_upload() // MEGABYTE * HOSTED_TOTAL // HOSTED_UPLOAD)
    return setting("ERIWSTA_TOTAL_MEGABYTES", usual, usual) * MEGABYTE


class Claim:
    """A part of the budget. Keep it beside the bytes that it stands for, and it ends when they are freed."""

    _all: ClassVar[weakref.WeakSet["Claim"]] = weakref.WeakSet()
    _lock = threading.RLock()

    def __init__(self, size: int = 0) -> None:
        self.size = 0
        self.resize(size)

    @classmethod
    def total(cls) -> int:
        with cls._lock:
            return sum(claim.size for claim in cls._all)

    def resize(self, size: int, freed: int = 0) -> None:
        """Raises ValueError if there is no room, even with the bytes that are about to be `freed`."""
        with self._lock:
            if size > max(self.size, capacity()):
                need = f"{size // MEGABYTE:,} MB, and this server has {capacity() // MEGABYTE:,} for scans"
                raise ValueError(f"This scan and its result need about {need}. Try fewer slices.")
            if size > self.size and self.total() - freed + size - self.size > capacity():
                raise ValueError(
                    "Sorry, this server's memory for scans is full. Remove your last upload, try fewer "
                    "slices, try again in a few minutes, or run ERIWSTA on your own machine."
                )
            self.size = size
            self._all.add(self)


def in_turn(reader: Any, checkpoint: Callable[[float], object], work: Callable[[], Any]) -> Any:
    """Do the `work` on a slice of `reader`. On a small budget, slices of 512² and more take turns."""
    if reader.shape[1] * reader.shape[2] <= capacity() // 400:
        return work()
    while not _turn.acquire(timeout=0.02):
        checkpoint(0)
    try:
        return work()
    finally:
        _turn.release()


@dataclass
class _Arrival:
    """One file that its page has not yet taken. Once it is over, it has a name and content, or a refusal."""

    claim: Claim = field(default_factory=Claim)
    file: tuple[str, bytes] | None = None
    refusal: str = "The upload was interrupted. Please try again."

    def refuse(self, why: str) -> None:
        self.file, self.refusal = None, why
        self.claim.resize(0)


class Arrivals:
    """Files on their way from a browser to a page. They wait for it as long as their visitor stays."""

    def __init__(self) -> None:
        self.is_open = False  # Otherwise Streamlit keeps the files itself, as its test harness does.
        self._sessions: dict[str, dict[str, _Arrival]] = {}
        self._lock = threading.Lock()

    async def receive(self, session: str, file_id: str, read: internals.Read) -> None:
        """Read one file, counting its bytes as they come: a proxy may not say how many there will be."""
        with self._lock:
            waiting = self._sessions.setdefault(session, {})
            arrival = waiting[file_id] = _Arrival()
        try:
            arrival.file = await read(lambda count: self._admit(waiting, arrival, count))
        except ValueError as error:
            arrival.refuse(str(error))
        finally:
            arrival.claim.resize(len(arrival.file[1]) if arrival.file else 0)

    def take(self, files: Sequence[Any]) -> list[tuple[str, bytes]]:
        """The names and contents of what a file uploader returned. They leave the budget's count.

        Raises ValueError if any was refused, for part of a series must not pass for the whole.
        """
        if not self.is_open:
            return [(file.name, file.getvalue()) for file in files]
        with self._lock:
            waiting = self._sessions.get(internals.session_id(), {})
            taken = [waiting.pop(file.file_id, _Arrival()) for file in files]
        for arrival in taken:
            arrival.claim.resize(0)
        if refusals := [arrival.refusal for arrival in taken if not arrival.file]:
            raise ValueError(refusals[0])
        return [arrival.file for arrival in taken if arrival.file]

    def keep_only(self, sessions: set[str]) -> None:
        with self._lock:
            self._sessions = {key: files for key, files in self._sessions.items() if key in sessions}

    def _admit(self, waiting: dict[str, _Arrival], arrival: _Arrival, count: int) -> None:
        """Claim `count` more bytes. The visitor's older files give way, as they may have been abandoned."""
        most = largest_upload() // MEGABYTE  # A request is a little longer than its file, hence one more.
        with self._lock:
            while True:
                try:
                    if sum(a.claim.size for a in waiting.values()) + count > (most + 1) * MEGABYTE:
                        raise ValueError(f"The upload is over this server's limit of {most:,} MB in all.")
                    return arrival.claim.resize(arrival.claim.size + count)
                except ValueError as error:
                    if not (oldest := next((each for each in waiting.values() if each.file), None)):
                        raise
                    oldest.refuse(str(error))


ARRIVALS = Arrivals()
