"""Compare: the five methods side by side on one blurred image, or on one scan with few views."""

import streamlit as st

from pages.common import navigation
from pages.common.server.runs import observe, run_extra, run_methods
from pages.common.server.warm_up import warm_up
from pages.common.settings import controls, state
from pages.common.settings.values import parameter_values
from pages.parts.compare import changes, opening, scores, sections
from pages.parts.compare.tuning import tune_all

TITLES = {"blur": "Five ways to undo blur and noise", "views": "Five ways to use a few views"}

navigation.begin("compare", "parts/compare/screen.css")
settings = state.current()
experiment = settings.experiment
tuning = controls.sidebar(settings, problems=True).button(
    "Tune all five",
    width="stretch",
    help="Search each method's parameters against the truth, for this image and noise, with equal budgets.",
)

with st.container(key="placed_screen"):
    with st.container(key="placed_heading"):
        status = navigation.title(TITLES[experiment.problem])
        with st.container(horizontal=True, vertical_alignment="center"):
            toolbar = st.container(width="content")
            menu = sections.display_menu(settings)
    picture_slot = st.container(key="placed_pictures")
    convergence = sections.Convergence(settings)

if tuning:
    state.change(parameter_values(*tune_all(experiment, settings.methods, status)))
    st.rerun()

stand_in = opening.stand_in(settings)
runs = stand_in or [
    observe(experiment, status),
    *run_methods(experiment, settings.methods, status, convergence.sketch),
    *(run_extra(experiment, name, status) for name in settings.extras),
]
changes.remember(settings, runs)
with sections.showing(runs):
    with picture_slot:
        sections.pictures(toolbar)
    convergence.draw(menu)

    st.header("Scores")
    st.html(scores.table_of(runs, changes.before(settings).mae_changes(runs)))
    st.caption(scores.caption(settings))

    st.header("Profiles")
    sections.profiles()

st.header("Take it with you")
sections.take_away()
navigation.footer()

if stand_in:
    warm_up(status)
    st.rerun()
