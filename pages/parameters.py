"""Parameters: the MAE of one method over its parameters."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import METHODS
from eriwsta_core.tuning import DECADES
from pages.common import navigation
from pages.common.display.charts import LiveChart, chart
from pages.common.display.landscape import flat, lowest, solid
from pages.common.display.style import SYMBOLS, describe, short
from pages.common.server.runs import observe
from pages.common.settings import controls, state
from pages.common.settings.values import parameter_values
from pages.parts.parameters.sweeps import fill_surface, grid_over, known_surface, point_at

KEPT: dict[str, Any] = {"persist_state": "session"}

navigation.begin("parameters")
settings = state.current()
experiment, session = settings.experiment, st.session_state
controls.sidebar(settings, parameters=False, problems=True)
status = navigation.title("How much do the parameters matter?")

with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    name = st.segmented_control(
        "Method",
        METHODS,
        default="ERIWSTA",
        required=True,
        key="swept",
        label_visibility="collapsed",
        **KEPT,
    )
    method = settings.method(name)
    ranges = {
        parameter: st.select_slider(
            f"Range of {SYMBOLS.get(parameter, parameter)}",
            range(DECADES[0], DECADES[1] + 1),
            DECADES,
            "1e{}".format,
            key=f"range_{name}_{parameter}",
            help="Narrow the range for a finer grid. The paper's is 1e-10 to 1e10.",
            width=220,
            **KEPT,
        )
        for parameter in method.search
    }
    button_slot = st.empty()

grid = grid_over(ranges)
this_sweep = experiment, name, ranges
surface = known_surface(experiment, method, grid)
unfinished = bool(np.isnan(surface).any())
running = unfinished and session.get("stopped_sweep") != this_sweep
if running:
    button_slot.button(
        "Stop", icon=":material/stop:", on_click=lambda: session.update(stopped_sweep=this_sweep)
    )
elif unfinished:
    button_slot.button(
        "Continue", icon=":material/play_arrow:", on_click=lambda: session.pop("stopped_sweep", None)
    )

left, right = st.columns(2) if surface.ndim == 2 else (st.container(), None)
heat_map = LiveChart("landscape", left)
start = observe(experiment, status)
observed, whose = start.mae, "FBP's" if start.name == "FBP" else "the observed image's"
drawn = partial(flat, name, grid, observed=observed, baseline=start.name)
if running:
    surface = fill_surface(
        experiment, method, grid, status, lambda so_far: heat_map.sketch(drawn(so_far, points=False))
    )
    button_slot.empty()

best = lowest(surface)
if best is None:
    st.info("Stopped before the first point was computed. Press Continue.")
    st.stop()

# The chosen point starts at the minimum of each new surface. A click or the sliders move it.
keys = [f"chosen_{parameter}" for parameter in grid]


def choose(index: tuple[int, ...]) -> None:
    session.update({key: values[at] for key, values, at in zip(keys, grid.values(), index, strict=True)})


def clicked() -> None:
    for point in session["landscape"].selection.points[:1]:
        choose(np.unravel_index(point["customdata"], surface.shape))


if session.get("chosen_for") != (this_sweep, best) or not all(key in session for key in keys):
    session["chosen_for"] = this_sweep, best
    choose(best)
chosen = tuple(values.index(session[key]) for key, values in zip(keys, grid.values(), strict=True))
heat_map.draw(drawn(surface, chosen=chosen), on_select=clicked, selection_mode="points")

known = surface[np.isfinite(surface)]
best_values = {parameter: getattr(point_at(method, grid, best), parameter) for parameter in grid}
st.write(
    f"The lowest MAE is **{surface[best]:.5f}**, at {describe(best_values)}. "
    f"Of all the points, {np.mean(known < observed):.0%} beat {whose} {observed:.5f}."
    + (f" Stopped at {known.size} of {surface.size} points." if known.size < surface.size else "")
)
with st.container(horizontal=True, vertical_alignment="center", gap="medium", border=True):
    for key, (parameter, values) in zip(keys, grid.items(), strict=True):
        label, single = f"Chosen {SYMBOLS.get(parameter, parameter)}", len(values) == 1
        text = "Or click a point in the plot."
        stops = [*values] * (1 + single)
        st.select_slider(label, stops, None, short, key, text, disabled=single, width=220, **KEPT)
    error = f"MAE **{surface[chosen]:.5f}**" if np.isfinite(surface[chosen]) else "Not yet computed"
    st.markdown(error, width="content")
    there = settings.changed(parameter_values(point_at(method, grid, chosen)), experiment.upload)
    navigation.compare_link("Open in Compare", there.to_query())
st.caption(
    f"MAE after {experiment.iterations} iterations, for the problem in the sidebar. Too weak a "
    "penalty does nothing, and too strong a one erases the image: those are the two plateaus. Narrow the "
    "ranges to look into the valley between them."
)
navigation.footer()
if right and min(surface.shape) > 1:  # Last, because the browser is slowest to draw it.
    chart(solid(grid, surface), "solid", right)
