"""How it works: each equation beside a picture that moves, with exercises and a lesson plan."""

from typing import Any

import numpy as np
import streamlit as st

from eriwsta_core import ERIWSTA, entropy
from pages.common import lesson, navigation
from pages.common.display.viewer import viewer
from pages.common.settings import controls, state
from pages.parts.how_it_works import films, players
from pages.parts.how_it_works.players import cached_film, run_film, views_film

navigation.begin("how_it_works")
settings = state.current(problem="blur")
experiment, window = settings.experiment, settings["window"]
controls.sidebar(settings)
status = navigation.title("How it works")
lesson.banner(settings)
controls.draw(settings, "part")
if settings["part"] != "equations":
    lesson.plan() if settings["part"] == "plan" else lesson.exercises(settings)
    navigation.footer()
    st.stop()
st.write("From a blurred scan to a restored one, with the sidebar's settings. Every picture has a slider.")


def step(title: str, draw: Any, *given: Any) -> Any:
    """Draw a step's title and its picture, and return the place for its words."""
    st.header(title)
    words, picture = st.columns([2, 3], gap="medium")
    with picture:
        draw(*given)
    return words


film = cached_film(experiment, ("blur", window), films.degradation, experiment, window)
with step("1. Blur and noise", viewer, "degradation", film):
    st.latex(r"b = P\,u + \sigma\,\varepsilon")
    st.write(
        "The scanner sees the true image $u$ through a blur $P$, and adds noise of size $\\sigma$. "
        "The blur spoils the edges, and the noise spoils everything else.\n\n"
        "Undoing $P$ exactly would magnify the noise without limit. We need to know what a likely image is."
    )

film = cached_film(experiment, ("keep", window), films.compression, experiment, window)
with step("2. Images are sparse in wavelets", viewer, "sparsity", film):
    st.latex(r"u = W x")
    st.write(
        "The Haar transform replaces each 2 × 2 block by its average (top left) and three differences, "
        "and then does the same to the averages. Other wavelets are smoother, and overlap. The sidebar has "
        f"**{experiment.wavelet}**, to level {experiment.levels}.\n\n"
        "Wherever the image is flat the differences are zero, so a few coefficients $x$ hold nearly all of "
        "it. Noise spreads evenly over them all."
    )

with step("3. Soft thresholding", players.soft_threshold):
    st.latex(r"\operatorname{soft}(z, t) = \operatorname{sign}(z) \max(|z| - t,\, 0)")
    st.write(
        "Small coefficients are mostly noise, so set them to zero, and move the rest towards zero by $t$. "
        "To minimise $\\tfrac12\\|Ax - b\\|^2 + \\beta R(x)$, with $A = PW$, every method here repeats two "
        "moves:"
    )
    st.latex(
        r"\begin{aligned} z &= x - A^\top (Ax - b) / L \\ "
        r"x &= \operatorname{soft}(z,\ \beta w / L) \end{aligned}"
    )
    st.write("The first sharpens, and the second removes noise. For the paper's blur, $L = 1$.")

eriwsta = settings.method("ERIWSTA")
assert isinstance(eriwsta, ERIWSTA)
_, coefficients = run_film(experiment, eriwsta, window, status)

with step("4. Five choices of weight", players.responses, settings):
    st.write("The methods differ only in the weight $w$, which is the slope of their penalty $R$.")
    st.latex(
        r"""\begin{array}{ll}
        \text{ISTA} & 1 \\[4pt]
        \text{IRL1} & 1 / (|x| + \delta) \\[4pt]
        \text{WLP} & (|x| + \delta)^{p - 1} \\[4pt]
        \text{NW4} & 1 + (|x| + \delta)^{-(p + 1)} \\[4pt]
        \text{ERIWSTA} & \propto e^{-|x| / \gamma}
        \end{array}"""
    )
    st.write(
        "ISTA takes the same amount off every coefficient, which dims real edges. The other four give large "
        "coefficients a small weight, and so keep nearly all of them.\n\n"
        "The curves use the parameters in the sidebar. The lowest plot shows how much of a coefficient "
        "survives one shrinkage."
    )

with step("5. Entropy weights", players.toy_weights, eriwsta.gamma):
    st.write("ERIWSTA asks for weights that sum to 1 and minimise")
    st.latex(r"\sum_i w_i |x_i| + \gamma \sum_i w_i \ln w_i")
    st.write(
        "The first term puts all the weight on the smallest $|x_i|$. The second spreads it. They balance at"
    )
    st.latex(r"w_i = e^{-|x_i| / \gamma} \Big/ \sum_j e^{-|x_j| / \gamma}")
    st.write("A small $\\gamma$ leaves one winner, and a large one makes the weights uniform.")

film = cached_film(experiment, ("map", eriwsta), films.weight_map, eriwsta, coefficients)
with step("6. The real weight map", viewer, "weights", film):
    st.latex(r"H = -\sum_i w_i \ln w_i, \quad n_\text{active} = e^H")
    st.write(
        "These are the coefficients that ERIWSTA ends with, and their weights. Flat regions get the weight "
        "and are held at zero. Edges and the bright averages get little, and are left alone."
    )
    weights = eriwsta.weights(np.abs(coefficients))
    with st.container(horizontal=True, gap="medium"):
        st.metric("Sum", f"{weights.sum(dtype=float):.3f}", width="content")
        st.metric("Entropy (nats)", f"{entropy(weights):.2f}", width="content")
        st.metric(f"Active, of {coefficients.size:,}", f"{films.active(weights):,.0f}", width="content")

st.header("7. Watch it run")
controls.draw(settings, "method")
viewer("player", run_film(experiment, settings.method(settings["method"]), window, status)[0])

with step("8. From blur to rays", viewer, "views", views_film(experiment, window, status)):
    st.latex(r"b_{\theta, t} = \int_{\text{ray}(\theta,\, t)} u \, \mathrm{d}s")
    st.write(
        "A scanner measures sums along rays. The parallel rays at one angle $\\theta$ are a view, and each "
        "view is a row of the sinogram.\n\n"
        "Filtered back-projection (FBP) sharpens each view and smears it back across the image. A few views "
        "leave streaks, which cancel as more are added. But every view adds to the dose.\n\n"
        "With this projection as $P$, the same loop starts from FBP and removes streaks without more views, "
        "because streaks are not sparse in wavelets."
    )
    navigation.link("compare", "Try it with 32 views", {"problem": "views", "image": experiment.image})
navigation.footer()
