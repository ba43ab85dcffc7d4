"""The paper's solver beside PyLops: speed, threads, scaling, memory, compiling, the sweep and the search."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from eriwsta_core import ERIWSTA, METHODS, box_kernel, degrade, shepp_logan, solve, sweep, tune, tuned_methods
from eriwsta_core.checks import Array
from eriwsta_core.cores import usable_cores

from .peer import best_seconds, pylops_ista_seconds

COMPILE = """
import time, numpy, eriwsta_core as ec
image, begun = ec.shepp_logan(16).astype("float32"), time.perf_counter()
for method in ec.tuned_methods():
    ec.solve(image, ec.box_kernel(5), method, 1, image)
print(time.perf_counter() - begun)
"""


def problem(size: int) -> tuple[Array, Array, Array]:
    truth, kernel = shepp_logan(size).astype(np.float32), box_kernel(5)
    return degrade(truth, kernel), kernel, truth


def speed(peer: float) -> None:
    observed, kernel, truth = problem(256)
    print(f"100 iterations at 256², float32, cost and MAE at each. PyLops' ISTA: {1000 * peer:.0f} ms")
    for method in tuned_methods():
        ours = best_seconds(partial(solve, observed, kernel, method, truth=truth), 15)
        print(f"  {method.name:8} {1000 * ours:5.1f} ms  {peer / ours:4.1f}× as fast")


def threads() -> None:
    observed, kernel, truth = problem(256)
    run, methods = partial(solve, observed, kernel, truth=truth), [tuned_methods()[-1]] * 30

    def thirty(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(run, methods))

    # Taking turns, so that a slow spell of the machine falls on all three.
    rounds = [[best_seconds(partial(thirty, workers), 1) for workers in (1, 2, 30)] for _ in range(5)]
    one, two, many = np.min(rounds, axis=0)
    print(f"Thirty solves of ERIWSTA: {one:.2f} s in turn; {one / two:.2f}× as fast on two threads, ", end="")
    print(f"and {one / many:.2f}× on thirty")


def scaling() -> None:
    print("Time a pixel, relative to 256²")
    for index in (0, -1):
        per_pixel = {}
        for size in (256, 512, 1024):
            observed, kernel, truth = problem(size)
            method = tuned_methods(pixels=truth.size)[index]
            per_pixel[size] = best_seconds(partial(solve, observed, kernel, method, truth=truth), 5) / size**2
        print(f"  {method.name:8}", *(f"{size}²: {t / per_pixel[256]:.2f} " for size, t in per_pixel.items()))


def memory() -> None:
    observed, kernel, truth = problem(256)
    print("Peak memory of ERIWSTA at 256²")
    for iterations in (10, 100, 1000):
        tracemalloc.start()
        solve(observed, kernel, tuned_methods()[-1], iterations, truth)
        print(f"  {iterations:4} iterations: {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()


def searches(peer: float) -> None:
    case, grid = problem(256), np.logspace(-10, 10, 21)
    for name, work in (
        ("The 21 × 21 sweep", lambda: sweep(*case, ERIWSTA.untuned(), {"beta": grid, "gamma": grid})),
        ("Tuning all five", lambda: [tune(*case, kind.untuned()) for kind in METHODS.values()]),
    ):
        seconds = best_seconds(work, 1)
        print(f"{name} on {usable_cores()} cores: {seconds:.1f} s, or {seconds / peer:.1f} PyLops runs")


def compiling() -> None:
    with tempfile.TemporaryDirectory() as empty:
        seconds = subprocess.check_output(
            [sys.executable, "-c", COMPILE], env={**os.environ, "NUMBA_CACHE_DIR": empty}
        )
    print(f"Compiling, with nothing cached: {float(seconds):.1f} s")


if __name__ == "__main__":
    pylops_seconds = pylops_ista_seconds(repeats=5)
    speed(pylops_seconds)
    threads()
    scaling()
    memory()
    searches(pylops_seconds)
    compiling()
