"""Parameters: the MAE of one method over its parameters."""

import numpy as np
import streamlit as st

from pages.common import lesson, navigation
from pages.common.display.charts import LiveCharts, relief
from pages.common.display.landscape import flat, lowest
from pages.common.display.style import describe
from pages.common.server.runs import observe, run_methods
from pages.common.settings import controls, state
from pages.common.settings.fields import parameter_key
from pages.parts.parameters.sweeps import fill_surface, grid_over, known_surface

navigation.begin("parameters")
settings = state.current()
experiment, name, session = settings.experiment, settings["method"], st.session_state
method = settings.method(name)
controls.sidebar(settings, parameters=False, problems=True)
status = navigation.title("How much do the parameters matter?")
lesson.banner(settings)

spans = dict(zip(method.search, ("beta_range", "second_range"), strict=False))
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    controls.draw(settings, "method")
    for key in spans.values():
        controls.draw(settings, key, width=270)
    button_slot = st.empty()

grid = grid_over({parameter: settings[key] for parameter, key in spans.items()})
this_sweep = experiment, name, grid
surface = known_surface(experiment, method, grid)
unfinished = bool(np.isnan(surface).any())
running = unfinished and session.get("stopped_sweep") != this_sweep
if unfinished:
    label, icon = ("Stop", ":material/stop:") if running else ("Continue", ":material/play_arrow:")
    stopped = this_sweep if running else None
    button_slot.button(label, icon=icon, on_click=session.update, args=({"stopped_sweep": stopped},))

left, right = st.columns(2) if surface.ndim == 2 else (st.container(), None)
heat_map, keys = LiveCharts(left), [parameter_key(name, parameter) for parameter in grid]
start = observe(experiment, status)
observed, whose = start.mae, "FBP's" if start.name == "FBP" else "the observed image's"
(run,) = run_methods(experiment, [method], status)


def draw(so_far: np.ndarray, finished: bool = False) -> None:
    figure = flat(name, grid, so_far, [*(settings[key] for key in keys), run.mae], (start.name, observed))
    heat_map.draw({"landscape": figure | {"keys": keys}}, finished)


if running:
    surface = fill_surface(experiment, method, grid, status, draw)
    button_slot.empty()

best = lowest(surface)
if best is None:
    st.info("Stopped before the first point was computed. Press Continue.")
    st.stop()

draw(surface, finished=True)
known = surface[np.isfinite(surface)]
best_values = {parameter: grid[parameter][at] for parameter, at in zip(grid, best, strict=True)}
st.write(
    f"The lowest MAE on this grid is **{surface[best]:.5f}**, at {describe(best_values)}. "
    f"Of all the points, {np.mean(known < observed):.0%} beat {whose} {observed:.5f}."
    + (f" Stopped at {known.size} of {surface.size} points." if known.size < surface.size else "")
)
with st.container(horizontal=True, vertical_alignment="center", gap="medium", border=True):
    for key in keys:
        controls.draw(settings, key, width=290)
    st.markdown(f"MAE **{run.mae:.5f}**", width="content")
    navigation.link("compare", "Open in Compare", settings.to_query())
st.caption(
    f"MAE after {experiment.iterations} iterations, for the problem in the sidebar. Click a point, or use "
    "the sliders, to choose the method's parameters. Too weak a penalty does nothing, and too strong a one "
    "erases the image: those are the two plateaus. Narrow the ranges to look into the valley between them."
)
navigation.footer()
if right and min(surface.shape) > 1:  # Last, because the browser is slowest to draw it.
    relief(grid, surface, right)
