"""Cached frames for the pages that show iterations."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

from eriwsta_core import Method
from eriwsta_core.checks import Array
from pages.common.display.viewer import viewer
from pages.common.server.cache import cache_for
from pages.common.server.pool import Urgency
from pages.common.server.runs import observe, urgency_of
from pages.common.server.waiting import Progress, in_pool
from pages.common.settings.values import OPENINGS, Experiment

from . import frames
from .frames import Film, Window


def cached_film(experiment: Experiment, key: Hashable, make: Callable[[], Film]) -> Film:
    cache = cache_for(experiment)
    film = cache.get((experiment, key)) or make()
    return cache.put((experiment, key), film, film.size)


def run_film(experiment: Experiment, method: Method, window: Window, status: Any) -> tuple[Film, Array]:
    """The frames of a run of `method`, and its last coefficients."""
    cache, key = cache_for(experiment), ("film", experiment, method, window)
    if found := cache.get(key):
        return found
    work = partial(frames.record, experiment, observe(experiment, status).image, method)
    steps = in_pool(urgency_of(experiment), Progress(status, f"Running {method.name}…"), work)
    film, coefficients = frames.playback(steps, experiment.truth, window), steps[-1].coefficients
    return cache.put(key, (film, coefficients), film.size + coefficients.nbytes)


def views_film(experiment: Experiment, window: Window, status: Any) -> Film:
    """The frames of a scan of the experiment's image, a view at a time."""
    scan = replace(
        OPENINGS["views"], image=experiment.image, upload=experiment.upload, views=frames.ALL_VIEWS
    )

    def work(_: object) -> Film:
        return frames.adding_views(*scan.observation(), scan.truth, window)

    progress = Progress(status, "Scanning…")
    return cached_film(scan, ("views", window), partial(in_pool, Urgency.LONG_RUN, progress, work))


def play(key: str, film: Film) -> None:
    viewer(key, film.panels, frames=film.frames, start=film.start)
