"""The yardstick for every timing: PyLops' ISTA on the paper's problem, measured in the same run."""

import time
from collections.abc import Callable

import numpy as np
import pylops
from pylops.optimization.sparsity import ista

from eriwsta_core import box_kernel, degrade, shepp_logan


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `repeats` calls: the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return min(times)


def pylops_ista_seconds(size: int = 256, repeats: int = 3) -> float:
    """Seconds for 100 iterations in float32, given the step size, with no stopping test and no MAE."""
    kernel = box_kernel(5).astype(np.float32)
    observed = degrade(shepp_logan(size).astype(np.float32), kernel).ravel()
    blur = pylops.signalprocessing.Convolve2D((size, size), h=kernel, offset=(2, 2), dtype="float32")
    haar = pylops.signalprocessing.DWT2D((size, size), wavelet="haar", level=2, dtype="float32")
    operator, start = blur * haar.H, haar @ observed
    return best_seconds(
        lambda: ista(operator, observed, x0=start, niter=100, eps=2e-3, alpha=1.0, tol=-1), repeats
    )
