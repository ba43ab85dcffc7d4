"""The page list, and what every page does first."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from pages.common.server.start_up import start_up

FOLDER = Path(__file__).resolve().parents[1]
PAGES = {
    "compare": "Compare",
    "how_it_works": "How it works",
    "parameters": "Parameters",
    "paper": "The paper",
    "restore": "Restore",
}
_MARK = "has_page_list"


def page(name: str) -> Any:
    # No icon: the browser would fetch one from a third party for its tab.
    return st.Page(FOLDER / f"{name}.py", title=PAGES[name], default=name == "compare")


def page_list() -> Any:
    """Show the navigation, and return the page that was asked for."""
    st.session_state[_MARK] = True
    return st.navigation([page(name) for name in PAGES], position="top")


def begin(name: str, *stylesheets: str) -> None:
    """Set up the page `name`, with any `stylesheets` of its own, by their paths in `pages/`.

    When a deep link is a cold server's first request, Streamlit runs the page without `app.py`, under its
    old navigation. Showing the page list switches that off, and the rerun then goes through `app.py`.
    """
    if _MARK not in st.session_state:
        page_list()
        st.rerun()
    start_up()
    if st.session_state.get("page") != name:  # Any address that leads here is a link: see `state.current`.
        st.session_state.update(page=name, written=[])
    st.set_page_config(f"{PAGES[name]} · ERIWSTA", page_icon="🧠", layout="wide", initial_sidebar_state=300)
    styles = "".join(map(_text, ("common/internals.css", "common/display/page.css", *stylesheets)))
    script = _text("common/internals.js")
    st.html(f"<style>{styles}</style>")
    st.container(key="placed_script").html(f"<script>{script}</script>", unsafe_allow_javascript=True)


def title(text: str) -> Any:
    """Show the page's title, and return the slot in which it says what it is waiting for."""
    st.title(text, anchor=False)
    return st.container(key="placed_status").empty()


def link(name: str, label: str, query: Mapping[str, str], arrow: bool = True, **options: Any) -> None:
    """A link that opens the page `name` with the settings in `query`.

    Its extra key tells it from an address that the page itself has written, which `state.current` ignores.
    """
    label, icon = f":primary[**{label}**]", ":material/arrow_forward:" if arrow else None
    st.page_link(page(name), label=label, icon=icon, query_params={**query, "link": "1"}, **options)


def footer() -> None:
    st.caption(
        "For teaching and research, not for diagnosis. "
        "After Wu, Wei, Li, Yao and Teng, [arXiv:2112.11706](https://arxiv.org/abs/2112.11706)."
    )


@cache
def _text(path: str) -> str:
    return (FOLDER / path).read_text(encoding="utf-8")
