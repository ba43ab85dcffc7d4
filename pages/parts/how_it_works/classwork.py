"""The list of exercises, and the lesson plan."""

import streamlit as st

from pages.common import lesson
from pages.common.settings.values import Settings


def exercises(settings: Settings) -> None:
    """The exercises, scrolled to the one that the visitor has just come back from."""
    st.session_state["exercises_left"] = settings.changed({"exercise": 0}, settings["upload"]).to_query()
    for number, exercise in enumerate(lesson.EXERCISES, 1):
        with st.container(border=True, key=f"exercise_{number}", gap="xsmall"):
            st.write(f"**{number}. {exercise.title}.** {exercise.question}".replace("?.**", "?**"))
            lesson.link("Open this in Compare", settings["step"], number, icon=":material/arrow_forward:")
    if tried := st.session_state.pop("exercise_tried", 0):
        script = f"document.querySelector('.st-key-exercise_{tried}')?.scrollIntoView({{block: 'center'}})"
        st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def plan() -> None:
    st.html(lesson.LOOK)
    st.write("A class of 45 minutes. Each link sets up its step afresh, and each step leads on to the next.")
    for number, (minutes, step) in enumerate(lesson.PLAN.items(), 1):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"plan_{number}"):
            st.markdown(f"{minutes} min", width=80)
            lesson.link(f"{number}. {step.title}", number, width=190)
            st.container().write(step.question)
