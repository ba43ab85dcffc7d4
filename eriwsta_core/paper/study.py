"""The measurements behind every table and verdict: 256² phantom, 5 × 5 box blur, 100 iterations, float32.

A study is plain JSON. For each noise level it holds the observed image's MAE, ERIWSTA's `SURFACES`, and for
each of `READINGS` and each method its "parameters", a `measure` for each of its "seeds", and its "best" point
on the first seed, from the paper's grid or the tuning, with the MAE "along" each parameter through it.
"""

import itertools
import json
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict, replace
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
from ..tuning import significant, sweep, tune
from .columns import ByColumns

STUDY_FILE = Path(__file__).parents[1] / "data" / "paper.json"
SIGMAS = (1e-2, 1e-3)
PRESETS = ("paper", "tuned")
#: The paper's parameters with its equations as printed, the same with `ByColumns`, and each method tuned.
READINGS = ("paper", "columns", "tuned")
#: Where a study keeps ERIWSTA's MAE over the paper's grid of β and γ.
SURFACES = {"paper": "surface", "columns": "column_surface", "tuned": "surface"}
SEEDS = range(5)
GRID = tuple(float(f"1e{decade}") for decade in range(-10, 11))
#: The paper shows its images and profiles after this many iterations.
PICTURED = 30
#: A run has settled once it has made this share of its whole fall in cost. That fall is taken from a far
#: longer run, since against its own last iteration even a cost that is still sinking would seem to settle.
SETTLED, LONG_RUN = 0.99, 3000

Study = dict[str, Any]
Report = Callable[[float], object]


def stored_study() -> Study:
    """The study that ships with the package, made by `python -m eriwsta_core.recompute paper`."""
    return json.loads(STUDY_FILE.read_text(encoding="utf-8"))


def methods_in(study: Study, sigma: float, reading: str) -> list[Method]:
    """The five methods as `study` ran them under one of `READINGS`."""
    kinds: dict[str, Any] = {**METHODS, "ERIWSTA": ByColumns} if reading == "columns" else METHODS
    return [kinds[name](**entry["parameters"]) for name, entry in study[f"{sigma:g}"][reading].items()]


def problem(sigma: float, seed: int = 0) -> tuple[Array, Array, Array]:
    """The observed image, the kernel and the truth of the paper's experiment."""
    truth, kernel = shepp_logan(256).astype(np.float32), box_kernel(5)
    return degrade(truth, kernel, sigma, seed), kernel, truth


def measure(method: Method, sigma: float, seed: int, checkpoint: Any = None) -> dict[str, float]:
    """What the claims need from one run. `checkpoint` is as in `solve`."""
    observed, kernel, truth = problem(sigma, seed)
    run = partial(solve, observed, kernel, method, checkpoint=checkpoint)
    early, solution = run(PICTURED), run(100)
    error, middle = np.abs(early.image - truth), truth.shape[0] // 2
    found = {
        "profile_mae": float(error[middle].mean() + error[:, middle].mean()) / 2,
        "pictured_mae": mae(early.image, truth),
        "mae": mae(solution.image, truth),
        "rmse": float(np.sqrt(np.mean(np.square(solution.image - truth, dtype=np.float64)))),
        "settled": float(settled(run(LONG_RUN).cost)),
        "seemed_settled": float(settled(solution.cost)),
    }
    found["weight_sum"] = float(solution.weights.sum(dtype=np.float64))
    found["weight_min"], found["weight_max"] = float(solution.weights.min()), float(solution.weights.max())
    return {name: _rounded(value) for name, value in found.items()}


def settled(cost: Array) -> int:
    """The first iteration by which `cost` has made the share `SETTLED` of its fall."""
    fall = cost[0] - cost
    return int(np.argmax(fall >= SETTLED * fall[-1]))


def run_study(
    executor: Executor | None = None, progress: Report | None = None, checkpoint: Any = None
) -> Study:
    """Measure everything afresh, in about 6,000 runs. `progress` is called often with the share done."""
    # At each noise level, eleven methods have a search and then their seeds.
    stages, begun = len(SIGMAS) * (2 * len(METHODS) + 1) * 2, itertools.count()

    def stage() -> Report:
        before = next(begun)
        return lambda share: progress and progress((before + share) / stages) and None

    with threads(executor) as pool:
        return {f"{sigma:g}": _level(sigma, pool, stage, checkpoint) for sigma in SIGMAS}


def _level(sigma: float, pool: Executor, stage: Callable[[], Report], checkpoint: Any) -> dict[str, Any]:
    case, known = problem(sigma), dict[Method, float]()

    def errors(method: Method, grid: dict[str, Any], report: Report = lambda _: None) -> Array:
        def so_far(found: Array) -> None:
            report(float(np.isfinite(found).mean()))

        found = sweep(*case, method, grid, executor=pool, known=known, progress=so_far, checkpoint=checkpoint)
        return np.vectorize(_rounded)(found)

    def entry(method: Method, best: Method, error: float) -> dict[str, Any]:
        report, runs = stage(), dict[int, dict[str, float]]()
        along = {
            name: errors(best, {name: _decades(getattr(best, name))}, lambda _: report(0)).tolist()
            for name in best.search
        }
        work = partial(measure, method, sigma, checkpoint=checkpoint)
        gather(work, SEEDS, pool, runs, lambda _: report(len(runs) / len(SEEDS)))
        optimum = {"parameters": asdict(best), "mae": _rounded(error), "along": along}
        return {"parameters": asdict(method), "seeds": [runs[seed] for seed in SEEDS], "best": optimum}

    level: dict[str, Any] = {"observed": [_rounded(mae(problem(sigma, seed)[0], case[2])) for seed in SEEDS]}
    level |= {"paper": {}, "columns": {}, "tuned": {}}
    printed = paper_methods(sigma)
    for method in (*printed, ByColumns(**asdict(printed[-1]))):
        surface = errors(method, dict.fromkeys(method.search, GRID), stage())
        lowest = zip(method.search, np.unravel_index(surface.argmin(), surface.shape), strict=True)
        found = entry(method, replace(method, **{name: GRID[at] for name, at in lowest}), surface.min())
        for reading in ("columns",) if isinstance(method, ByColumns) else ("paper", "columns"):
            level[reading][method.name] = found
            if isinstance(method, ERIWSTA):
                level[SURFACES[reading]] = surface.tolist()
    for name, kind in METHODS.items():
        tuned = tune(*case, kind.untuned(), executor=pool, progress=stage(), checkpoint=checkpoint)
        level["tuned"][name] = entry(tuned.method, tuned.method, tuned.mae)
    return level


def _decades(value: float) -> list[float]:
    """The paper's powers of ten, shifted by less than one of them so as to include `value`."""
    return [significant(float(f"{value:e}".split("e")[0]) * power) for power in GRID]


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
