"""A visitor without a browser: it speaks Streamlit's websocket protocol, as the browser does."""

import contextlib
import io
import json
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import requests
from PIL import Image
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import ClientConnection, connect

PATIENCE = 300


@dataclass
class Answer:
    """What one run of a page sent back."""

    asked: float = 0  # When, by the performance counter.
    seconds: float = 0
    size: int = 0
    errors: list[str] = field(default_factory=list)
    text: str = ""
    pictures: dict[str, bytes] = field(default_factory=dict)  # The first PNG under each title.
    labels: dict[str, str] = field(default_factory=dict)  # The dragged value that each shows.


def same_picture(one: bytes, other: bytes) -> bool:
    """Whether two PNGs agree, but for one grey level in two of Haar's 4 × 4 blocks at most.

    A loop that has just been compiled rounds a little differently from the same loop read from disk.
    """
    first, second = (np.asarray(Image.open(io.BytesIO(png)), int) for png in (one, other))
    return bool(np.abs(first - second).max() <= 1 and (first != second).sum() <= 32)


class Visitor:
    def __init__(self, url: str, http: requests.Session, socket: ClientConnection) -> None:
        self._url, self._http, self._socket = url, http, socket
        self._page = self._query = self._session = ""
        self.widgets: dict[str, Any] = {}  # Streamlit's uploaders, by label.
        self._boards: dict[str, tuple[str, str]] = {}  # The ids of each control's board and fragment.
        self._courier, self._moves, self._token = ("", ""), 0, ""

    def open(self, page: str = "", query: str = "") -> Answer:
        self.ask(page, query)
        return self._answer()

    def ask(self, page: str, query: str, *states: WidgetState, fragment: str = "") -> None:
        """Ask for a run, without waiting for it."""
        self._page, self._query, self._asked = page, query, time.perf_counter()
        message = BackMsg()
        message.rerun_script.page_name, message.rerun_script.query_string = page, query
        message.rerun_script.fragment_id = fragment
        message.rerun_script.widget_states.widgets.extend(states)
        self._socket.send(message.SerializeToString())

    def move(self, key: str, value: Any) -> Answer:
        """Set one of our own controls, as its release does."""
        self._tell(self._boards[key], key, value)
        return self._answer()

    def drag(self, key: str, values: Sequence[float], seconds: float) -> tuple[list[Answer], Answer]:
        """Pass a slider over `values` and release it on the last. Return the previews, and the answer."""
        previews, end = [], time.monotonic() + seconds
        with contextlib.suppress(TimeoutError):
            asked = None
            while (left := end - time.monotonic()) > 0:
                at = min(int(len(values) * (1 - left / seconds)), len(values) - 1)
                if at == asked:
                    time.sleep(0.01)
                    continue
                self._tell(self._courier, key, values[asked := at])
                previews.append(self._answer(ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY, end))
        return previews, self.move(key, values[-1])

    def _tell(self, board: tuple[str, str], key: str, value: Any) -> None:
        self._moves += 1
        moves = {self._token: [[self._moves, key, value]]}
        state = WidgetState(id=board[0], json_value=json.dumps({"moves": moves}))
        self.ask(self._page, self._query, state, fragment=board[1])

    def upload(self, label: str, name: str, content: bytes) -> Answer:
        request = BackMsg()
        request.file_urls_request.request_id, request.file_urls_request.session_id = name, self._session
        request.file_urls_request.file_names.append(name)
        self._socket.send(request.SerializeToString())
        reply = next(message for message in self._messages() if message.HasField("file_urls_response"))
        urls = reply.file_urls_response.file_urls[0]
        token = {"X-Xsrftoken": self._http.cookies["_streamlit_xsrf"] or ""}
        self._http.put(
            self._url + urls.upload_url, files={"file": (name, content)}, headers=token
        ).raise_for_status()
        state = WidgetState(id=self.widgets[label].id)
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=urls.file_id, file_urls=urls
        )
        self.ask(self._page, self._query, state)
        return self._answer()

    def _messages(self, end: float | None = None) -> Iterator[Any]:
        while True:
            patience = PATIENCE if end is None else max(end - time.monotonic(), 0)
            yield ForwardMsg.FromString(self._socket.recv(patience, decode=False))

    def _answer(self, ending: int | None = None, end: float | None = None) -> Answer:
        """All that comes until a run finishes in the way `ending`, or else until a whole page has."""
        answer = Answer(self._asked)
        for message in self._messages(end):
            answer.size += message.ByteSize()
            if message.HasField("new_session"):
                self._session = message.new_session.initialize.session_id
                answer.pictures.clear()  # They were of a run that was cut short.
            elif message.HasField("page_info_changed"):
                self._query = message.page_info_changed.query_string
            elif message.delta.HasField("new_element"):
                self._read(message.delta, answer)
            elif message.HasField("script_finished") and message.script_finished == (ending or 0):
                break
        answer.seconds = time.perf_counter() - self._asked
        return answer

    def _read(self, delta: Any, answer: Answer) -> None:
        kind = delta.new_element.WhichOneof("type")
        body = getattr(delta.new_element, kind)
        if kind == "file_uploader":
            self.widgets[body.label] = body
        elif kind == "exception" or (kind == "alert" and body.format == body.ERROR):
            answer.errors.append(str(body))
        elif kind == "markdown":
            answer.text += body.body + "\n"
        elif kind == "bidi_component" and body.component_name == "widgets":
            board = body.id, delta.fragment_id
            self._boards |= {key.decode(): board for key in re.findall(rb'"key": "(\w+)"', body.bytes)}
            if body.id.endswith("courier"):
                self._courier = board
            else:
                self._token = json.loads(body.bytes)["visit"][0]
        elif kind == "bidi_component" and body.component_name == "viewer":
            header, _, pngs = body.bytes.partition(b"\n")
            for panel in json.loads(header)["panels"]:
                answer.pictures.setdefault(panel["title"], pngs[: panel["sizes"][0]])
                answer.labels.setdefault(panel["title"], panel["label"])
                pngs = pngs[sum(panel["sizes"]) :]


@contextlib.contextmanager
def visitor(url: str) -> Iterator[Visitor]:
    with requests.Session() as http:
        http.trust_env = False
        http.get(f"{url}/_stcore/health").raise_for_status()
        address = url.replace("http", "ws", 1) + "/_stcore/stream"
        protocols: Any = ["streamlit"]
        with connect(address, subprotocols=protocols, max_size=None, proxy=None) as socket:
            yield Visitor(url, http, socket)
