"""Spreading many runs over the cores."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, MutableMapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, nullcontext
from itertools import islice
from typing import Any, TypeVar

Key = TypeVar("Key")
Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may run on, which can be fewer than the machine has."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def threads(executor: Executor | None, workers: int | None = None) -> AbstractContextManager[Executor]:
    """`executor`, which is left open, or else threads of our own: by default, one for each core."""
    return nullcontext(executor) if executor else ThreadPoolExecutor(workers or usable_cores())


def submitted(
    calls: Iterator[tuple[Key, tuple[Any, ...]]], executor: Executor, most: int, in_order: bool = False
) -> Generator[dict[Key, Future], None, None]:
    """Run each (function, *arguments), and give the futures that are done, at least ten times a second.

    At `most` so many are handed over at a time, so that memory is bounded, stopping is prompt and a shared
    executor stays open to other work. Closing this cancels those that have not started.
    """
    running: dict[Key, Future] = {}
    try:
        while True:
            running.update((key, executor.submit(*call)) for key, call in islice(calls, most - len(running)))
            if not running:
                return
            awaited = list(running)[: 1 if in_order else most]
            wait([running[key] for key in awaited], 0.1, FIRST_COMPLETED)
            # Unlike `wait`, `done` knows of a future that was cancelled when its executor shut down.
            yield {key: running.pop(key) for key in awaited if running[key].done()}
    finally:
        for future in running.values():
            future.cancel()


def gather(
    work: Callable[[Key], Result],
    keys: Iterable[Key],
    executor: Executor,
    known: MutableMapping[Key, Result],
    report: Callable[[dict[Key, Result]], object],
) -> bool:
    """Add `work(key)` to `known` for each key that it lacks. Return whether `report` stopped that.

    `report` gets the latest results at least ten times a second, and returns True to stop.
    """
    keys = list(keys)
    if (found := {key: known[key] for key in keys if key in known}) and report(found):
        return len(found) < len(keys)
    calls = ((key, (work, key)) for key in keys if key not in found)
    with closing(submitted(calls, executor, 2 * usable_cores())) as batches:
        for batch in batches:
            known.update(latest := {key: future.result() for key, future in batch.items()})
            if report(latest) and known:
                return True
    return False
