"""Where a visitor's settings live: in their session, so that they outlast a page, and mirrored in the URL."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pages.common.widgets.boards import hear

from .fields import FIELDS
from .values import Settings, Upload


def current(problem: str | None = None) -> Settings:
    """The settings for this run. Call it once a page, before any control.

    A URL that names settings wins, as after a link or the Back button, unless this page wrote it: a quick
    visitor's browser sends back addresses that are already out of date.

    A page that shows only one `problem` names it. The visitor's own choice stands until they move a control.
    """
    session, query = st.session_state, st.query_params.to_dict()
    hear()  # A run that was cut short may have left a move unmade.
    written = session.setdefault("written", [])
    if query in written:
        del written[: written.index(query)]  # The browser is past those.
    elif "settings" not in session or query.keys() & FIELDS.keys():
        session["settings"] = Settings.from_query(query, upload())
        if query.get("image") == "upload" and not upload():
            st.toast("This link was made with an upload, which stays with its owner. Here is the phantom.")
    settings: Settings = session["settings"]
    written[:] = [*written[-200:], settings.to_query()]
    st.query_params.from_dict(written[-1])  # Even if it seems to be there: another may be on its way.
    if problem:
        settings = settings.changed({"problem": problem}, upload())
    session["shown"] = settings
    return settings


def latest() -> Settings:
    """The settings within a fragment, which may run without its page."""
    return st.session_state["shown"]


def change(values: Mapping[str, Any]) -> None:
    """Change settings by field key, from a control's callback or just before a rerun."""
    st.session_state["settings"] = st.session_state["shown"] = latest().changed(values, upload())


def upload() -> Upload | None:
    """The slice that this visitor has offered as a truth, if any."""
    return st.session_state.get("own_truth")


def offer(truth: Upload | None) -> None:
    """Make `truth` this visitor's image on Compare, or withdraw it with None."""
    st.session_state["own_truth"] = truth
    change({"image": "upload"} if truth else {})
