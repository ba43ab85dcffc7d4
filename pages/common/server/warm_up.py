"""Compiling the solver, which the server does once, on its first visit."""

import threading
from typing import Any

import numpy as np

from eriwsta_core import METHODS, box_kernel, shepp_logan, solve

_warming = threading.Lock()
_warm = threading.Event()


def warm_up(status: Any) -> None:
    """Return once the solver is compiled, saying in the slot `status` what the wait is for."""
    if _warm.is_set():
        return
    status.info("Compiling the solver. This takes a few seconds, on the first visit only.")
    with _warming:
        if not _warm.is_set():
            truth = shepp_logan(16).astype(np.float32)
            for kind in METHODS.values():
                _ = solve(truth, box_kernel(5), kind.untuned(), 1, truth).ssim
            _warm.set()
    status.empty()
