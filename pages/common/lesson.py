"""The lesson's steps and exercises, their lists, and the banner that carries them from page to page.

Each is a link that sets all the settings. The tests follow every one, and check what its answer says.
"""

from typing import Any, NamedTuple

import streamlit as st

from pages.common import navigation
from pages.common.settings import state
from pages.common.settings.values import Settings


class Task(NamedTuple):
    title: str
    question: str
    query: dict[str, str]
    answer: str
    page: str = "compare"


#: The steps, by the minutes that each takes up.
PLAN = {
    "0–3": Task(
        "Five restorations",
        "Which picture is nearest the truth? Drag σ up and back, then γ, and switch to Errors.",
        {},
        "The observed MAE is 0.0297. ISTA brings it to 0.0148, ERIWSTA to 0.0122, and IRL1 to 0.0116.",
    ),
    "3–5": Task(
        "Haar's blocks",
        "The three small ellipses have come back as blocks, whatever the method. Why?",
        {"closeup": "true"},
        "Haar's wavelets are squares on a fixed grid. Shrinking removes the fine ones, and leaves flat "
        "blocks of up to 4 × 4 pixels. The fault is the basis's, so no choice of weights mends it.",
    ),
    "5–8": Task(
        "Two cures",
        "The five now use a smooth wavelet, and ERIWSTA+ joins them. What does each cure cost?",
        {"closeup": "true", "wavelet": "sym4", "plus": "true"},
        "With sym4 the blocks go, but sharp edges ring, and ERIWSTA's MAE rises to 0.0206. ERIWSTA+ averages "
        "over every shift of the grid: it has no blocks and by far the lowest MAE, and takes far longer.",
    ),
    "8–19": Task(
        "The equations",
        "Go down the page, dragging each slider. Play the iterations.",
        {},
        "Blur and noise leave an MAE of 0.0297. Over 100 iterations, ERIWSTA brings it down to 0.0122.",
        "how_it_works",
    ),
    "19–27": Task(
        "Exercises",
        "In pairs, try two or three. Agree on an answer before you unfold ours.",
        {"part": "exercises"},
        "Each opens Compare with its question, its folded answer and a link back here.",
        "how_it_works",
    ),
    "27–30": Task(
        "Too few views",
        "This scan has only 16 views. Add more until the streaks go, and then narrow the arc.",
        {"problem": "views", "views": "16"},
        "Filtered back-projection is all streaks, with an MAE of 0.0899. ERIWSTA's is 0.0477.",
    ),
    "30–33": Task(
        "The paper's surface",
        "This is ERIWSTA's error over the paper's grid of β and γ. Why is so much of it flat?",
        {},
        "Too weak a penalty does nothing, and too strong a one erases the image. The valley between is long "
        "in β and narrow in γ, and its lowest MAE is 0.0124.",
        "parameters",
    ),
    "33–36": Task(
        "The vote",
        "Read each claim, and vote: will it hold when we repeat the experiment?",
        {"verdicts": "false"},
        "Seven claims, each with the test that it must pass, and no verdict in sight.",
        "paper",
    ),
    "36–40": Task(
        "The verdicts",
        "Compare the vote with the verdicts. What would you ask the authors?",
        {},
        "ERIWSTA is last as printed, at 0.0306, first by columns, at 0.0125, and fourth tuned, at 0.0122.",
        "paper",
    ),
    "40–43": Task(
        "One word of code",
        "These are the paper's parameters. Press Columns, and then Tuned. Which comparison is the fair one?",
        {"preset": "paper"},
        "ERIWSTA's MAE goes from 0.0306 to 0.0125 while ISTA's stays at 0.0227. Tuned, they are 0.0122 and "
        "0.0148. Only then has each method had the same chance.",
    ),
    "43–45": Task(
        "With no truth",
        "ERIWSTA+ is never shown the truth. Lower the simulated dose. Does it remove only noise?",
        {},
        "The error falls, but look at what was removed: any anatomy there has been lost from the result.",
        "restore",
    ),
}
STEPS = tuple(PLAN.values())

