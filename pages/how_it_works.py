"""How it works: each equation beside a picture that moves, then exercises."""

from functools import partial

import numpy as np
import streamlit as st

from eriwsta_core import ERIWSTA, METHODS
from pages.common import navigation
from pages.common.display.charts import chart
from pages.common.lesson import EXERCISES
from pages.common.server.runs import observe
from pages.common.settings import controls, state
from pages.parts.how_it_works import frames
from pages.parts.how_it_works.figures import response_curves, soft_threshold, toy_bars
from pages.parts.how_it_works.players import cached_film, play, run_film, views_film

navigation.begin("how_it_works")
settings = state.current(problem="blur")
experiment, window = settings.experiment, settings["window"]
controls.sidebar(settings)
status = navigation.title("How it works")
st.write(
    "Seven steps from a blurred scan to a restored one, and an eighth from rays to a slice. "
    "Drag the slider under any picture."
)
observe(experiment, status)


def step(title: str) -> list:
    st.header(title)
    return st.columns([2, 3], gap="medium")


words, picture = step("1. Blur and noise")
with words:
    st.latex(r"b = P\,u + \sigma\,\varepsilon")
    st.write(
        "The scanner sees the true image $u$ through a blur $P$, and adds noise of size $\\sigma$. "
        "The blur spoils the edges, and the noise spoils everything else.\n\n"
        "Undoing $P$ exactly would magnify the noise without limit. We need to know what a likely image is."
    )
with picture:
    play(
        "degradation",
        cached_film(experiment, ("blur", window), partial(frames.degradation, experiment, window)),
    )

words, picture = step("2. Images are sparse in wavelets")
with words:
    st.latex(r"u = W x")
    st.write(
        "The Haar transform replaces each 2 × 2 block by its average (top left) and three differences, "
        "and then does the same to the averages.\n\n"
        "Wherever the image is flat the differences are zero, so a few coefficients $x$ hold nearly all of "
        "it. Noise spreads evenly over them all."
    )
with picture:
    play(
        "sparsity",
        cached_film(experiment, ("keep", window), partial(frames.compression, experiment, window)),
    )

words, picture = step("3. Soft thresholding")
with words:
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
chart(soft_threshold(), "soft", picture)

eriwsta = settings.method("ERIWSTA")
assert isinstance(eriwsta, ERIWSTA)
_, coefficients = run_film(experiment, eriwsta, window, status)

words, picture = step("4. Five choices of weight")
with words:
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
chart(response_curves(frames.responses(settings.methods, coefficients)), "responses", picture)

words, picture = step("5. Entropy weights")
with words:
    st.write("ERIWSTA asks for weights that sum to 1 and minimise")
    st.latex(r"\sum_i w_i |x_i| + \gamma \sum_i w_i \ln w_i")
    st.write(
        "The first term puts all the weight on the smallest $|x_i|$. The second spreads it. They balance at"
    )
    st.latex(r"w_i = e^{-|x_i| / \gamma} \Big/ \sum_j e^{-|x_j| / \gamma}")
    st.write("A small $\\gamma$ leaves one winner, and a large one makes the weights uniform.")
toy = np.array([0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2.0])
chart(toy_bars(toy, frames.toy_weights(toy)), "toy", picture)

words, picture = step("6. The real weight map")
with words:
    st.latex(r"H = -\sum_i w_i \ln w_i, \quad n_\text{active} = e^H")
    st.write(
        "These are the coefficients that ERIWSTA ends with, and their weights. Flat regions get the weight "
        "and are held at zero. Edges and the bright averages get little, and are left alone."
    )
    summary = frames.WeightSummary.of(eriwsta.weights(np.abs(coefficients)))
    with st.container(horizontal=True, gap="medium"):
        st.metric("Sum", f"{summary.total:.3f}", width="content")
        st.metric("Entropy (nats)", f"{summary.entropy:.2f}", width="content")
        st.metric(f"Active, of {coefficients.size:,}", f"{summary.active:,.0f}", width="content")
with picture:
    play(
        "weights",
        cached_film(experiment, ("map", eriwsta), partial(frames.weight_map, eriwsta, coefficients)),
    )

st.header("7. Watch it run")
name = st.segmented_control(
    "Method", METHODS, default="ERIWSTA", required=True, key="played", label_visibility="collapsed"
)
play("player", run_film(experiment, settings.method(name), window, status)[0])

words, picture = step("8. From blur to rays")
with words:
    st.latex(r"b_{\theta, t} = \int_{\text{ray}(\theta,\, t)} u \, \mathrm{d}s")
    st.write(
        "A scanner measures sums along rays. The parallel rays at one angle $\\theta$ are a view, and each "
        "view is a row of the sinogram.\n\n"
        "Filtered back-projection (FBP) sharpens each view and smears it back across the image. A few views "
        "leave streaks, which cancel as more are added. But every view adds to the dose.\n\n"
        "With this projection as $P$, the same loop starts from FBP and removes streaks without more views, "
        "because streaks are not sparse in wavelets."
    )
    navigation.compare_link("Try it with 32 views", {"problem": "views", "preset": "tuned"})
with picture:
    play("views", views_film(experiment, window, status))

st.header("Exercises")
for number, exercise in enumerate(EXERCISES, 1):
    with st.container(border=True):
        st.write(f"**{number}. {exercise.title}.** {exercise.question}".replace("?.**", "?**"))
        navigation.compare_link("Open this in Compare", exercise.query | {"exercise": str(number)})
        st.expander("Answer").write(exercise.answer)
navigation.footer()
