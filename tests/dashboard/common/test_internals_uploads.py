"""The budget for uploads. The tests on a real server fail if Streamlit's handling of uploads changes."""

import asyncio
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import requests
from driving import SMALL_QUERY

import eriwsta_core as ec
from benchmarks.server import ROOT, serve
from benchmarks.visitor import visitor
from pages.common import internals
from pages.common.server import budget
from pages.common.server.cache import MEGABYTE

WATCHED = """
import tempfile, streamlit.web.cli
from pages.common.server import memory
from pages.parts.restore import uploads
tempfile.SpooledTemporaryFile.rollover = None
memory.SECONDS_TO_COLLECTION = 1
uploads.Held.__del__ = lambda held: print("Freed", held.files[0][0], flush=True)
streamlit.web.cli.main()"""


def test_a_real_server_keeps_to_its_budget_off_the_disk_and_frees_what_is_left_behind():
    scan = ec.to_npy(np.zeros((400, 400)))  # 1.3 MB, and 0.6 MB decoded.
    command = (
        sys.executable,
        "-c",
        WATCHED,
        "run",
        str(ROOT / "app.py"),
        "--server.disconnectedSessionTTL=1",
    )
    limits = {"ERIWSTA_MAX_MEGABYTES": "2", "ERIWSTA_TOTAL_MEGABYTES": "3"}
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
            first.open("paper", SMALL_QUERY)

            second.open("restore")
            for content, cause in ((scan, "is full"), (3 * scan, "limit of 2 MB")):
                answer = second.upload("Your scan", "second.npy", content)
                assert cause in answer.errors[0]
                assert "In use" not in answer.text
        # Nobody comes, goes or asks for anything.
        assert any("Freed first.npy" in server.log() or time.sleep(0.2) for _ in range(150))
        assert "In use: second.npy" in second.upload("Your scan", "second.npy", scan).text
        assert "Traceback" not in server.log()


@pytest.fixture
def arrivals(monkeypatch):
    monkeypatch.setenv("ERIWSTA_MAX_MEGABYTES", "4")
    monkeypatch.setenv("ERIWSTA_TOTAL_MEGABYTES", "6")
    monkeypatch.setattr(budget, "BUDGET", budget.Budget())
    monkeypatch.setattr(internals, "is_served", lambda: True)
    monkeypatch.setattr(internals, "session_id", lambda: "me")
    return budget.Arrivals()


def send(arrivals, sessions, megabytes):
    """Send a file from each of `sessions` at once. Return them as an uploader would, and the count read."""
    reads = []

    async def read():
        reads.append(None)
        await asyncio.sleep(0)
        return bytes(megabytes * MEGABYTE)

    async def all_at_once():
        size = megabytes * MEGABYTE + 200
        await asyncio.gather(*(arrivals.receive(each, str(i), size, read) for i, each in enumerate(sessions)))

    with ThreadPoolExecutor() as thread:  # Playwright may have a loop running in this one.
        thread.submit(asyncio.run, all_at_once()).result()
    return [SimpleNamespace(name=f"{i}.dcm", file_id=str(i)) for i in range(len(sessions))], len(reads)


def test_files_are_counted_before_they_are_read(arrivals):
    assert send(arrivals, [f"visitor {i}" for i in range(30)], 1)[1] == 5
    assert budget.BUDGET.used == 5 * MEGABYTE


def test_part_of_a_series_never_passes_for_the_whole(arrivals):
    files, _ = send(arrivals, ["me"] * 9, 1)
    with pytest.raises(ValueError, match="limit of 4 MB in all"):
        arrivals.take(files)
    assert budget.BUDGET.used == 0
    files, _ = send(arrivals, ["me"] * 4, 1)
    assert [(name, len(data)) for name, data in arrivals.take(files)] == [(f.name, MEGABYTE) for f in files]


def test_an_abandoned_upload_is_freed(arrivals, monkeypatch):
    files, _ = send(arrivals, ["me"], 2)
    arrivals.drop_abandoned()
    assert budget.BUDGET.used == 2 * MEGABYTE
    monkeypatch.setattr(budget, "SECONDS_TO_ABANDON", -1)
    arrivals.drop_abandoned()
    assert budget.BUDGET.used == 0
    with pytest.raises(ValueError, match="interrupted"):
        arrivals.take(files)
