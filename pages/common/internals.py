"""Every use of Streamlit or Starlette that their documentation does not promise.

Each has a test of its own. `internals.css` and `internals.js` hold the uses of their markup.
"""

import gc
import sys
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request
from starlette.routing import Route
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

#: Gives an upload's name and content. Its argument is told each chunk's size, and may raise ValueError.
Read = Callable[[Callable[[int], None]], Awaitable[tuple[str, bytes]]]
Receive = Callable[[str, str, Read], Awaitable[None]]
UPLOAD_ROUTE = "/_stcore/upload_file/{session_id}/{file_id}"
EMPTY_FILE = b'--x\r\nContent-Disposition: form-data; name="file"; filename="x"\r\n\r\n\r\n--x--\r\n'


def divert_uploads(receive: Receive) -> bool:
    """Pass each uploaded file to `receive(session, file_id, read)`, and say whether that could be arranged.

    Streamlit writes large files to disk, holds any number of them, and tells the page only after the last.
    So its one route for them is wrapped. It has no way to reach that route, but the garbage collector has.
    """
    routes = [each for each in gc.get_referrers(Route) if type(each) is Route]
    routes = [each for each in routes if each.path.endswith(UPLOAD_ROUTE) and each.methods == {"PUT"}]
    for route in routes:
        route.app = partial(_upload, route.app, receive)
    return bool(routes)


async def _upload(streamlits: Any, receive: Receive, scope: Any, channel: Any, send: Any) -> None:
    """Let Streamlit check the request. When it asks for the body, take that, and leave it an empty file."""
    request = Request(scope, channel)
    body = request.stream()

    async def counted(count: Callable[[int], None]) -> AsyncGenerator[bytes, None]:
        async for chunk in body:
            count(len(chunk))
            yield chunk

    async def read(count: Callable[[int], None]) -> tuple[str, bytes]:
        parser = MultiPartParser(request.headers, counted(count), max_files=1, max_fields=0)
        parser.spool_max_size = sys.maxsize
        file: Any = (await parser.parse()).multi_items()[0][1]
        with file.file as content:
            return file.filename, content.read()

    async def emptied() -> dict[str, Any]:
        with suppress(ClientDisconnect, MultiPartException, LookupError):
            await receive(scope["path_params"]["session_id"], scope["path_params"]["file_id"], read)
            async for _ in body:  # The rest of a refused file: a browser that is cut off shows a bare error.
                pass
        return {"type": "http.request", "body": EMPTY_FILE}

    headers = [(b"content-type", b"multipart/form-data; boundary=x"), *scope["headers"]]  # The first counts.
    await streamlits({**scope, "headers": headers}, emptied, send)


def session_id() -> str:
    context: Any = get_script_run_ctx()
    return context.session_id


def drop_departed() -> set[str]:
    """Let go of expired sessions and fetched downloads, and return the ids of the sessions that are left.

    Streamlit does this only as others come and go.
    """
    if not Runtime.exists() or type(Runtime.instance()) is not Runtime:  # As in Streamlit's test harness.
        return set()
    sessions: Any = Runtime.instance()._session_mgr
    with sessions._storage_lock:
        expired = sessions._session_storage._cache.expire()
    for _, info in expired:
        info.session.shutdown()
        info.session.session_state.clear()  # The server's loop keeps hold of the last session that it served.
    Runtime.instance().media_file_mgr.remove_orphaned_files()
    return {info.session.id for info in sessions.list_sessions()}


def stop_if_stale() -> None:
    """End this page run if its visitor has moved on or left. Streamlit checks when the session is read."""
    st.session_state.get("settings")
