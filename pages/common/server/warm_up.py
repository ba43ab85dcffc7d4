"""Compiling the solver, which the server does once for each problem, on its first visit."""

import threading
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any

from eriwsta_core import METHODS, solve
from pages.common.internals import stop_if_stale
from pages.common.settings.values import OPENINGS

from .pool import POOL, Urgency

_lock = threading.Lock()
_compilations: dict[str, Future[None]] = {}


def is_warm(problem: str = "blur") -> bool:
    return problem in _compilations and _compilations[problem].done()


def warm_up(status: Any, problem: str = "blur") -> None:
    """Return once the solver is compiled, saying in the slot `status` what the wait is for."""
    with _lock:
        if problem not in _compilations:
            _compilations[problem] = POOL.put(Urgency.INSTANT, lambda: _compile(problem))
    if not is_warm(problem):
        status.info("Compiling the solver. This takes a few seconds, on the first visit only.")
        # numba compiles one function at a time, so a first restoration would take turns with this.
        with POOL.holding(Urgency.BATCH):
            while wait([_compilations[problem]], 0.25).not_done:
                stop_if_stale()
        status.empty()


def _compile(problem: str) -> None:
    tiny = replace(OPENINGS[problem], size=16, iterations=1)
    for kind in METHODS.values():
        _ = solve(*tiny.observation(), kind.untuned(), truth=tiny.truth, **tiny.options).ssim
