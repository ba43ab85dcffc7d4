"""The paper: what we found, its claims, and its tables and figures beside ours."""

from dataclasses import astuple, replace

import numpy as np
import streamlit as st

from eriwsta_core import ERIWSTA
from eriwsta_core.paper.claims import READING_LABELS, judge
from eriwsta_core.paper.study import GRID, PICTURED, SIGMAS, SURFACES, methods_in, run_study, stored_study
from pages.common import lesson, navigation
from pages.common.display.charts import chart, relief
from pages.common.display.curves import convergence, profiles
from pages.common.display.landscape import flat
from pages.common.display.panels import Panel, comparison, grey
from pages.common.display.viewer import Gallery, viewer
from pages.common.server.pool import Urgency
from pages.common.server.runs import histories, observe, run_methods
from pages.common.server.waiting import Progress, working
from pages.common.settings import controls, state
from pages.common.settings.values import WINDOWS, Experiment
from pages.parts.paper import evidence

COLOURS = {"Holds": "green", "Holds in part": "orange", "Does not hold": "red"}

navigation.begin("paper")
settings = state.current()
study = st.session_state.get("own_study") or stored_study()
status = navigation.title("The paper, put to the test")
lesson.banner(settings)

if settings["verdicts"]:
    st.write(evidence.finding(study["0.01"]))
    for reading, column in zip(READING_LABELS, st.columns(3), strict=True):
        column.html(evidence.errors(study["0.01"], reading))
st.caption(
    "We repeated the experiment of [Wu, Wei, Li, Yao and Teng](https://arxiv.org/abs/2112.11706): a 256² "
    "phantom, a 5 × 5 box blur, two noise levels and 100 iterations."
    + settings["verdicts"]
    * " The bars are mean absolute errors (MAE) at σ = 0.01, and 0.001 ranks ERIWSTA "
    "the same. The column reading is a hypothesis: we have not seen the authors' code."
)

st.header("Its claims")
controls.draw(settings, "verdicts")
for claim in judge(study):
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.container().write(f"**{claim.title}.** {claim.statement}  \n:small[Our test: {claim.criterion}]")
        if settings["verdicts"]:
            badges = st.container(horizontal=True, wrap=False, gap=None, width="content")
            for reading, verdict in claim.verdicts.items():
                badge = f":{COLOURS[verdict]}-badge[{verdict}]"
                badges.markdown(f":small[{READING_LABELS[reading]}]  \n{badge}", width=104)
            st.popover("Measurements").html(evidence.findings(claim))
if not settings["verdicts"]:  # All that follows would give them away.
    navigation.footer()
    st.stop()

st.header("Is the column reading what the authors ran?")
st.write(
    "We do not know. We found it by trying over 2,000 variants of the experiment, so the match could be "
    "chance. It makes each weight about 256 times as large, and anything else that did so would fit as well. "
    "The paper's derivation of its weights is sound either way, and we would welcome any correction."
)
left, right = st.columns(2, gap="medium")
left.write(
    "**What speaks for it**\n"
    "- The paper's code is MATLAB, where `sum(w)` adds down each column, and `sum(w(:))` adds everything.\n"
    "- At σ = 0.01, the paper's β and γ become the best of the 441 points of its grid.\n"
    "- At the paper's parameters, ERIWSTA has the lowest MAE and the closest profiles at both noise levels."
)
right.write(
    "**What it does not explain**\n"
    "- Above all, the size of the paper's MAEs, near 5e-7. Ours are over 20,000 times as large. Dividing by "
    "the pixel count a second time would give that order, but that is only a guess.\n"
    "- ERIWSTA's lead, which is under 0.3% in the paper, and 12 to 45% here.\n"
    "- The paper's β and γ at σ = 0.001, and most of the rivals' parameters, which are not their best here.\n"
    "- Weights that sum to 1, as the paper derives them. These sum to 256."
)
st.html(evidence.best_points(study))
st.caption("Each method's best point on the paper's grid, 1e-10 to 1e10 in powers of ten, on the first seed.")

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
    st.subheader(f"Table {number}: the error after 100 iterations at σ = {level:g}")
    st.html(evidence.results(study, level))
st.caption(
    "The paper's formula for its MAE takes absolute errors and its text squared ones, so we give the root "
    "mean square error (RMSE) too. By that the methods lie closer together, as the paper's do, and at "
    "σ = 0.001 three rivals are just ahead of the column reading. Ours are means over five seeds, ± their "
    "standard deviation. Tuning used the first seed's MAE. We read the γ of WLP and NW4 as their p."
)
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Recompute", icon=":material/refresh:", help="About 6,000 runs: two minutes on two cores."):
        progress = Progress(status, "Repeating the paper's experiment…")
        with working(Urgency.BATCH, progress) as job:
            st.session_state["own_study"] = run_study(job, progress, job.checkpoint)
        st.rerun()
    origin = "were recomputed just now" if "own_study" in st.session_state else "are stored results"
    st.caption(f"These {origin}. The command is `python -m eriwsta_core.recompute paper`.")

st.header("Its figures")
st.subheader("Figure 1: the phantom, blurred and noisy")
truth = Experiment().truth
window = settings["window"] if settings["image"] == "phantom" else WINDOWS["phantom"]
images = {"Truth": truth} | {f"σ = {s:g}": observe(Experiment(sigma=s), status).image for s in SIGMAS}
with st.container(width=900):
    viewer("degraded", Gallery([Panel.of(name, grey(window), [image]) for name, image in images.items()]))

sigma, reading = settings["paper_sigma"], settings["reading"]
measured, experiment = study[f"{sigma:g}"], Experiment(sigma=sigma)
methods = methods_in(study, sigma, reading)
with st.container(horizontal=True, vertical_alignment="center", gap="medium", border=True):
    st.markdown("In the figures below:", width="content")
    controls.draw(settings, "paper_sigma")
    controls.draw(settings, "reading")
    navigation.link("compare", "Open these in Compare", {"sigma": f"{sigma:g}", "preset": reading})

st.subheader("Figure 2: ERIWSTA's MAE over β and γ")
grid, surface = dict.fromkeys(ERIWSTA.search, GRID), np.array(measured[SURFACES[reading]])
left, right = st.columns(2)
chart(flat("ERIWSTA", grid, surface, astuple(methods[-1])), "paper_flat", left)
relief(grid, surface, right)

st.subheader("Figures 3 and 4: cost and MAE against iteration")
curves = histories(run_methods(experiment, methods, status))
controls.draw(settings, "cost")
errors, costs = convergence(curves, experiment.iterations, settings["cost"] == "normalised", before={})
left, right = st.columns(2)
chart(costs, "paper_cost", left)
chart(errors, "paper_mae", right)

st.subheader(f"Figures 5 and 6: the images after {PICTURED} iterations")
early = run_methods(replace(experiment, iterations=PICTURED), methods, status)
controls.draw(settings, "show")
panels = comparison(truth, [observe(experiment, status), *early], window, settings["show"] == "errors")
viewer("early", Gallery(panels, columns=4))

st.subheader(f"Figures 7 and 8: the central profiles after {PICTURED} iterations")
controls.draw(settings, "profile")
middle, images = truth.shape[0] // 2, {"Truth": truth} | {run.name: run.image for run in early}
across, down = profiles(images, middle, middle, settings["profile"] == "residual", magnified=True)
left, right = st.columns(2)
chart(across, "paper_across", left)
chart(down, "paper_down", right)
navigation.footer()
