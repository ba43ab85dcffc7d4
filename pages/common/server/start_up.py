"""All that the dashboard does to its process, and its watch for changed code. It imports nothing heavy."""

import threading
import time
from pathlib import Path

import streamlit as st

import eriwsta_core
from pages.common import internals

from . import memory
from .budget import ARRIVALS

SOURCES = {".py", ".js", ".css", ".html", ".json", ".npz"}
SECONDS_BETWEEN_LOOKS = 2.0

_lock = threading.Lock()
_loaded: dict[Path, float] = {}  # When each of our files had last changed, as the server started.
_next_look, _is_outdated = 0.0, False


def start_up() -> None:
    """Set the process up, the first time. Every page calls this, since a deep link can skip `app.py`."""
    with _lock:
        if not _loaded:
            files = [*Path(__file__).parents[2].rglob("*"), *Path(eriwsta_core.__file__).parent.rglob("*")]
            _loaded.update({file: _changed_at(file) for file in files if file.suffix in SOURCES})
            memory.limit_heaps()
            ARRIVALS.is_open = internals.divert_uploads(ARRIVALS.receive)
    memory.collect_soon()


def warn_if_outdated() -> None:
    """Say so if our files have changed: Streamlit reads a page's script again, but never its modules."""
    global _next_look, _is_outdated
    with _lock:
        if time.monotonic() >= _next_look:
            _next_look = time.monotonic() + SECONDS_BETWEEN_LOOKS
            _is_outdated = any(_changed_at(file) != moment for file, moment in _loaded.items())
    if _is_outdated:
        text = "ERIWSTA's code has changed, so this server needs a restart. Until then, its pages may fail."
        st.warning(text, icon=":material/restart_alt:")


def _changed_at(file: Path) -> float:
    try:
        return file.stat().st_mtime
    except OSError:
        return 0.0
