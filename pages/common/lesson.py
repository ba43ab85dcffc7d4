"""The lesson's exercises. The tests run each link and check every figure in its answer."""

from typing import NamedTuple

import streamlit as st

from pages.common import navigation
from pages.common.settings.values import Settings


class Exercise(NamedTuple):
    title: str
    question: str
    query: dict[str, str]
    answer: str


EXERCISES = (
    Exercise(
        "ERIWSTA in disguise",
        "Here γ is 100, and ERIWSTA's β is 65,536 times ISTA's. Compare their scores. Why do they agree?",
        {"eriwsta_gamma": "100", "eriwsta_beta": "262.144", "ista_beta": "0.004"},
        "With γ far above every |x|, all n = 256² weights are nearly 1/n. Each threshold is then β/n = "
        "0.004, which is ISTA's, and both reach an MAE of 0.0148.",
    ),
    Exercise(
        "A falling cost, a rising error",
        "These are the paper's parameters, run for 300 iterations. Is more iterating always better?",
        {"preset": "paper", "iterations": "300"},
        "No. ERIWSTA's MAE is lowest after 14 iterations, at 0.0246, and then climbs to 0.0360, worse than "
        "the observed image's 0.0297. Its cost falls all the while: with so small a β, the lowest cost "
        "belongs to an image that fits the noise.",
    ),
    Exercise(
        "Two names for one method",
        "At the paper's parameters, two of the five give the same scores. Which, and why?",
        {"preset": "paper"},
        "WLP and IRL1, both with an MAE of 0.0235. The paper sets WLP's p to 1e-10, and as p → 0 its weight "
        "(|x| + δ)^(p−1) becomes IRL1's 1/(|x| + δ). Raise p under More settings to part them.",
    ),
    Exercise(
        "β and the number of pixels",
        "This is a 128² phantom with β = 2100, about the best at 256². Can you find ERIWSTA a better β, and "
        "explain it?",
        {"size": "128", "eriwsta_beta": "2100", "eriwsta_gamma": "0.042"},
        "β = 2100 gives an MAE of 0.0314, and β = 300 gives 0.0250. The weights sum to 1, so with a quarter "
        "of the pixels each one is four times as large, and β must fall fourfold or more.",
    ),
    Exercise(
        "Does the winner depend on the image?",
        "Tuned, ERIWSTA is fourth of five on the phantom. Where does it come on a real head?",
        {"preset": "tuned", "image": "head"},
        "First, with an MAE of 0.0103 against 0.0106 for NW4 and 0.0129 for ISTA. The four weighted methods "
        "lie close together on both images, so one image is too little evidence to rank them.",
    ),
    Exercise(
        "The missing wedge",
        "These 32 views cover 120° rather than 180°. Which parts of the skull are lost? Do four times the "
        "views bring them back?",
        {"problem": "views", "preset": "tuned", "arc": "120"},
        "The upper left and the lower right. An edge shows only in rays that run along it, and no view has "
        "those. ISTA's MAE is 0.0400, and with 128 views it is still 0.0331, where 32 views over the whole "
        "180° give 0.0185. Sparsity can fill a narrow gap between views, but not a wide one.",
    ),
)


def banner(settings: Settings) -> None:
    """The exercise that is being tried, if any: its question, its folded answer and the way back."""
    if not 0 < settings.view.exercise <= len(EXERCISES):
        return
    exercise = EXERCISES[settings.view.exercise - 1]
    with st.container(key="lesson", horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Exercise {settings.view.exercise}.** {exercise.question}", width="stretch")
        st.popover("Answer").write(exercise.answer)
        st.page_link(navigation.page("how_it_works"), label="Exercises", query_params={"preset": "tuned"})
