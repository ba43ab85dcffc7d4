"""What the server does once, on its first visit: compile the solver, and fit the process to many threads."""

import ctypes
import gc
import platform
import threading
from typing import Any

import numpy as np

from eriwsta_core import METHODS, box_kernel, shepp_logan, solve

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8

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
            # Spare each later collection a walk through all of numba's objects.
            gc.collect()
            gc.freeze()
            _warm.set()
    status.empty()


# Every page run is a new thread. glibc would give each a heap of its own, which it seldom hands back.
# The thresholds make it reuse image-sized blocks, rather than hand each back and fault it in again.
if platform.libc_ver()[0] == "glibc":
    for option, value in {M_ARENA_MAX: 1, M_MMAP_THRESHOLD: 2**22, M_TRIM_THRESHOLD: 2**23}.items():
        ctypes.CDLL(None).mallopt(option, value)
