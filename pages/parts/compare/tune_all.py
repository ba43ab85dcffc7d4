"""Tune all five: the same search for each method, run in the pool and cached."""

from typing import Any

import streamlit as st

from eriwsta_core import Method, tune
from pages.common.server.cache import cache_for
from pages.common.server.pool import Urgency
from pages.common.server.runs import problem, unvaried
from pages.common.server.waiting import Progress, working
from pages.common.settings import state
from pages.common.settings.values import Settings, parameter_values


def if_asked(settings: Settings, status: Any) -> None:
    """Draw the button. If it has just been pressed, tune, and run the page again. Any move calls it off."""
    what = "Search each method's parameters against the truth, for this image and noise, with equal budgets."
    if not st.sidebar.button("Tune all five", key="tune", help=what, width="stretch"):
        return
    experiment, methods = settings.experiment, settings.methods
    given, cache = problem(experiment, status), cache_for(experiment)
    progress = Progress(status, "Tuning all five against the truth, with the same number of runs each…")
    best: list[Method] = []
    with working(Urgency.BATCH, progress) as job:
        for method in methods:
            key = "tuned", experiment, unvaried(method)
            found = cache.get(key) or tune(
                *given,
                method,
                executor=job,
                progress=lambda share: progress((len(best) + share) / len(methods)),
                checkpoint=job.checkpoint,
                **experiment.options,
            )
            best.append(cache.put(key, found, 250).method)
    state.change(parameter_values(*best))
    st.rerun()
