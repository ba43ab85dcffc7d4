"""Every use of Streamlit or Plotly that their documentation does not promise. Each has a test of its own.

`internals.css` and `internals.js` hold the uses of their markup.
"""

import functools
import inspect
import io
import sys
from collections.abc import Awaitable, Callable
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

# Uploads

Read = Callable[[], Awaitable[bytes]]


def divert_uploads(receive: Callable[[str, str, int, Read], Awaitable[None]]) -> None:
    """Pass each uploaded file to `receive(session, file_id, size, read)` before any of it is in memory.

    Streamlit holds any number of files until the session ends, and tells the page only after the last. Here
    it is left an empty file of the same id. If `receive` does not call `read`, the content is thrown away as
    it comes, since a browser that is cut off would show its visitor a bare network error.
    """
    MultiPartParser.spool_max_size = sys.maxsize  # Or a file of over 1 MB passes through the disk.
    parse = inspect.unwrap(Request.form)

    @functools.wraps(parse)
    async def form(request: Request) -> FormData:
        name = None

        async def read() -> bytes:
            nonlocal name
            async with parse(request, max_files=1, max_fields=1) as parts:
                file = next(part for part in parts.values() if isinstance(part, UploadFile))
                name = file.filename or ""
                return await file.read()

        size = request.headers.get("content-length", 0)  # A proxy may leave it out.
        await receive(request.path_params["session_id"], request.path_params["file_id"], int(size), read)
        if name is None:
            async for _ in request.stream():
                pass
        return FormData(file=UploadFile(io.BytesIO(), filename=name))

    Request.form = form  # type: ignore[method-assign,assignment]


def session_id() -> str:
    context: Any = get_script_run_ctx()
    return context.session_id


# The server


def is_served() -> bool:
    """Whether this is a real server, and not Streamlit's test harness."""
    return Runtime.exists() and type(Runtime.instance()) is Runtime


def drop_departed() -> None:
    """Let go of expired sessions and fetched downloads, which Streamlit does only as others come and go."""
    sessions: Any = Runtime.instance()._session_mgr
    with sessions._storage_lock:
        expired = sessions._session_storage._cache.expire()
    for _, info in expired:
        info.session.shutdown()
        info.session.session_state.clear()  # The server's loop keeps hold of the last session that it served.
    Runtime.instance().media_file_mgr.remove_orphaned_files()


def forget_scripts() -> None:
    """Have `app.py` and the pages read again. Streamlit keeps them for as long as anyone is connected."""
    Runtime.instance()._script_cache.clear()


# Page runs


def stop_if_stale() -> None:
    """End this page run if its visitor has moved on or left. Streamlit checks when the session is read."""
    st.session_state.get("settings")


def unchecked(figure: dict[str, Any]) -> go.Figure:
    """A Plotly figure without its checks, which take a third of a page's time. The tests run them instead."""
    return go.Figure(figure, _validate=False)
