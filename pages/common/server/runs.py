"""Cached runs of the solver and of the optional extra methods."""

from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

import eriwsta_core
from eriwsta_core import Method, mae, psnr, solve, ssim
from eriwsta_core.checks import Array
from eriwsta_core.metrics import SSIM_WINDOW
from eriwsta_core.problems import Problem, pose
from pages.common.settings.values import Experiment, Settings

from .cache import Cache, cache_for
from .pool import POOL, Job, Urgency
from .stopwatch import Stopwatch
from .waiting import Progress, in_pool, working
from .warm_up import warm_up

Histories = dict[str, tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Run:
    """An image, how close it is to the truth, and what an iterative method adds to that."""

    name: str
    image: Array
    mae: float
    psnr: float
    ssim: float | None
    seconds: float | None = None
    sparsity: float | None = None
    history: tuple[Array, Array] | None = None  # Cost and MAE at each iteration.
    _made: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def scored(cls, name: str, image: Array, truth: Array, *more: Any, **named: Any) -> Self:
        similarity = ssim(image, truth) if min(truth.shape) >= SSIM_WINDOW else None
        return cls(name, image, mae(image, truth), psnr(image, truth), similarity, *more, **named)

    @property
    def size(self) -> int:
        """About the bytes that it takes, with its pictures."""
        return self.image.nbytes + self.image.size + sum(each.nbytes for each in self.history or ())

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """A picture of this run, made once for all the page runs and visitors that show it."""
        if (made := self._made.get(key)) is None:
            if len(self._made) >= 6:
                self._made.clear()
            made = self._made[key] = make()
        return made


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation(Run):
    """The image that the methods start from: the blurred one, or the sinogram's filtered back-projection."""

    posed: Problem  # The data and their operator, made ready once for every run.
    sinogram: Array | None


def observe(experiment: Experiment, status: Any) -> Observation:
    """What is measured. `status` is the slot in which the page says what it is waiting for."""
    warm_up(status, experiment.problem)
    cache = cache_for(experiment)
    return cache.get(_key("Observed", experiment)) or in_pool(
        Urgency.INSTANT, Progress(status, "Measuring…"), lambda _: _observed(experiment, cache)
    )


def run_methods(
    experiment: Experiment,
    methods: Sequence[Method],
    status: Any,
    live: Callable[[Histories], None] | None = None,
) -> list[Run]:
    """A run of each method, computing only those not cached. `live` sees the curves grow in a long run."""
    posed, cache = observe(experiment, status).posed, cache_for(experiment)
    runs = {method: cache.get((experiment, method)) for method in methods}
    so_far = {method.name: run.history if run else (np.empty(0), np.empty(0)) for method, run in runs.items()}
    missing = [method for method, run in runs.items() if not run]

    def share() -> float:
        return sum(so_far[m.name][0].size for m in missing) / (len(missing) * (experiment.iterations + 1))

    urgency = urgency_of(experiment)
    redraw = (lambda: live(dict(so_far))) if live and urgency is Urgency.LONG_RUN else None
    progress = Progress(status, "Restoring…", redraw)
    with working(urgency, progress) as job:
        futures = {m: job.submit(_run, experiment, posed, cache, job, m, so_far) for m in missing}
        progress.until_done(futures.values(), share)
        return [runs[method] or futures[method].result() for method in methods]


def run_extra(experiment: Experiment, name: str, status: Any) -> Run:
    """ERIWSTA+ or Wiener, by `name`, on the experiment's observed image."""
    cache = cache_for(experiment)
    if run := cache.get(_key(name, experiment)):
        return run
    work = partial(_extra, experiment, observe(experiment, status).image, cache, name)
    return in_pool(Urgency.LONG_RUN, Progress(status, f"Tuning and running {name}…"), work)


def preview(settings: Settings) -> list[Run]:
    """Every run of a view, when the server has nothing else to do. Even cached ones wait for that."""
    with working(Urgency.PREVIEW, quiet := Progress(None, "")) as job:
        return _all_runs(settings, cache_for(settings.experiment), job, quiet.until_done)


def recall(settings: Settings, cache: Cache) -> list[Run]:
    """Every run of a view, outside any page run. Any that `cache` has forgotten is computed again."""
    with POOL.job(Urgency.LONG_RUN) as job:
        return _all_runs(settings, cache, job, wait)


def _all_runs(settings: Settings, cache: Cache, job: Job, wait_for: Callable[[Any], Any]) -> list[Run]:
    experiment = settings.experiment
    wait_for([first := job.submit(_observed, experiment, cache)])
    posed, extra = first.result().posed, partial(_extra, experiment, first.result().image, cache)
    futures = [job.submit(_run, experiment, posed, cache, job, method, {}) for method in settings.methods]
    futures += [job.submit(extra, name, job.checkpoint) for name in settings.extras]
    wait_for(futures)
    return [future.result() for future in (first, *futures)]


def histories(runs: Sequence[Run]) -> Histories:
    return {run.name: run.history for run in runs if run.history}


def urgency_of(experiment: Experiment) -> Urgency:
    """By a rough measure of the work, in which the paper's case is 1."""
    views = experiment.problem == "views"
    operator = experiment.views / 3 if views else 5 * (experiment.blur in ("disc", "motion"))
    per_iteration = 1 + operator + 10 * (experiment.wavelet != "haar")
    work = per_iteration * experiment.iterations / 100 * experiment.truth.size / 256**2
    return Urgency.SLIDER if work <= 3 else Urgency.LONG_RUN


def _key(name: str, experiment: Experiment) -> tuple[str, Experiment]:
    """The cache key of the observed image or an extra method. Neither depends on the solver's options."""
    return name, replace(experiment, **Experiment().options)


def _observed(experiment: Experiment, cache: Cache) -> Observation:
    if run := cache.get(key := _key("Observed", experiment)):
        return run
    data, operator = experiment.observation()
    posed = pose(data, operator)
    name, sinogram = ("FBP", data) if experiment.problem == "views" else ("Observed", None)
    run = Observation.scored(name, posed.start, experiment.truth, posed=posed, sinogram=sinogram)
    return cache.put(key, run, run.size + (0 if sinogram is None else 2 * sinogram.nbytes))


def _extra(
    experiment: Experiment, observed: Array, cache: Cache, name: str, report: Callable[[float], None]
) -> Run:
    key, truth, watch = _key(name, experiment), experiment.truth, Stopwatch()
    if run := cache.get(key):
        return run
    if name == "Wiener":
        image = eriwsta_core.wiener(observed, experiment.kernel, truth)[0]
    else:
        image = eriwsta_core.restore(observed, experiment.kernel, progress=partial(watch.apart, report)).image
    run = Run.scored(name, image, truth, watch.read())
    return cache.put(key, run, run.size)


def _run(
    experiment: Experiment, posed: Problem, cache: Cache, job: Job, method: Method, so_far: Histories
) -> Run:
    if run := cache.get((experiment, method)):  # Another visitor got there first.
        return run
    truth, watch = experiment.truth, Stopwatch()

    def record(cost: Array, errors: Any) -> None:
        so_far[method.name] = cost, errors
        watch.apart(job.checkpoint)

    solution = solve(posed.b, posed, method, truth=truth, checkpoint=record, **experiment.options)
    history = solution.cost, solution.mae
    run = Run.scored(method.name, solution.image, truth, watch.read(), solution.sparsity, history)
    return cache.put((experiment, method), run, run.size)


def problem(experiment: Experiment, status: Any) -> tuple[Array, Problem, Array]:
    """The first three arguments of `sweep` and `tune`."""
    posed = observe(experiment, status).posed
    return posed.b, posed, experiment.truth


def unvaried(method: Method) -> Method:
    """The method without the values that sweeps and searches set for themselves."""
    return replace(method, **dict.fromkeys(method.search, 1.0))
