"""Compare's sections. Each is a fragment, so a control that only changes how one looks reruns that one alone.

Streamlit keeps a fragment's arguments and a widget's callback for as long as the visitor stays. So none of
them holds an image: the page lends a section its runs, and one that runs alone recalls them from the cache.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import streamlit as st

from pages.common.display import curves
from pages.common.display.charts import chart
from pages.common.display.panels import truth_panel
from pages.common.display.style import EXTRAS
from pages.common.display.viewer import viewer
from pages.common.server.cache import Cache, cache_for
from pages.common.server.runs import Run, histories, recall
from pages.common.settings import controls, state
from pages.common.settings.values import Settings

from . import changes, downloads, opening
from .pictures import close_up, shown

_LENT: ContextVar[list[Run] | None] = ContextVar("lent", default=None)


@contextmanager
def showing(runs: list[Run]) -> Iterator[None]:
    """Lend `runs` to the sections that are drawn meanwhile. A busy server's cache may forget them at once."""
    token = _LENT.set(runs)
    try:
        yield
    finally:
        _LENT.reset(token)


def display_menu(settings: Settings) -> Any:
    """Draw the rarer choices of view, and return a place among them for the cost's, or None while folded.

    They are drawn only once it opens: a widget that the browser mounts late would miss the value it was sent.
    """
    menu = st.popover("Display", key="display", on_change="rerun")
    if not menu.open:
        return None
    with menu:
        controls.window(settings)
        place = st.container()
        for key in EXTRAS if settings["problem"] == "blur" else ():
            controls.toggle(settings, key)
    return place


@st.fragment
def pictures(toolbar: Any) -> None:
    settings, runs = _view()
    with toolbar:
        controls.segments(settings, "show")
    moved = changes.before(settings).mae_changes(runs)
    panels = [replace(p, change=moved.get(p.title, 0)) for p, _ in shown(settings, runs)]
    viewer("images", panels, columns=3, close_up=close_up(settings))


class Convergence:
    """The place of the MAE and cost curves. The last run's stay there until this run has some."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._holder = settings, st.container(key="placed_curves")
        self._slot: Any = None

    def sketch(self, so_far: curves.Histories) -> None:
        """Draw curves that are still growing."""
        self._slot = self._slot or self._holder.empty()
        # Nested as the fragment's will be, so that the finished plots replace these.
        with self._slot.container(), st.container():
            _plots(self._settings, so_far, finished=False)

    def draw(self, menu: Any) -> None:
        with self._slot.container() if self._slot else self._holder:
            _finished_plots(menu)


@st.fragment
def profiles() -> None:
    settings, runs = _view()
    truth, row, column = settings.experiment.truth, settings["row"], settings["column"]
    left, right = st.columns([1, 3], gap="medium")
    with left:
        controls.segments(settings, "profile", width="stretch")
        controls.toggle(settings, "magnify")
        viewer(
            "marker", [truth_panel(truth, runs, settings["window"])], marker=(row, column), on_pick=state.pick
        )
        controls.slider(settings, "row", range(truth.shape[0]))
        controls.slider(settings, "column", range(truth.shape[1]))
    images = {run.name: run.image for run in runs[1:]}
    figures = curves.profiles(
        truth, images, row, column, settings["profile"] == "residual", settings["magnify"]
    )
    for key, figure in zip(("across", "down"), figures, strict=True):
        chart(figure, key, right)
    right.caption(
        "Click the image to move the lines. The strip under a plot is the whole line: drag its frame to look "
        "elsewhere, or its ends to see more."
    )


@st.fragment
def take_away() -> None:
    settings = state.latest()
    watched, cache = state.watch(), cache_for(settings.experiment)

    def when_asked(make: Callable[[Settings, Cache], Any]) -> Callable[[], Any]:
        return lambda: make(watched.settings, cache)

    with st.container(horizontal=True):
        for label, name, content in (
            ("Images (ZIP)", "eriwsta-images.zip", when_asked(downloads.images_zip)),
            ("Curves (CSV)", "eriwsta-curves.csv", when_asked(downloads.curves_csv)),
            ("Profiles (CSV)", "eriwsta-profiles.csv", when_asked(downloads.profiles_csv)),
            ("Python script", "eriwsta_view.py", lambda: downloads.snippet(settings)),
        ):
            st.download_button(label, content, name, on_click="ignore", icon=":material/download:")
    code = st.expander("The Python that reproduces this view", key="code", on_change="rerun")
    if code.open:
        code.code(downloads.snippet(settings), wrap_lines=True)


def _view() -> tuple[Settings, list[Run]]:
    settings = state.latest()
    return settings, _LENT.get() or opening.stand_in(settings) or recall(
        settings, cache_for(settings.experiment)
    )


@st.fragment
def _finished_plots(menu: Any) -> None:
    settings, runs = _view()
    if menu:
        with menu:
            controls.segments(settings, "cost", label_visibility="visible")
    _plots(settings, histories(runs), finished=True)


def _plots(settings: Settings, now: curves.Histories, finished: bool) -> None:
    iterations, faint = settings["iterations"], changes.before(settings).other_curves(now)
    errors = curves.mae_curves(now, iterations, faint)
    costs = curves.cost_curves(now, iterations, settings["cost"] == "normalised", faint, legend=False)
    for key, figure in (("mae_chart", errors), ("cost_chart", costs)):
        chart(figure, key if finished else None, height="stretch")  # A run may use a key only once.
