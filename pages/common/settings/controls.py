"""Widgets for the settings, and the sidebar that the teaching pages share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from eriwsta_core import METHODS
from eriwsta_core.presets import nearest_sigma, nearest_view_noise, nearest_views
from pages.common.display.style import short

from . import state
from .fields import FIELDS, LARGEST_FROM_VIEWS, PARAMETERS, PRINTED_PRESETS
from .values import OPENINGS, Settings


def slider(settings: Settings, key: str, stops: Sequence[float] | None = None) -> None:
    """A slider that shows real values. One that lies between the stops takes the place of the nearest."""
    bound = _bound(settings, key)
    value, options = st.session_state[f"made_{key}"][1], list(stops or FIELDS[key].stops)
    options[min(range(len(options)), key=lambda index: abs(options[index] - value))] = value
    st.select_slider(options=options, format_func=str if isinstance(value, int) else short, **bound)


def menu(settings: Settings, key: str, **style: Any) -> None:
    labels = FIELDS[key].options
    st.selectbox(
        options=_offered(settings, key),
        format_func=labels.get,
        filter_mode=None,
        **_bound(settings, key),
        **style,
    )


def segments(settings: Settings, key: str, **style: Any) -> None:
    labels = FIELDS[key].options
    style.setdefault("label_visibility", "collapsed")
    st.segmented_control(
        options=_offered(settings, key),
        format_func=labels.get,
        required=True,
        **_bound(settings, key),
        **style,
    )


def toggle(settings: Settings, key: str) -> None:
    st.toggle(**_bound(settings, key))


def window(settings: Settings) -> None:
    st.slider(min_value=0.0, max_value=1.0, step=0.01, **_bound(settings, "window"))


def sidebar(settings: Settings, parameters: bool = True, problems: bool = False) -> Any:
    """Draw the shared settings, and return a slot beside the presets for the page's own button.

    `parameters` adds the methods' sliders, and `problems` the choice between blur and few views.
    """
    with st.sidebar:
        if problems:
            segments(settings, "problem", width="stretch")
        menu(settings, "image", label_visibility="collapsed")
        if settings["problem"] == "views":
            with st.container(horizontal=True, wrap=False):
                slider(settings, "views")
                slider(settings, "arc")
            slider(settings, "noise")
        else:
            slider(settings, "sigma")
        slider(settings, "iterations")
        slot = _parameters(settings) if parameters else None
        # What is folded away is not drawn, which halves the widgets of a run.
        more = st.expander("More settings", key="more_settings", on_change="rerun")
        if more.open:
            with more:
                _more(settings)
    return slot


def _more(settings: Settings) -> None:
    if settings["problem"] == "blur":
        menu(settings, "blur")
        slider(settings, settings["blur"])
        if settings["blur"] == "motion":
            slider(settings, "angle")
    menu(settings, "size")
    slider(settings, "seed")
    menu(settings, "start")
    menu(settings, "wavelet")
    slider(settings, "levels")
    for key, (_, parameter) in PARAMETERS.items():
        if parameter == "p":
            slider(settings, key)
    toggle(settings, "accelerate")


def _parameters(settings: Settings) -> Any:
    """ERIWSTA's sliders, and a tab for each rival's. With IRL1's open, β, γ and δ are all in sight."""
    rivals = [name for name in METHODS if name != "ERIWSTA"]
    places = [st.container(), *st.tabs(rivals, default="IRL1")]
    for name, place in zip(["ERIWSTA", *rivals], places, strict=True):
        with place:
            for key, (owner, parameter) in PARAMETERS.items():
                if owner == name and parameter != "p":
                    slider(settings, key)
    row = st.container(horizontal=True, gap="xsmall", vertical_alignment="center")
    with row:
        segments(settings, "preset")
    st.caption(_preset_note(settings))
    return row


def _preset_note(settings: Settings) -> str:
    experiment = settings.experiment
    if settings.preset == "paper":
        scaled = experiment.truth.size != 256**2
        return "The values in the paper's tables" + (
            ", with ERIWSTA's β scaled to this size." if scaled else "."
        )
    if settings.preset is None:
        return "Custom values. They stay as set until you pick a preset."
    stored = replace(OPENINGS[experiment.problem], image=experiment.tuned_on, seed=experiment.seed)
    if experiment.problem == "views":
        stored = replace(
            stored, views=nearest_views(experiment.views), noise=nearest_view_noise(experiment.noise)
        )
        case = f"{stored.views} views, σ\u00a0=\u00a0{short(stored.noise)}"
    else:
        stored = replace(stored, sigma=nearest_sigma(experiment.sigma))
        case = f"σ\u00a0=\u00a0{short(stored.sigma)}"
    note = f"Each method's best on the {stored.image} at {case}"
    return note + ("." if experiment == stored else ": only a guide here.")


def _offered(settings: Settings, key: str) -> list[Any]:
    """A choice's options, less those that this visitor or this problem cannot have."""
    views = settings["problem"] == "views"

    def barred(option: Any) -> bool:
        if key == "size":
            return views and option > LARGEST_FROM_VIEWS
        return (option == "upload" and not state.upload()) or (option in PRINTED_PRESETS and views)

    return [option for option in FIELDS[key].options if not barred(option)]


def _bound(settings: Settings, key: str) -> dict[str, Any]:
    """The arguments that tie a widget to one setting.

    The browser sends every widget's value with each move, so a value that the server had overwritten would
    come back as if the visitor had set it. A setting that changes by other means gets a new widget instead.
    """
    session, value = st.session_state, settings[key]
    held = session.setdefault("held", {})  # What each widget, past or present, holds in the browser.
    count, _ = session.get(f"made_{key}", (0, None))
    widget = f"set_{key}" + f"_{count}" * bool(count)
    if held.get(widget, value) != value:
        count += 1
        widget = f"set_{key}_{count}"
    if widget not in session:
        session[f"made_{key}"], session[widget], held[widget] = (count, value), value, value

    def moved() -> None:
        if (now := st.session_state.get(widget, held[widget])) != held[widget]:
            state.change({key: now})
            held[widget] = now

    return {"label": FIELDS[key].label, "help": FIELDS[key].help, "key": widget, "on_change": moved}
