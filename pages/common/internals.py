"""Every use of Streamlit or Plotly that their documentation does not promise. Each has a test of its own.

`internals.css` and `internals.js` hold the uses of their markup.
"""

import sys
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit.runtime.scriptrunner import get_script_run_ctx

# Uploads


def keep_uploads_in_memory() -> None:
    """Streamlit's web server would otherwise pass any upload of over 1 MB through a temporary file."""
    MultiPartParser.spool_max_size = sys.maxsize


def release_upload(file: Any) -> None:
    """Drop Streamlit's own copy of an uploaded file, which it would keep for the whole session."""
    context: Any = get_script_run_ctx()
    context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)


# Page runs


def stop_if_stale() -> None:
    """End this page run if its visitor has moved on or left. Streamlit checks when the session is read."""
    st.session_state.get("settings")


def unchecked(figure: dict[str, Any]) -> go.Figure:
    """A Plotly figure without its checks, which take a third of a page's time. The tests run them instead."""
    return go.Figure(figure, _validate=False)
