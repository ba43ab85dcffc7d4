"""Caches that are bounded in bytes: one for all visitors, and one for each visitor's own scan."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

import streamlit as st

from pages.common.settings.values import Experiment

MEGABYTE = 2**20


class Cache:
    """A thread-safe store that forgets the least recently used values beyond `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._used = capacity, 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        """The value kept under `key`, or None."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Any, size: int) -> Any:
        """Keep `value`, which takes about `size` bytes, and return it. The newest value is always kept."""
        with self._lock:
            self._used += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size
            while self._used > self._capacity and len(self._entries) > 1:
                self._used -= self._entries.popitem(last=False)[1][1]
        return value


# About thirty visitors' views, so that each can move γ without the other four methods being run again.
SHARED = Cache(56 * MEGABYTE)


def private() -> Cache:
    """This visitor's own cache, which goes when their session does."""
    return st.session_state.setdefault("private_cache", Cache(6 * MEGABYTE))


def forget_private() -> None:
    st.session_state.pop("private_cache", None)


def cache_for(experiment: Experiment) -> Cache:
    """Whatever comes from an upload stays out of the shared cache."""
    return private() if experiment.upload else SHARED
