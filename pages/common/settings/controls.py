"""Controls that are tied to the settings, and the sidebar that the teaching pages share."""

from dataclasses import replace
from typing import Any

import streamlit as st

from eriwsta_core.presets import nearest_sigma, nearest_view_noise, nearest_views
from pages.common.display.style import short
from pages.common.widgets.boards import Control, board

from . import state
from .fields import FIELDS, LARGEST_FROM_VIEWS, PARAMETERS, PRINTED_PRESETS
from .values import OPENINGS, Settings, parameter_values


def control(settings: Settings, key: str, **more: Any) -> Control:
    """The control for one setting. `Control` explains `more`."""
    now: dict[str, Any] = {"key": key, "value": settings[key], "options": _offered(settings, key)}
    return replace(FIELDS[key], on_move=lambda value: state.change({key: value}), **now, **more)


def draw(settings: Settings, key: str, width: Any = "content") -> None:
    """Draw one setting's control by itself."""
    board(key, control(settings, key), width=width)


def sidebar(settings: Settings, parameters: bool = True, problems: bool = False) -> None:
    """Draw the shared settings. `parameters` adds the methods' sliders, and `problems` the choice of one."""
    views = settings["problem"] == "views"
    blur = [] if views else ["blur", settings["blur"], *["angle"] * (settings["blur"] == "motion")]
    exponents = [key for key, (_, parameter) in PARAMETERS.items() if parameter == "p"]
    rare = [*blur, "size", "seed", "start", "wavelet", "levels", *exponents, "accelerate"]
    main = ["views", "arc", "noise"] if views else ["sigma"]
    parts = [control(settings, "problem")] * problems + [control(settings, "image", labelled=False)]
    parts += [control(settings, key) for key in (*main, "iterations")]
    more = Control("fold", label="More settings", parts=[control(settings, key) for key in rare])
    with st.sidebar:
        board("sidebar", *parts, *(_parameters(settings) if parameters else ()), more)


def _parameters(settings: Settings) -> list[Control]:
    """ERIWSTA's sliders, and one rival's. With IRL1's, β, γ and δ are all in sight."""
    ours, theirs = (
        [key for key, (owner, parameter) in PARAMETERS.items() if owner == name and parameter != "p"]
        for name in ("ERIWSTA", settings["rival"])
    )
    note = Control("note", "preset_note", _preset_note(settings))
    return [*(control(settings, key) for key in (*ours, "rival", *theirs, "preset")), note]


def followers(settings: Settings) -> dict[str, Any]:
    """The values of the controls that a drag of another can change, by key."""
    preset = {"preset": str(settings.preset), "preset_note": _preset_note(settings)}
    return parameter_values(*settings.methods) | preset


def _preset_note(settings: Settings) -> str:
    experiment = settings.experiment
    if settings.preset in PRINTED_PRESETS:
        scaled = experiment.truth.size != 256**2
        return PRINTED_PRESETS[settings.preset] + " ERIWSTA's β is scaled to this size." * scaled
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


def _offered(settings: Settings, key: str) -> dict[Any, str]:
    """A choice's options, less those that this visitor or this problem cannot have."""
    views = settings["problem"] == "views"

    def barred(option: Any) -> bool:
        if key == "size":
            return views and option > LARGEST_FROM_VIEWS
        return (option == "upload" and not state.upload()) or (option in PRINTED_PRESETS and views)

    return {option: label for option, label in FIELDS[key].options.items() if not barred(option)}
