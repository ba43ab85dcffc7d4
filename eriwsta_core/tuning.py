"""Choosing parameters against the truth: a sweep over a grid, and a search with a fixed budget."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, whole
from .cores import gather, threads
from .methods import Method
from .problems import Foreign, Problem, pose
from .solver import solve

BUDGET = 80
#: The paper's range for every parameter, in decades. The search stays inside it.
DECADES = (-10, 10)

Known = MutableMapping[Method, float]


class Tuning(NamedTuple):
    """The best method that a search found, its MAE, and the number of solver runs that it took."""

    method: Method
    mae: float
    runs: int


def sweep(
    observed: ArrayLike,
    kernel: Any,
    truth: ArrayLike,
    method: Method,
    grid: Mapping[str, Sequence[float] | Array],
    *,
    executor: Executor | None = None,
    known: Known | None = None,
    progress: Callable[[Array], object] | None = None,
    **options: Any,
) -> Array:
    """The final MAE of `method` at every combination of the values in `grid`, computed coarse to fine.

    Parameters
    ----------
    grid
        The values of each parameter to vary. The result has one axis for each, in this order.
    executor
        Where the runs go. By default, a thread for each core; but one for a SciPy or PyLops operator,
        which may keep buffers of its own.
    known
        MAEs already measured on this problem, by method. They are reused, and new ones are added.
    progress
        Called at least ten times a second with the surface so far, NaN where it is not yet known.
        Return True to stop there.
    **options
        Passed to `solve`: iterations, start, wavelet, levels, accelerate, checkpoint, shape.

    Examples
    --------
    >>> from eriwsta_core import ISTA, box_kernel, degrade, shepp_logan
    >>> truth, kernel = shepp_logan(64), box_kernel(5)
    >>> int(sweep(degrade(truth, kernel), kernel, truth, ISTA(0), {"beta": [1e-6, 1e-3, 1]}).argmin())
    1
    """
    names = [field.name for field in fields(method)]
    if not grid or not all(
        name in names and np.ndim(values) == 1 and len(values) for name, values in grid.items()
    ):
        raise ValueError(f"grid must give values for some of {', '.join(names)}, got {dict(grid)!r}")
    shape = tuple(len(values) for values in grid.values())
    points = [replace(method, **dict(zip(grid, at, strict=True))) for at in itertools.product(*grid.values())]
    memo = {} if known is None else known
    places: dict[Method, list[int]] = {}
    for place in _coarse_to_fine(shape):
        places.setdefault(points[place], []).append(place)
    surface = np.array([memo.get(point, np.nan) for point in points])

    def record(found: Known) -> object:
        for point, error in found.items():
            surface[places[point]] = error
        return progress and progress(surface.reshape(shape))

    problem = pose(observed, kernel, options.get("shape"), truth)
    with _threads(executor, problem) as pool:
        gather(partial(_final_mae, problem, truth, options), places, pool, memo, record)
    return surface.reshape(shape)


def tune(
    observed: ArrayLike,
    kernel: Any,
    truth: ArrayLike,
    method: Method,
    *,
    budget: int = BUDGET,
    executor: Executor | None = None,
    progress: Callable[[float], object] | None = None,
    **options: Any,
) -> Tuning:
    """Find the β, and the γ or δ, that give the lowest final MAE, in `budget` runs of `solve`.

    Every method gets the same search, `_proposals`, over the logarithms of the parameters in
    `method.search`. Their given values play no part, and p stays. `progress` is called with the share of
    the budget spent, and the other arguments are as in `sweep`.
    """
    budget, problem = whole("budget", budget, 4), pose(observed, kernel, options.get("shape"), truth)
    names = sorted(method.search, key=lambda name: name != "beta")
    spans = np.log10([method.search[name] for name in names])
    spans[0] += math.log10(method.beta_unit(problem.start.size))
    measure = partial(_final_mae, problem, truth, options)
    tried: dict[Method, float] = {}

    def method_at(point: Array) -> Method:
        values = 10 ** np.clip(point, *DECADES)
        values[0] *= problem.beta_unit
        return replace(method, **dict(zip(names, map(significant, values), strict=True)))

    def report(_: Known) -> object:
        return progress and progress(len(tried) / budget)

    with _threads(executor, problem) as pool:
        for batch in _proposals(spans, budget, lambda point: tried[method_at(point)]):
            fresh = [each for each in dict.fromkeys(map(method_at, batch)) if each not in tried]
            if gather(measure, fresh[: budget - len(tried)], pool, tried, report) or len(tried) == budget:
                break
    best = min(tried, key=lambda each: (tried[each], repr(each)))
    return Tuning(best, tried[best], len(tried))


def significant(value: float) -> float:
    """`value` to three significant digits, so that what is shown is exactly what was run."""
    return float(f"{value:.3g}")


def _proposals(spans: Array, budget: int, error: Callable[[Array], float]) -> Iterator[Array]:
    """Batches of points to try, starting within `spans`. `error` must know each batch before the next.

    A point is the logarithms of a method's parameters, with β first.

    The error's valleys are narrow in β, so a plain grid can rank them wrongly. Over half of `budget`
    therefore goes to finding the best β along each of several lines. The rest goes to the neighbours of the
    best point, at a distance that halves whenever none is better by half a percent.
    """
    others = len(spans) - 1
    counts = np.array([4] + [max(2, int((budget / 13) ** (1 / max(others, 1))))] * others)
    betas, *rest = (np.linspace(low, high, n) for (low, high), n in zip(spans, counts, strict=True))
    gaps = np.ptp(spans, axis=1) / (counts - 1)
    along = np.outer((0, -1, 1), np.eye(len(spans))[0]) * gaps

    lines = [np.array([(beta, *at) for beta in betas]) for at in itertools.product(*rest)]
    for halving in (1, 2, 3):
        yield np.concatenate(lines)
        lines = [min(line, key=error) + along / 2**halving for line in lines]

    best = min((line[0] for line in lines), key=error)
    around = np.array(list(itertools.product((0, -1, 1), repeat=len(spans)))) * gaps / ([6] + [2] * others)
    halvings = 0
    while halvings < 12:
        yield (batch := best + around / 2**halvings)
        record, best = error(best), min(batch, key=error)
        halvings += error(best) >= 0.995 * record


def _final_mae(problem: Problem, truth: ArrayLike, options: dict[str, Any], method: Method) -> float:
    errors = solve(problem.b, problem, method, truth=truth, history=False, **options).mae
    if errors is None:
        raise ValueError("truth must be an image, got None: parameters are chosen by their error against it")
    return float(errors[-1])


def _threads(executor: Executor | None, problem: Problem) -> AbstractContextManager[Executor]:
    return threads(executor, 1 if isinstance(problem.operator[0], Foreign) else None)


def _coarse_to_fine(shape: tuple[int, ...]) -> list[int]:
    """The flat indices of a grid: those on every 16th line first, then every 8th, and so on."""
    combined = np.bitwise_or.reduce(np.indices(shape).reshape(len(shape), -1), initial=16)
    return np.argsort(-(combined & -combined), kind="stable").tolist()
