"""Waiting for the pool: showing progress, and giving Streamlit the chance to stop a stale run."""

import re
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, NoReturn

import streamlit as st

from pages.common.internals import stop_if_stale

from .pool import POOL, Job, Urgency


class Progress:
    """A progress bar in `slot`, if there is one, that appears only if the work outlasts a glance.

    Call it often with the share done. `redraw` is called whenever the bar moves, for live figures. Nothing
    is drawn again while the work only queues: a waiting class would spend the server on its own figures.
    """

    def __init__(self, slot: Any, text: str, redraw: Callable[[], None] | None = None, every: float = 0.4):
        self._slot, self._text, self._redraw, self._every = slot, text, redraw, every
        self._due = time.monotonic() + 0.4
        self._shown: float | None = None

    def __call__(self, share: float) -> None:
        stop_if_stale()
        if self._slot and time.monotonic() >= self._due and share != self._shown:
            self._shown = share
            self._slot.progress(min(max(share, 0.0), 1.0), self._text)
            if self._redraw and share:
                self._redraw()
            self._due = time.monotonic() + self._every

    def until_done(self, futures: Collection[Future[Any]], share: Callable[[], float] = float) -> None:
        while wait(futures, 0.1).not_done:
            self(share())

    def clear(self) -> None:
        if self._shown is not None:
            self._slot.empty()


@contextmanager
def working(urgency: Urgency, progress: Progress) -> Iterator[Job]:
    """A job in the pool. A ValueError from the library ends the page with its message."""
    with POOL.job(urgency) as job:
        try:
            yield job
        except ValueError as error:
            progress.clear()
            refuse(error)
    progress.clear()


def in_pool(urgency: Urgency, progress: Progress, work: Callable[[Callable[[float], None]], Any]) -> Any:
    """The result of `work(report)`, which should call `report` often with the share that it has done."""
    done = 0.0
    with working(urgency, progress) as job:

        def report(share: float) -> None:
            nonlocal done
            done = share
            job.checkpoint()

        future = job.submit(work, report)
        progress.until_done([future], lambda: done)
        return future.result()


def refuse(error: Exception) -> NoReturn:
    """End the page with the cause of `error`."""
    st.error(plain(str(error)), icon=":material/error:")
    st.stop()


def plain(text: str) -> str:
    """Markdown that shows `text` as it is.

    Anything that Markdown might act on goes in a code span, the one form in which nothing becomes a link.
    """
    if text[:1].isalpha() and not re.search(r"[^\w ,.;:()%'×=-]|_|:\S|--|www", text, re.IGNORECASE):
        return text
    return "` " + " ".join(text.replace("`", "'").split()) + " `"
