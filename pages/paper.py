"""The paper: its claims, tables and figures beside what we measure."""

from dataclasses import replace

import numpy as np
import streamlit as st

from eriwsta_core import METHODS
from eriwsta_core.paper.claims import judge
from eriwsta_core.paper.study import GRID, PICTURED, SIGMAS, stored_study
from pages.common import navigation
from pages.common.display.charts import chart
from pages.common.display.curves import cost_curves, mae_curves, profiles
from pages.common.display.landscape import flat, solid
from pages.common.display.panels import Panel, comparison, grey
from pages.common.display.viewer import viewer
from pages.common.server.runs import histories, observe, run_methods
from pages.common.settings import controls, state
from pages.common.settings.values import WINDOWS, Experiment, Settings, parameter_values
from pages.parts.paper import tables
from pages.parts.paper.recompute import recompute_study

VERDICTS = {
    "Holds": ":green-badge[:material/check: Holds]",
    "Holds in part": ":orange-badge[:material/contrast: Holds in part]",
    "Does not hold": ":red-badge[:material/close: Does not hold]",
}

navigation.begin("paper")
settings = state.current()
view = settings.view
study = st.session_state.get("own_study") or stored_study()
status = navigation.title("The paper, put to the test")
st.write(
    "We repeated the experiment of [arXiv:2112.11706](https://arxiv.org/abs/2112.11706): a 256² phantom, a 5 "
    "× 5 box blur and two noise levels. Each verdict is computed from those measurements. The paper leaves "
    "some choices open, so a claim that fails here fails under our reading of it. Open a claim to see why."
)

st.header("Its claims")
for claim in judge(study):
    held = sum(finding.holds for finding in claim.findings)
    with st.expander(f"**{claim.title}** {VERDICTS[claim.verdict]} {held} of {len(claim.findings)} settings"):
        st.write(f"**Claim.** {claim.statement}\n\n**Criterion.** {claim.criterion}")
        st.html(tables.findings(claim))

st.header("What the paper leaves open")
left, right = st.columns(2)
left.write(
    "- **Phantom:** we draw the high-contrast Shepp-Logan, in [0, 1].\n"
    "- **Borders:** we mirror the image.\n"
    "- **Noise:** we read σ as a standard deviation, added after the blur."
)
right.write(
    "- **Start:** we begin from the observed image.\n"
    "- **Step:** we take 1/L, as its proof does, where its update has 2t.\n"
    "- **Bands:** we threshold them all, the averages too."
)

st.header("Its tables")
for number, level in enumerate(SIGMAS, 2):
    st.subheader(f"Table {number}: MAE after 100 iterations at σ = {level:g}")
    st.html(tables.results(study, level))
st.caption(
    "Ours are the mean ± standard deviation over five seeds, and tuning used the first seed. The paper "
    "prints p in its γ column. Its MAEs are tens of thousands of times smaller than ours. Dividing ours by "
    "the pixel count a second time gives that order, which is a guess at the cause and no more."
)
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button(
        "Recompute", icon=":material/refresh:", help="About 2,000 runs: under a minute on two cores."
    ):
        st.session_state["own_study"] = recompute_study(status)
        st.rerun()
    origin = "were recomputed just now" if "own_study" in st.session_state else "are stored results"
    st.caption(
        f"The verdicts, tables and surface {origin}. The command is `python -m eriwsta_core.recompute paper`."
    )

st.header("Its figures")
st.subheader("Figure 1: the phantom, blurred and noisy")
truth = Experiment().truth
window = settings["window"] if settings["image"] == "phantom" else WINDOWS["phantom"]
degraded = {f"σ = {level:g}": observe(Experiment(sigma=level), status).image for level in SIGMAS}
with st.container(width=900):
    viewer(
        "degraded", [Panel.of(name, grey(window), [i]) for name, i in {"Truth": truth, **degraded}.items()]
    )

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium", border=True):
    sigma = st.segmented_control(
        "Noise in the figures below", SIGMAS, default=SIGMAS[0], required=True, format_func="σ = {:g}".format
    )
    preset = st.segmented_control(
        "Parameters", ("paper", "tuned"), default="paper", required=True, format_func=str.title
    )
    measured, experiment = study[f"{sigma:g}"], Experiment(sigma=sigma)
    methods = [METHODS[name](**entry["parameters"]) for name, entry in measured[preset].items()]
    there = Settings.default().changed({"sigma": sigma, **parameter_values(*methods)})
    navigation.compare_link("Open these in Compare", there.to_query())

st.subheader("Figure 2: ERIWSTA's MAE over β and γ")
grid, surface = {"beta": GRID, "gamma": GRID}, np.array(measured["surface"])
left, right = st.columns(2)
chart(flat("ERIWSTA", grid, surface, measured["observed"][0]), "paper_flat", left)
chart(solid(grid, surface), "paper_solid", right)

st.subheader("Figures 3 and 4: cost and MAE against iteration")
curves = histories(run_methods(experiment, methods, status))
controls.segments(settings, "cost")
left, right = st.columns(2)
chart(cost_curves(curves, experiment.iterations, view.cost == "normalised"), "paper_cost", left)
chart(mae_curves(curves, experiment.iterations), "paper_mae", right)

st.subheader(f"Figures 5 and 6: the images after {PICTURED} iterations")
early = run_methods(replace(experiment, iterations=PICTURED), methods, status)
controls.segments(settings, "show")
viewer(
    "early",
    comparison(truth, [observe(experiment, status), *early], window, view.show == "errors"),
    columns=4,
)

st.subheader(f"Figures 7 and 8: the central profiles after {PICTURED} iterations")
controls.segments(settings, "profile")
middle = truth.shape[0] // 2
across, down = profiles(
    truth, {run.name: run.image for run in early}, middle, middle, view.profile == "residual"
)
left, right = st.columns(2)
chart(across, "paper_across", left)
chart(down, "paper_down", right)
navigation.footer()
