"""Compare's first screen: the pictures and the curves, which follow a slider while it is dragged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from pages.common.display.charts import LiveCharts
from pages.common.display.curves import Histories, convergence
from pages.common.display.style import EXTRAS, SYMBOLS, short
from pages.common.display.viewer import Gallery, viewer
from pages.common.server.runs import Run, histories, observe, preview, run_extra, run_methods
from pages.common.settings import controls, state
from pages.common.settings.fields import FIELDS, PARAMETERS
from pages.common.settings.values import Settings
from pages.common.widgets.boards import Control, board, courier, drag

from . import changes, opening
from .pictures import close_up, shown

BLOCKS = (
    "The blocks are Haar's wavelets, which are squares. A smooth wavelet (More settings) removes them, and "
    "so does ERIWSTA+ (Display)."
)
#: What the dock holds, and its short labels.
DOCKED = {"iterations": "Iterations", "eriwsta_beta": "ERIWSTA β", "eriwsta_gamma": "ERIWSTA γ"}
DOCKS = {
    "blur": {"sigma": "Noise σ", **DOCKED, "irl1_delta": "IRL1 δ"},
    "views": {"views": "Views", "arc": "Arc (°)", "noise": "Noise σ", **DOCKED},
}


def toolbar(settings: Settings) -> None:
    extras = EXTRAS if settings["problem"] == "blur" else ()
    parts = [controls.control(settings, key, labelled=True) for key in ("window", "cost", "closeup", *extras)]
    display = Control("popover", label="Display", parts=parts)
    board("toolbar", Control("row", parts=[controls.control(settings, "show"), display]))


def dock(settings: Settings) -> None:
    """The main sliders again, for a phone, whose sidebar would cover the pictures."""
    sliders = [
        controls.control(settings, key, label=name) for key, name in DOCKS[settings["problem"]].items()
    ]
    board("dock", Control("column", "dock", parts=sliders))


@st.fragment
def results(unused: list[Any]) -> list[Run]:
    """Compute and draw the runs. The page passes a list of its slot for progress, which this uses up.

    Streamlit calls it again, with the list now empty, for each preview of a drag.
    """
    settings, (asked, dragged) = state.latest(), drag()
    pictures, plots = st.container(key="placed_pictures"), LiveCharts(st.container(key="placed_curves"))

    def plot(now: Histories, finished: bool = False) -> None:
        faint = before.other_curves(now)
        errors, costs = convergence(now, settings["iterations"], settings["cost"] == "normalised", faint)
        plots.draw({"mae_chart": errors, "cost_chart": costs | {"legend": False}}, finished)

    if unused:
        dragged, before, status = {}, changes.before(settings), unused.pop()
        runs = opening.stand_in(settings) or [
            observe(settings.experiment, status),
            *run_methods(settings.experiment, settings.methods, status, plot),
            *(run_extra(settings.experiment, name, status) for name in settings.extras),
        ]
        changes.remember(settings, runs)
    else:
        settings, before = settings.changed(dragged, state.upload()), changes.last()
        runs = preview(settings)
    with pictures:
        _pictures(settings, runs, before.mae_changes(runs), dragged)
    plot(histories(runs), finished=True)
    courier(asked, controls.followers(settings) if dragged else {})
    return runs


def _pictures(
    settings: Settings, runs: Sequence[Run], moved: Mapping[str, float], dragged: Mapping[str, Any]
) -> None:
    panels = [
        replace(panel, change=moved.get(panel.title, 0), label=_label(panel.title, dragged))
        for panel, _ in shown(settings, runs)
    ]
    is_asked = settings["step"]  # The lesson puts it to the class, and keeps the answer folded.
    hint = BLOCKS if settings["closeup"] and settings["wavelet"] == "haar" and not is_asked else ""
    part = runs[0].once("close-up", lambda: close_up(settings))
    viewer("images", Gallery(panels, columns=3, close_up=part, close=settings["closeup"], hint=hint))


def _label(title: str, dragged: Mapping[str, Any]) -> str:
    """The dragged value that a picture was made with. The thumb may be ahead of it by now."""
    for key, value in dragged.items():
        owner, name = PARAMETERS.get(key, (title, {"sigma": "σ", "noise": "σ"}.get(key, FIELDS[key].label)))
        if title == owner != "Truth" and not isinstance(value, tuple):
            return f"{SYMBOLS.get(name, name.partition(' (')[0])} = {short(value)}"
    return ""
