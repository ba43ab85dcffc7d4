"""The process's one pool of worker threads, shared by all visitors.

Waiting tasks run in order of urgency. A running task cannot be interrupted, so long ones call
`Job.checkpoint` often: there they stop if nobody wants them any more, and lend their thread to any more
urgent task that is waiting. A thread therefore holds at most one task of each urgency.
"""

import heapq
import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from typing import Any

from eriwsta_core.cores import usable_cores


class Urgency(IntEnum):
    INSTANT = 0  # Milliseconds of work that a page needs before it can ask for the rest.
    SLIDER = 1  # A run that takes a moment.
    LONG_RUN = 2  # A run with many iterations, a large image or a slow operator.
    BATCH = 3  # Sweeps, searches and restorations.
    PREVIEW = 4  # A picture for a slider that is still held. A busy server never gets to it.


class Pool:
    def __init__(self, workers: int) -> None:
        self._waiting: list[tuple[int, int, Future[Any], Callable[[], Any]]] = []
        self._tickets = itertools.count()
        self._changed = threading.Condition()
        self._holds: list[Urgency] = []
        self._unstarted = workers  # They start with the first task, not when this module is imported.

    def job(self, urgency: Urgency) -> "Job":
        return Job(self, urgency)

    def put(self, urgency: Urgency, task: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        with self._changed:
            while self._unstarted:
                self._unstarted -= 1
                threading.Thread(target=self._work, name="eriwsta-worker", daemon=True).start()
            heapq.heappush(self._waiting, (urgency, next(self._tickets), future, task))
            self._changed.notify()
        return future

    @contextmanager
    def holding(self, urgency: Urgency) -> Iterator[None]:
        """Start no task of this urgency or less meanwhile, because more urgent work needs the processor."""
        with self._changed:
            self._holds.append(urgency)
        try:
            yield
        finally:
            with self._changed:
                self._holds.remove(urgency)
                self._changed.notify_all()

    def discard_cancelled(self) -> None:
        """Let go of cancelled tasks now, and with them the images that they hold."""
        with self._changed:
            self._waiting = sorted(entry for entry in self._waiting if not entry[2].cancelled())

    def run_one(self, before: int) -> bool:
        """Run the next waiting task here, if it is more urgent than `before`. Say whether it was."""
        with self._changed:
            if not self._has_task(before):
                return False
            _, _, future, task = heapq.heappop(self._waiting)
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(task())
            except Exception as error:
                future.set_exception(error)
        return True

    def _has_task(self, before: int) -> bool:
        return bool(self._waiting) and self._waiting[0][0] < min([before, *self._holds])

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._has_task(before=len(Urgency)))
            self.run_one(before=len(Urgency))


class Job(Executor):
    """One page run's work. Leaving its `with` block, as a stale run is made to, drops what is left."""

    def __init__(self, pool: Pool, urgency: Urgency) -> None:
        self._pool, self._urgency = pool, urgency
        self._futures: list[Future[Any]] = []
        self._dropped = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = self._pool.put(self._urgency, partial(fn, *args, **kwargs))
        self._futures = [*(earlier for earlier in self._futures if not earlier.done()), future]
        return future

    def checkpoint(self, *_: object) -> None:
        """Call this from within a task. It fits as a `checkpoint`, `callback` or `progress` argument."""
        while not self._dropped and self._pool.run_one(before=self._urgency):
            pass
        if self._dropped:
            raise CancelledError

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._dropped = True
        for future in self._futures:
            future.cancel()
        self._futures = []
        self._pool.discard_cancelled()


# A container reports its host's cores rather than its share of them, hence the cap.
POOL = Pool(workers=min(usable_cores(), 4))
