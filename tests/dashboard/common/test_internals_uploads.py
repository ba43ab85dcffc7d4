"""The budget for uploads. The tests on a real server fail if Streamlit's handling of uploads changes."""

import asyncio
import re
import sys
import time
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from uuid import uuid4

import numpy as np
import pytest
import requests
from starlette.requests import Request
from starlette.routing import Route

import eriwsta_core as ec
from benchmarks.server import ROOT, serve
from benchmarks.visitor import visitor
from pages.common import internals
from pages.common.server import budget
from pages.common.server.budget import MEGABYTE

WATCHED = """
import tempfile, streamlit.web.cli
from pages.common.server import memory
from pages.parts.restore import uploads
tempfile.SpooledTemporaryFile.rollover = None
memory.SECONDS_TO_COLLECTION = 1
uploads.Held.__del__ = lambda held: print("Freed", held.files[0][0], flush=True)
streamlit.web.cli.main()"""


@pytest.mark.slow
def test_a_real_server_keeps_to_its_budget_off_the_disk_and_frees_what_is_left_behind():
    scan = ec.to_npy(np.zeros((180, 180)))  # 0.3 MB, and 1.4 MB for its results.
    command = (
        sys.executable,
        "-c",
        WATCHED,
        "run",
        str(ROOT / "app.py"),
        "--server.disconnectedSessionTTL=1",
    )
    limits = {"ERIWSTA_MAX_MEGABYTES": "1", "ERIWSTA_TOTAL_MEGABYTES": "2"}
    with serve(command, limits) as server, visitor(server.url) as second:
        with visitor(server.url) as first:
            first.open("restore")
            assert "In use: first.npy" in first.upload("Your scan", "first.npy", scan).text
            with requests.Session() as http:
                http.trust_env = False
                held = re.findall(
                    r"UploadedFileManager.* (\d+)", http.get(f"{server.url}/_stcore/metrics").text
                )
            assert held == ["0"]
            first.open("paper")

            second.open("restore")
            answer = second.upload("Your scan", "second.npy", scan)
            assert "is full" in answer.errors[0]
            assert "In use" not in answer.text
        # Nobody comes, goes or asks for anything.
        assert any("Freed first.npy" in server.log() or time.sleep(0.2) for _ in range(150))
        assert second.upload("Your scan", "second.npy", bytes(3 * MEGABYTE)).errors
        assert "In use: second.npy" in second.upload("Your scan", "second.npy", scan).text
        assert "Traceback" not in server.log()


@pytest.fixture
def arrivals(monkeypatch):
    monkeypatch.setenv("ERIWSTA_MAX_MEGABYTES", "4")
    monkeypatch.setenv("ERIWSTA_TOTAL_MEGABYTES", "6")
    monkeypatch.setattr(budget.Claim, "_all", weakref.WeakSet())
    monkeypatch.setattr(internals, "session_id", lambda: "me")
    arrivals = budget.Arrivals()
    arrivals.is_open = True
    return arrivals


def send(arrivals, sessions, megabytes, cut_off=False):
    """Send a file from each of `sessions` at once, in chunks and with no Content-Length, as some proxies do.

    Return them as an uploader would, and the most bytes that were counted meanwhile.
    """
    counted, ids = [], [uuid4().hex for _ in sessions]

    async def streamlits(scope, receive, _):
        async with Request(scope, receive).form() as form:
            assert form["file"].size == 0

    route = Route(internals.UPLOAD_ROUTE, Request, methods=["PUT"])
    route.app = streamlits
    assert internals.divert_uploads(arrivals.receive)
    wrapped, route.path = route.app, ""  # Or it would be found again, until it is collected.

    async def put(session, file_id):
        head = f'--b\r\nContent-Disposition: form-data; name="f"; filename="{file_id}.dcm"\r\n\r\n'
        chunks = [head.encode(), *[bytes(MEGABYTE // 4)] * 4 * megabytes, b"\r\n--b--\r\n"]

        async def channel():
            await asyncio.sleep(0)
            counted.append(budget.Claim.total())
            if cut_off and len(chunks) == 1:
                return {"type": "http.disconnect"}
            return {"type": "http.request", "body": chunks.pop(0), "more_body": bool(chunks)}

        headers = [(b"content-type", b"multipart/form-data; boundary=b")]
        place = {"session_id": session, "file_id": file_id}
        await wrapped({"type": "http", "headers": headers, "path_params": place}, channel, None)
        assert cut_off or not chunks

    async def all_at_once():
        await asyncio.gather(*map(put, sessions, ids))

    with ThreadPoolExecutor() as thread:  # Playwright may have a loop running in this one.
        thread.submit(asyncio.run, all_at_once()).result()
    return [SimpleNamespace(file_id=each) for each in ids], max(counted)


def test_files_of_no_stated_length_are_counted_as_they_arrive(arrivals):
    tracemalloc.start()
    try:
        most = send(arrivals, [f"visitor {i}" for i in range(20)], 2)[1]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 5 * MEGABYTE < most <= 6 * MEGABYTE
    assert budget.Claim.total() in (2 * MEGABYTE, 4 * MEGABYTE)
    assert peak < 20 * MEGABYTE  # Of the 40 that were sent. The senders' own chunks are 5.


def test_part_of_a_series_never_passes_for_the_whole(arrivals):
    files, _ = send(arrivals, ["me"] * 9, 1)
    with pytest.raises(ValueError, match="limit of 4 MB in all"):
        arrivals.take(files)
    assert budget.Claim.total() == 0
    files, _ = send(arrivals, ["me"] * 4, 1)
    assert arrivals.take(files) == [(f"{file.file_id}.dcm", bytes(MEGABYTE)) for file in files]


def test_a_file_waits_while_its_visitor_stays_but_never_blocks_their_next(arrivals):
    files, _ = send(arrivals, ["me", "gone"], 2)
    arrivals.keep_only({"me"})
    assert budget.Claim.total() == 2 * MEGABYTE
    assert len(arrivals.take([files[0], *send(arrivals, ["me"], 1)[0]])) == 2
    send(arrivals, ["me"], 4)
    assert len(arrivals.take(send(arrivals, ["me"], 4)[0])) == 1


def test_a_file_that_is_cut_off_is_freed_at_once(arrivals):
    files, _ = send(arrivals, ["me"], 2, cut_off=True)
    assert budget.Claim.total() == 0
    with pytest.raises(ValueError, match="interrupted"):
        arrivals.take(files)


def test_no_other_route_is_touched(arrivals):
    others = [
        Route("/form", Request, methods=["PUT"]),
        Route(internals.UPLOAD_ROUTE, Request, methods=["DELETE"]),
    ]
    assert not internals.divert_uploads(arrivals.receive)
    assert [route.app for route in others] == [Request, Request]
