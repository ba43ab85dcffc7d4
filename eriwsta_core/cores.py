"""Spreading many runs over the cores."""

import os
from collections.abc import Callable, Iterable, MutableMapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

Key = TypeVar("Key")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on, which can be fewer than the machine has."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def threads(executor: Executor | None, workers: int | None = None) -> AbstractContextManager[Executor]:
    """`executor`, which is left open, or else threads of our own: by default, one for each core."""
    return nullcontext(executor) if executor else ThreadPoolExecutor(workers or usable_cores())


def gather(
    work: Callable[[Key], Result],
    keys: Iterable[Key],
    executor: Executor,
    known: MutableMapping[Key, Result],
    report: Callable[[dict[Key, Result]], object],
) -> bool:
    """Add `work(key)` to `known` for each key that it lacks. Return whether `report` stopped that.

    `report` gets the latest results at least ten times a second, and returns True to stop.
    Only a few runs are handed to the executor at a time, so that stopping is prompt and a shared executor
    stays open to other work.
    """
    cores = usable_cores()
    waiting = iter(keys)
    running: dict[Future[Result], Key] = {}
    try:
        while True:
            found: dict[Key, Result] = {}
            while len(running) < 2 * cores and (key := next(waiting, None)) is not None:
                if key in known:
                    found[key] = known[key]
                else:
                    running[executor.submit(work, key)] = key
            finished = not running
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                found[running.pop(future)] = future.result()
            known.update(found)
            if (report(found) and known) or finished:
                return not finished
    finally:
        for future in running:
            future.cancel()
