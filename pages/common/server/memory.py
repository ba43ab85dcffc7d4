"""Keeping the memory of a server with many visitors level."""

import ctypes
import gc
import platform
import threading

from pages.common import internals

from .budget import ARRIVALS, Claim

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
SECONDS_TO_COLLECTION = 15.0
GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None

_collection_due = threading.Lock()


def collect_soon() -> None:
    """Have garbage collected in a while, unless that is due already.

    Only a full collection frees a departed visitor's session, and with it their upload. One after every
    run, which is Streamlit's default, would cost more than the run, for it walks all of numba's objects.
    """
    if _collection_due.acquire(blocking=False):
        timer = threading.Timer(SECONDS_TO_COLLECTION, _collect)
        timer.daemon = True
        timer.start()


def _collect() -> None:
    _collection_due.release()
    if Claim.total():  # An idle server must free it too.
        collect_soon()
    ARRIVALS.keep_only(internals.drop_departed())
    gc.collect()
    trim()


def trim() -> None:
    """Hand back what compiling, restoring and departed visitors have freed, which glibc would keep."""
    if GLIBC:
        GLIBC.malloc_trim(0)


def limit_heaps() -> None:
    """Every page run is a new thread, and glibc allows them eight heaps for each of the host's cores.

    It seldom hands those back. One heap alone would pass the workers' arrays from core to core, which is
    slow. The thresholds make it reuse image-sized blocks, rather than hand each back and fault it in again.
    """
    if GLIBC:
        for option, value in {M_ARENA_MAX: 4, M_MMAP_THRESHOLD: 2**22, M_TRIM_THRESHOLD: 2**23}.items():
            GLIBC.mallopt(option, value)
