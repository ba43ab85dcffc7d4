"""Compare: the five methods side by side on one blurred image, or on one scan with few views."""

import time

import streamlit as st

from pages.common import lesson, navigation
from pages.common.server.pool import POOL, Urgency
from pages.common.server.warm_up import warm_up
from pages.common.settings import controls, state
from pages.parts.compare import below, opening, screen, tune_all

TITLES = {"blur": "Five ways to undo blur and noise", "views": "Five ways to use a few views"}

navigation.begin("compare", "parts/compare/screen.css")
settings = state.current()
stands_in = opening.stand_in(settings)

controls.sidebar(settings, problems=True)
with (first_screen := st.container(key="placed_screen")):
    with st.container(key="placed_heading"):
        status = navigation.title(TITLES[settings["problem"]])
        screen.toolbar(settings)
    with st.container(key="placed_lesson"):
        lesson.banner(settings)
tune_all.if_asked(settings, status)

with POOL.holding(Urgency.BATCH):  # Nobody's sweep or drag may hold up this answer.
    with first_screen:
        runs = screen.results([status])
    screen.dock(settings)
    if stands_in:
        time.sleep(opening.HEAD_START)

    st.header("Scores")
    below.scores(settings, runs)
    st.header("Profiles")
    below.profiles(settings, runs)
    st.header("Take it with you")
    below.take_away()
    navigation.footer()

if stands_in:
    warm_up(status)
    st.rerun()
