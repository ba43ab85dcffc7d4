"""Taking up new code after a push to a deployed app.

Streamlit's file watcher is off: it costs each visitor time, and misses a push made while nobody is there.
Left alone, Streamlit would then run the new pages on the old modules.
"""

import importlib
import sys
import threading
import time
from pathlib import Path

import streamlit as st

import eriwsta_core
import pages.common
from pages.common import internals

PACKAGES = {
    "pages": Path(pages.common.__file__).parents[1],
    "eriwsta_core": Path(eriwsta_core.__file__).parent,
}
SOURCES = {".py", ".js", ".css", ".html", ".json", ".npz"}
SECONDS_BETWEEN_LOOKS = 2.0


def _stamp() -> int:
    files = [path for folder in PACKAGES.values() for path in folder.rglob("*") if path.suffix in SOURCES]
    try:
        return hash(frozenset((path, path.stat().st_mtime_ns) for path in files))
    except OSError:  # A push is under way.
        return 0


_LOADED = _stamp()
_lock = threading.Lock()
_next_look = 0.0
_outdated = False


def reload_if_changed() -> None:
    """Have all of our modules imported anew, if any of their files has changed."""
    global _next_look, _outdated
    if not internals.is_served():
        return
    with _lock:
        if not _outdated and time.monotonic() >= _next_look:
            _next_look, _outdated = time.monotonic() + SECONDS_BETWEEN_LOOKS, _stamp() != _LOADED
            if _outdated:
                for name in [name for name in list(sys.modules) if name.partition(".")[0] in PACKAGES]:
                    del sys.modules[name]
                importlib.invalidate_caches()
                internals.forget_scripts()
    if _outdated:
        importlib.import_module(__name__).reload_if_changed()
    elif st.session_state.setdefault("code", _LOADED) != _LOADED:
        # What the old code left in a session means nothing to the new. The settings come back from the URL.
        st.session_state.clear()
        st.session_state["code"] = _LOADED
