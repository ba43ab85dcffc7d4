"""The moving pictures: cached films that play in the browser, and plots that follow a slider."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import ERIWSTA, Method
from eriwsta_core.checks import Array
from pages.common.display.charts import chart
from pages.common.display.style import short
from pages.common.display.tables import bars
from pages.common.display.viewer import Gallery
from pages.common.server.cache import cache_for
from pages.common.server.pool import Urgency
from pages.common.server.runs import observe, urgency_of
from pages.common.server.waiting import Progress, in_pool
from pages.common.settings.fields import decades
from pages.common.settings.values import OPENINGS, Experiment, Settings
from pages.common.widgets import slider

from . import films
from .films import Window


def cached_film(experiment: Experiment, key: Hashable, make: Callable[..., Gallery], *given: Any) -> Gallery:
    cache = cache_for(experiment)
    film = cache.get((experiment, key)) or make(*given)
    return cache.put((experiment, key), film, film.size)


def run_film(experiment: Experiment, method: Method, window: Window, status: Any) -> tuple[Gallery, Array]:
    """The frames of a run of `method`, and its last coefficients."""
    cache, key = cache_for(experiment), ("film", experiment, method, window)
    if found := cache.get(key):
        return found
    work = partial(films.record, experiment, observe(experiment, status).image, method)
    steps = in_pool(urgency_of(experiment), Progress(status, f"Running {method.name}…"), work)
    film, coefficients = films.playback(steps, experiment.truth, window), steps[-1].coefficients
    return cache.put(key, (film, coefficients), film.size + coefficients.nbytes)


def views_film(experiment: Experiment, window: Window, status: Any) -> Gallery:
    """The frames of a scan of the experiment's image, a view at a time."""
    scan = replace(OPENINGS["views"], image=experiment.image, upload=experiment.upload, views=films.ALL_VIEWS)

    def work(_: object) -> Gallery:
        return films.adding_views(*scan.observation(), scan.truth, window)

    progress = Progress(status, "Scanning…")
    return cached_film(scan, ("views", window), in_pool, Urgency.LONG_RUN, progress, work)


@st.fragment
def soft_threshold() -> None:
    threshold = slider("Threshold t", [step / 50 for step in range(41)], 0.3, "threshold", live=True)
    chart(films.soft_threshold(threshold), "soft", st.container())


@st.fragment
def responses(settings: Settings) -> None:
    factor = slider("The sidebar's γ and δ, times", decades(-2, 2), 1.0, "widening", live=True)
    _, among = run_film(settings.experiment, settings.method("ERIWSTA"), settings["window"], st.empty())
    for number, figure in enumerate(films.responses(settings.methods, among, factor)):
        chart(figure, f"response_{number}", st.container())


@st.fragment
def toy_weights(gamma: float) -> None:
    gamma *= slider("The sidebar's γ, times", decades(-2, 3), 1.0, "warming", live=True)
    magnitudes = np.array([0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
    weights = ERIWSTA(1, gamma).weights(magnitudes)
    name = f"γ = {short(gamma, 3)}: {films.active(weights):.1f} of 8 weights active"
    shown = {f"|x| = {magnitude:g}": weight for magnitude, weight in zip(magnitudes, weights, strict=True)}
    st.container(key="toy").html(bars(name, shown, 1, 2, shown))
