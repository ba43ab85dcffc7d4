"""Sweeps over a method's parameters, run in the pool and cached."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eriwsta_core import Method, sweep
from eriwsta_core.checks import Array
from eriwsta_core.tuning import significant
from pages.common.display.landscape import Grid
from pages.common.server.cache import cache_for
from pages.common.server.pool import Urgency
from pages.common.server.runs import problem, unvaried
from pages.common.server.waiting import Progress, working
from pages.common.settings.values import Experiment

#: The most points remembered of one method's landscape, and about the bytes that each takes.
MOST_POINTS, POINT_BYTES = 4000, 250


def grid_over(ranges: Mapping[str, tuple[float, float]]) -> Grid:
    """Values spread over each range on a logarithmic scale: 21 an axis for a surface, and 81 for a curve."""
    count = 21 if len(ranges) > 1 else 81
    return {
        name: sorted({significant(v) for v in np.geomspace(*span, count)}) for name, span in ranges.items()
    }


def known_surface(experiment: Experiment, method: Method, grid: Grid) -> Array:
    """The MAE over `grid` as far as it has been computed, and NaN elsewhere."""
    known, points = _known(experiment, method), itertools.product(*grid.values())
    errors = [known.get(replace(method, **dict(zip(grid, point, strict=True))), np.nan) for point in points]
    return np.reshape(errors, [len(values) for values in grid.values()])


def fill_surface(
    experiment: Experiment, method: Method, grid: Grid, status: Any, live: Callable[[Array], None]
) -> Array:
    """Compute the rest of the surface. `live` sees it fill in, and stopping keeps what is done."""
    given = problem(experiment, status)
    latest = known_surface(experiment, method, grid)
    progress = Progress(status, f"Sweeping {latest.size} points, coarse to fine…", lambda: live(latest), 0.7)

    def report(surface: Array) -> None:
        nonlocal latest
        latest = surface
        progress(float(np.isfinite(surface).mean()))

    with working(Urgency.BATCH, progress) as job:
        known, options = _known(experiment, method), {**experiment.options, "checkpoint": job.checkpoint}
        return sweep(*given, method, grid, executor=job, known=known, progress=report, **options)


def _known(experiment: Experiment, method: Method) -> dict[Method, float]:
    cache, key = cache_for(experiment), ("landscape", experiment, unvaried(method))
    known = cache.get(key)
    if known is None or len(known) > MOST_POINTS:
        known = cache.put(key, {}, MOST_POINTS * POINT_BYTES)
    return known
