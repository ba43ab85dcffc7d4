"""A visitor without a browser: it speaks Streamlit's websocket protocol, as the browser does."""

import contextlib
import json
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import ClientConnection, connect

PATIENCE = 300


@dataclass
class Answer:
    """What one run of a page sent back."""

    seconds: float = 0
    size: int = 0
    errors: list[str] = field(default_factory=list)
    text: str = ""
    pictures: dict[str, bytes] = field(default_factory=dict)  # The first PNG under each title.


class Visitor:
    def __init__(self, url: str, http: requests.Session, socket: ClientConnection) -> None:
        self._url, self._http, self._socket = url, http, socket
        self._page = self._query = self._session = ""
        self.widgets: dict[str, Any] = {}  # By label.

    def open(self, page: str = "", query: str = "") -> Answer:
        self.ask(page, query)
        return self._answer()

    def ask(self, page: str, query: str, *states: WidgetState) -> None:
        """Ask for a run, without waiting for it."""
        self._page, self._query, self._asked = page, query, time.perf_counter()
        message = BackMsg()
        message.rerun_script.page_name, message.rerun_script.query_string = page, query
        message.rerun_script.widget_states.widgets.extend(states)
        self._socket.send(message.SerializeToString())

    def slide(self, label: str, option: str) -> Answer:
        state = WidgetState(id=self.widgets[label].id)
        state.string_array_value.data.append(option)
        self.ask(self._page, self._query, state)
        return self._answer()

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

    def _messages(self) -> Iterator[Any]:
        while True:
            yield ForwardMsg.FromString(self._socket.recv(PATIENCE, decode=False))

    def _answer(self) -> Answer:
        answer = Answer()
        for message in self._messages():
            answer.size += message.ByteSize()
            if message.HasField("new_session"):
                self._session = message.new_session.initialize.session_id
            elif message.HasField("page_info_changed"):
                self._query = message.page_info_changed.query_string
            elif message.delta.HasField("new_element"):
                self._read(message.delta.new_element, answer)
            elif (
                message.HasField("script_finished")
                and message.script_finished != message.FINISHED_EARLY_FOR_RERUN
            ):
                break
        answer.seconds = time.perf_counter() - self._asked
        return answer

    def _read(self, element: Any, answer: Answer) -> None:
        kind = element.WhichOneof("type")
        body = getattr(element, kind)
        if kind in ("slider", "file_uploader"):
            self.widgets[body.label] = body
        elif kind == "exception" or (kind == "alert" and body.format == body.ERROR):
            answer.errors.append(str(body))
        elif kind == "markdown":
            answer.text += body.body + "\n"
        elif kind == "bidi_component":
            header, _, pngs = body.bytes.partition(b"\n")
            for panel in json.loads(header)["panels"]:
                answer.pictures.setdefault(panel["title"], pngs[: panel["sizes"][0]])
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
