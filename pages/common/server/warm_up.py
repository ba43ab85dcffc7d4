"""Compiling the solver, which the server does once, on its first visit."""

import threading
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from eriwsta_core import METHODS, box_kernel, degrade, shepp_logan, solve
from pages.common.internals import stop_if_stale

from .pool import POOL, Urgency

_lock = threading.Lock()
_compilations: dict[str, Future[None]] = {}


def is_warm() -> bool:
    return "blur" in _compilations and _compilations["blur"].done()


def warm_up(status: Any) -> None:
    """Return once the solver is compiled, saying in the slot `status` what the wait is for."""
    with _lock:
        if "blur" not in _compilations:
            _compilations["blur"] = POOL.put(Urgency.INSTANT, _compile)
    if not (compilation := _compilations["blur"]).done():
        status.info("Compiling the solver. This takes a few seconds, on the first visit only.")
        while wait([compilation], 0.25).not_done:
            stop_if_stale()
        status.empty()


def _compile() -> None:
    truth, kernel = shepp_logan(16).astype(np.float32), box_kernel(5)
    for kind in METHODS.values():
        _ = solve(degrade(truth, kernel), kernel, kind.untuned(), 1, truth).ssim
