"""The measurements behind every table and verdict: 256² phantom, 5 × 5 box blur, 100 iterations, float32.

A study is plain JSON. For each noise level it holds the observed image's MAE, ERIWSTA's MAE over the
paper's grid of β and γ, and for each preset and method the parameters and a `measure` for every seed.
"""

import itertools
import json
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..blur import degrade
from ..checks import Array
from ..cores import gather, threads
from ..kernels import box_kernel
from ..methods import ERIWSTA, METHODS, Method
from ..metrics import mae
from ..phantom import shepp_logan
from ..presets import paper_methods
from ..solver import solve
from ..tuning import sweep, tune

STUDY_FILE = Path(__file__).parents[1] / "data" / "paper.json"
SIGMAS = (1e-2, 1e-3)
PRESETS = ("paper", "tuned")
SEEDS = range(5)
GRID = tuple(float(f"1e{decade}") for decade in range(-10, 11))
#: The paper shows its images and profiles after this many iterations.
PICTURED = 30
#: A run has settled once it has made this share of its whole fall in cost. That fall is taken from a far
#: longer run, since against its own last iteration even a cost that is still sinking would seem to settle.
SETTLED, LONG_RUN = 0.99, 3000

Study = dict[str, Any]


def stored_study() -> Study:
    """The study that ships with the package, made by `python -m eriwsta_core.recompute paper`."""
    return json.loads(STUDY_FILE.read_text(encoding="utf-8"))


def problem(sigma: float, seed: int = 0) -> tuple[Array, Array, Array]:
    """The observed image, the kernel and the truth of the paper's experiment."""
    truth, kernel = shepp_logan(256).astype(np.float32), box_kernel(5)
    return degrade(truth, kernel, sigma, seed), kernel, truth


def measure(method: Method, sigma: float, seed: int) -> dict[str, float]:
    """What the claims need from one run."""
    observed, kernel, truth = problem(sigma, seed)
    early, solution = (solve(observed, kernel, method, iterations) for iterations in (PICTURED, 100))
    error, middle = np.abs(early.image - truth), truth.shape[0] // 2
    found = {
        "profile_mae": float(error[middle].mean() + error[:, middle].mean()) / 2,
        "pictured_mae": mae(early.image, truth),
        "mae": mae(solution.image, truth),
        "settled": float(settled(solve(observed, kernel, method, LONG_RUN).cost)),
    }
    found["weight_sum"] = float(solution.weights.sum(dtype=np.float64))
    found["weight_min"], found["weight_max"] = float(solution.weights.min()), float(solution.weights.max())
    return {name: _rounded(value) for name, value in found.items()}


def settled(cost: Array) -> int:
    """The first iteration by which `cost` has made the share `SETTLED` of its fall."""
    fall = cost[0] - cost
    return int(np.argmax(fall >= SETTLED * fall[-1]))


def run_study(executor: Executor | None = None, progress: Callable[[float], object] | None = None) -> Study:
    """Measure everything afresh, in about 2,000 runs. `progress` is called often with the share done."""
    stages = len(SIGMAS) * (len(METHODS) + len(PRESETS) + 1)
    begun = 0

    def stage() -> Callable[[float], None]:
        nonlocal begun
        before, begun = begun, begun + 1

        def report(share: float) -> None:
            if progress:
                progress((before + share) / stages)

        return report

    study: Study = {}
    with threads(executor) as pool:
        for sigma in SIGMAS:
            case = problem(sigma)
            tuned = [
                tune(*case, kind.untuned(), executor=pool, progress=stage()) for kind in METHODS.values()
            ]
            presets = {"paper": paper_methods(sigma), "tuned": tuple(best.method for best in tuned)}
            study[f"{sigma:g}"] = {
                "observed": [_rounded(mae(problem(sigma, seed)[0], case[2])) for seed in SEEDS],
                **{name: _over_seeds(methods, sigma, pool, stage()) for name, methods in presets.items()},
                "surface": _surface(case, pool, stage()),
            }
    return study


def _over_seeds(
    methods: tuple[Method, ...], sigma: float, pool: Executor, report: Callable[[float], None]
) -> dict[str, Any]:
    runs: dict[tuple[Method, int], dict[str, float]] = {}
    cases = list(itertools.product(methods, SEEDS))
    gather(partial(_measure_case, sigma), cases, pool, runs, lambda _: report(len(runs) / len(cases)))
    return {m.name: {"parameters": asdict(m), "seeds": [runs[m, seed] for seed in SEEDS]} for m in methods}


def _measure_case(sigma: float, case: tuple[Method, int]) -> dict[str, float]:
    return measure(case[0], sigma, case[1])


def _surface(case: tuple[Array, Array, Array], pool: Executor, report: Callable[[float], None]) -> list[Any]:
    surface = sweep(
        *case,
        ERIWSTA.untuned(),
        {"beta": GRID, "gamma": GRID},
        executor=pool,
        progress=lambda so_far: report(float(np.isfinite(so_far).mean())),
    )
    return [[_rounded(value) for value in row] for row in surface]


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