EXERCISES = (
    Task(
        "ERIWSTA in disguise",
        "Here γ is 100, and ERIWSTA's β is 65,536 times ISTA's. Compare their scores. Why do they agree?",
        {"eriwsta_gamma": "100", "eriwsta_beta": "262.144", "ista_beta": "0.004"},
        "With γ far above every |x|, all n = 256² weights are nearly 1/n. Each threshold is then β/n = "
        "0.004, which is ISTA's, and both reach an MAE of 0.0148.",
    ),
    Task(
        "A falling cost, a rising error",
        "This is the paper as printed, run for 300 iterations. Is more iterating always better?",
        {"preset": "paper", "iterations": "300"},
        "No. ERIWSTA's MAE is lowest after 14 iterations, at 0.0246, and then climbs to 0.0360, worse than "
        "the observed image's 0.0297. Its cost falls all the while: with so small a β, the lowest cost "
        "belongs to an image that fits the noise.",
    ),
    Task(
        "Two names for one method",
        "At the paper's parameters, two of the five give the same scores. Which, and why?",
        {"preset": "paper"},
        "WLP and IRL1, both with an MAE of 0.0235. The paper sets WLP's p to 1e-10, and as p → 0 its weight "
        "(|x| + δ)^(p−1) becomes IRL1's 1/(|x| + δ). Raise p under More settings to part them.",
    ),
    Task(
        "β and the number of pixels",
        "This is a 128² phantom with β = 2100, about the best at 256². Can you find ERIWSTA a better β, and "
        "explain it?",
        {"size": "128", "eriwsta_beta": "2100", "eriwsta_gamma": "0.042"},
        "β = 2100 gives an MAE of 0.0314, and β = 300 gives 0.0250. The weights sum to 1, so with a quarter "
        "of the pixels each one is four times as large, and β must fall fourfold or more.",
    ),
    Task(
        "Does the winner depend on the image?",
        "Tuned, ERIWSTA is fourth of five on the phantom. Where does it come on a real head?",
        {"preset": "tuned", "image": "head"},
        "First, with an MAE of 0.0103 against 0.0106 for NW4 and 0.0129 for ISTA. The four weighted methods "
        "lie close together on both images, so one image is too little evidence to rank them.",
    ),
    Task(
        "The missing wedge",
        "These 32 views cover 120° rather than 180°. Which parts of the skull are lost? Do four times the "
        "views bring them back?",
        {"problem": "views", "preset": "tuned", "arc": "120"},
        "The upper left and the lower right. An edge shows only in rays that run along it, and no view has "
        "those. ISTA's MAE is 0.0400, and with 128 views it is still 0.0331, where 32 views over the whole "
        "180° give 0.0185. Sparsity can fill a narrow gap between views, but not a wide one.",
    ),
)


def link(label: str, step: int = 0, exercise: int = 0, **options: Any) -> None:
    """A link to a step, or to an exercise that remembers the step. Both count from 1."""
    task = EXERCISES[exercise - 1] if exercise else STEPS[step - 1]
    there = Settings.from_query(task.query).changed({"step": step, "exercise": exercise})
    navigation.link(task.page, label, there.to_query(), bool(exercise), **options)


def banner(settings: Settings) -> None:
    """The exercise or step that is under way, if any: its question, its folded answer, and the way on."""
    step, exercise = settings["step"], settings["exercise"]
    kind, number, tasks = ("Exercise", exercise, EXERCISES) if exercise else ("Step", step, STEPS)
    if not 0 < number <= len(tasks):
        return
    if st.session_state.get("step_begun") != step:  # These few are kept outside the settings.
        st.session_state.update(dict.fromkeys(("threshold", "widening", "warming", "stopped_sweep")))
        st.session_state["step_begun"] = step
    row = st.container(key="lesson", horizontal=True, vertical_alignment="center", gap="xsmall")
    row.container().write(f":primary[**{kind} {number} of {len(tasks)}.**] {tasks[number - 1].question}")
    with row.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content"):
        st.popover("Answer" if exercise else "What to see", key=f"{kind}_{number}").write(
            tasks[number - 1].answer
        )
        if exercise:
            st.session_state["exercise_tried"] = exercise
            left = st.session_state.get("exercises_left", {"part": "exercises", "step": str(step)})
            navigation.link("how_it_works", "Back to the exercises", left, arrow=False)
        for label, other in (("Previous", step - 1), ("Next", step + 1)):
            if not exercise and 0 < other <= len(STEPS):
                link(label, other)
        st.button("Close", type="tertiary", on_click=state.change, args=({"step": 0, "exercise": 0},))


def exercises(settings: Settings) -> None:
    """The exercises, scrolled to the one that the visitor has just come back from."""
    st.session_state["exercises_left"] = settings.changed({"exercise": 0}, settings["upload"]).to_query()
    for number, exercise in enumerate(EXERCISES, 1):
        with st.container(border=True, key=f"exercise_{number}", gap="xsmall"):
            st.write(f"**{number}. {exercise.title}.** {exercise.question}".replace("?.**", "?**"))
            link("Open this in Compare", settings["step"], number)
    if tried := st.session_state.pop("exercise_tried", 0):
        script = f"document.querySelector('.st-key-exercise_{tried}')?.scrollIntoView({{block: 'center'}})"
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def plan() -> None:
    st.write("A class of 45 minutes. Each link sets up its step afresh, and each step leads on to the next.")
    for number, (minutes, step) in enumerate(PLAN.items(), 1):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"plan_{number}"):
            st.markdown(f"{minutes} min", width=80)
            link(f"{number}. {step.title}", number, width=190)
            st.container().write(step.question)
