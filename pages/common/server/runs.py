"""Cached runs of the solver and of the optional extra methods."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from eriwsta_core import Method, Step, degrade, mae, psnr, restore, solve, ssim, wiener
from eriwsta_core.checks import Array
from eriwsta_core.metrics import SSIM_WINDOW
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
    def scored(cls, name: str, image: Array, truth: Array, *more: Any) -> "Run":
        similarity = ssim(image, truth) if min(truth.shape) >= SSIM_WINDOW else None
        return cls(name, image, mae(image, truth), psnr(image, truth), similarity, *more)

    @property
    def size(self) -> int:
        """About the bytes that it takes, with its pictures."""
        return self.image.nbytes + self.image.size + sum(each.nbytes for each in self.history or ())

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """A picture of this run, made once for all the page runs and visitors that show it."""
        if (made := self._made.get(key)) is None:
            if len(self._made) >= 4:
                self._made.clear()
            made = self._made[key] = make()
        return made


def observe(experiment: Experiment, status: Any) -> Run:
    """The blurred, noisy image. `status` is the slot in which the page says what it is waiting for."""
    warm_up(status)
    cache = cache_for(experiment)
    return cache.get(_key("Observed", experiment)) or in_pool(
        Urgency.INSTANT, Progress(status, "Adding blur and noise…"), lambda _: _observed(experiment, cache)
    )


def run_methods(
    experiment: Experiment,
    methods: Sequence[Method],
    status: Any,
    live: Callable[[Histories], None] | None = None,
) -> list[Run]:
    """A run of each method, computing only those not cached. `live` sees the curves grow in a long run."""
    observed, cache = observe(experiment, status).image, cache_for(experiment)
    runs = {method: cache.get((experiment, method)) for method in methods}
    growing: dict[Method, list[tuple[float, Any]]] = {method: [] for method, run in runs.items() if not run}

    def so_far() -> Histories:
        steps = {method: np.array(list(steps)).reshape(-1, 2).T for method, steps in growing.items()}
        return {m.name: run.history if run else (steps[m][0], steps[m][1]) for m, run in runs.items()}

    urgency = urgency_of(experiment)
    redraw = (lambda: live(so_far())) if live and urgency is Urgency.LONG_RUN else None
    progress = Progress(status, "Restoring…", redraw)
    with working(urgency, progress) as job:
        task = partial(_run, experiment, observed, cache, job)
        futures = {method: job.submit(task, method, steps) for method, steps in growing.items()}
        total = len(growing) * (experiment.iterations + 1)
        progress.until_done(futures.values(), lambda: sum(map(len, growing.values())) / total)
        return [runs[method] or futures[method].result() for method in methods]


def run_extra(experiment: Experiment, name: str, status: Any) -> Run:
    """ERIWSTA+ or Wiener, by `name`, on the experiment's observed image."""
    cache = cache_for(experiment)
    if run := cache.get(_key(name, experiment)):
        return run
    work = partial(_extra, experiment, observe(experiment, status).image, cache, name)
    return in_pool(Urgency.LONG_RUN, Progress(status, f"Tuning and running {name}…"), work)


def recall(settings: Settings, cache: Cache) -> list[Run]:
    """Every run of a view, without a progress bar. Any that `cache` has forgotten is computed again."""
    experiment = settings.experiment
    observed = _observed(experiment, cache)
    keys = [*((experiment, m) for m in settings.methods), *(_key(n, experiment) for n in settings.extras)]
    if all(kept := [cache.get(key) for key in keys]):
        return [observed, *kept]
    with POOL.job(Urgency.LONG_RUN) as job:
        given = experiment, observed.image, cache
        futures = [job.submit(_run, *given, job, method, []) for method in settings.methods]
        futures += [job.submit(_extra, *given, name, job.checkpoint) for name in settings.extras]
        return [observed, *(future.result() for future in futures)]


def histories(runs: Sequence[Run]) -> Histories:
    return {run.name: run.history for run in runs if run.history}


def urgency_of(experiment: Experiment) -> Urgency:
    """By a rough measure of the work, in which the paper's case is 1."""
    per_iteration = 1 + 10 * (experiment.wavelet != "haar") + 5 * (experiment.blur in ("disc", "motion"))
    work = per_iteration * experiment.iterations / 100 * experiment.truth.size / 256**2
    return Urgency.SLIDER if work <= 3 else Urgency.LONG_RUN


def _key(name: str, experiment: Experiment) -> tuple[str, Experiment]:
    """The cache key of the observed image or an extra method. Neither depends on the solver's options."""
    return name, replace(experiment, **Experiment().options)


def _observed(experiment: Experiment, cache: Cache) -> Run:
    key, truth = _key("Observed", experiment), experiment.truth
    if run := cache.get(key):
        return run
    image = degrade(truth, experiment.kernel, experiment.sigma, experiment.seed)
    run = Run.scored("Observed", image, truth)
    return cache.put(key, run, run.size)


def _extra(
    experiment: Experiment, observed: Array, cache: Cache, name: str, report: Callable[[float], None]
) -> Run:
    key, truth, watch = _key(name, experiment), experiment.truth, Stopwatch()
    if run := cache.get(key):
        return run
    if name == "Wiener":
        image = wiener(observed, experiment.kernel, truth)[0]
    else:
        image = restore(observed, experiment.kernel, progress=partial(watch.apart, report)).image
    run = Run.scored(name, image, truth, watch.read())
    return cache.put(key, run, run.size)


def _run(
    experiment: Experiment,
    observed: Array,
    cache: Cache,
    job: Job,
    method: Method,
    steps: list[tuple[float, Any]],
) -> Run:
    if run := cache.get((experiment, method)):  # Another visitor got there first.
        return run
    truth, watch = experiment.truth, Stopwatch()

    def record(step: Step) -> None:
        steps.append((step.cost, step.mae))
        watch.apart(job.checkpoint)

    solution = solve(observed, experiment.kernel, method, truth=truth, callback=record, **experiment.options)
    history = solution.cost, solution.mae
    run = Run.scored(method.name, solution.image, truth, watch.read(), solution.sparsity, history)
    return cache.put((experiment, method), run, run.size)


def problem(experiment: Experiment, status: Any) -> tuple[Array, Array, Array]:
    """The first three arguments of `sweep` and `tune`."""
    return observe(experiment, status).image, experiment.kernel, experiment.truth


def unvaried(method: Method) -> Method:
    """The method without the values that sweeps and searches set for themselves."""
    return replace(method, **dict.fromkeys(method.search, 1.0))
