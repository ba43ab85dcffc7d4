"""Compare: the five methods side by side on one degraded image."""

from functools import partial

import streamlit as st

from pages.common import navigation
from pages.common.display.charts import Convergence, chart
from pages.common.display.curves import profiles
from pages.common.display.panels import comparison
from pages.common.display.style import EXTRAS
from pages.common.display.viewer import viewer
from pages.common.server.cache import cache_for
from pages.common.server.runs import histories, observe, run_extra, run_methods
from pages.common.settings import controls, state
from pages.common.settings.values import parameter_values
from pages.parts.compare import downloads
from pages.parts.compare.scores import scores
from pages.parts.compare.tuning import tune_all

navigation.begin("compare")
settings = state.current()
experiment, view, truth = settings.experiment, settings.view, settings.experiment.truth
row, column = settings["row"], settings["column"]
tuning = controls.sidebar(settings).button(
    "Tune all five",
    icon=":material/tune:",
    width="stretch",
    help="Search each method's parameters against the truth, for this image and noise, with equal budgets.",
)

status = navigation.title("Five ways to undo blur and noise")
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    controls.segments(settings, "show")
    with st.container(width=260):
        controls.window(settings)
    for key in EXTRAS:
        controls.toggle(settings, key)
image_slot = st.container()

st.header("Scores")
score_slot = st.container()
st.caption(
    "★ is the best measured. MAE is the mean of |image − truth|, sparsity is the share of wavelet "
    "coefficients that are zero, and time is processor time."
    + (" † Not from the paper; their times include tuning." if settings.extras else "")
)

st.header("Convergence")
with st.container(horizontal=True, vertical_alignment="center"):
    st.caption(
        "Each method minimises a different cost, so compare the shapes of those curves, not their heights."
    )
    controls.segments(settings, "cost")
curves = Convergence(experiment.iterations, view.cost == "normalised")

if tuning:
    state.change(parameter_values(*tune_all(experiment, settings.methods, status)))
    st.rerun()

restored = run_methods(experiment, settings.methods, status, curves.sketch)
restored += [run_extra(experiment, name, status) for name in settings.extras]
runs = [observe(experiment, status), *restored]
panels = comparison(truth, runs, settings["window"], view.show == "errors")
score_slot.html(scores(runs))
with image_slot:
    viewer("images", panels, columns=len(panels) // 2 + 1, lead=True)
curves.draw(histories(runs))

st.header("Profiles")
left, right = st.columns([1, 3], gap="medium")
with left:
    controls.segments(settings, "profile", width="stretch")
    viewer("marker", panels[:1], marker=(row, column), on_pick=state.pick)
    controls.slider(settings, "row", range(truth.shape[0]))
    controls.slider(settings, "column", range(truth.shape[1]))
    st.caption("Click the image to move the lines. The curves nearly coincide; Residual pulls them apart.")
images = {run.name: run.image for run in restored}
across, down = profiles(truth, images, row, column, view.profile == "residual")
chart(across, "across", right)
chart(down, "down", right)
right.caption("Drag across a plot to zoom in, and double-click it to go back.")

st.header("Take it with you")
cache = cache_for(experiment)
with st.container(horizontal=True):
    for label, name, content in (
        ("Images (ZIP)", "eriwsta-images.zip", partial(downloads.images_zip, settings, cache)),
        ("Curves (CSV)", "eriwsta-curves.csv", partial(downloads.curves_csv, settings, cache)),
        ("Profiles (CSV)", "eriwsta-profiles.csv", partial(downloads.profiles_csv, settings, cache)),
        ("Python script", "eriwsta_view.py", partial(downloads.snippet, settings)),
    ):
        st.download_button(label, content, name, on_click="ignore", icon=":material/download:")
with st.expander("The Python that reproduces this view"):
    st.code(downloads.snippet(settings), wrap_lines=True)
navigation.footer()
