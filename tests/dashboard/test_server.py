"""The real server, spoken to over its websocket."""

import sys
import time

import numpy as np
import psutil

import eriwsta_core as ec
from benchmarks.server import ROOT, serve
from benchmarks.visitor import visitor

SMALL = "size=64&iterations=5"


def test_a_large_upload_never_reaches_a_temporary_file():
    script = (
        "import tempfile, streamlit.web.cli as c; tempfile.SpooledTemporaryFile.rollover = None; c.main()"
    )
    command = (sys.executable, "-c", script, "run", str(ROOT / "app.py"))
    with serve(command) as strict, visitor(strict.url) as me:
        me.open("restore")
        answer = me.upload("Your scan", "large.npy", ec.to_npy(np.zeros((600, 600))))
    assert "After" in answer.pictures


def test_a_departed_visitors_upload_is_freed():
    script = """
import streamlit.web.cli
from pages.common import memory, uploads
memory.SECONDS_TO_COLLECTION = 0.2
uploads.Held.__del__ = lambda _: print("Freed", flush=True)
streamlit.web.cli.main()"""
    command = (sys.executable, "-c", script, "run", str(ROOT / "app.py"), "--server.disconnectedSessionTTL=1")
    with serve(command) as server:
        with visitor(server.url) as first:
            first.open("restore")
            first.upload("Your scan", "mine.npy", ec.to_npy(np.eye(20)))
            first.open("", SMALL)
        for _ in range(30):
            with visitor(server.url) as later:
                later.open("", SMALL)
            time.sleep(0.5)
            if "Freed" in server.log():
                break
        assert "Freed" in server.log()


def test_work_stops_when_its_visitor_leaves(server):
    """Left running, this sweep would keep every worker busy for many minutes."""
    process = psutil.Process(server.pid)
    with visitor(server.url) as me:
        me.open("", SMALL)
        me.ask("parameters", "iterations=1000&size=384&wavelet=db8")
        assert any(process.cpu_percent(0.5) > 40 for _ in range(60))
        time.sleep(1)
    assert any(process.cpu_percent(0.5) < 5 for _ in range(60))


def test_the_noisiest_view_fits_in_its_budget(server):
    query = "size=384&sigma=0.1&ista_beta=1e-9&irl1_beta=1e-9&wlp_beta=1e-9&nw4_beta=1e-9&eriwsta_beta=1e-9"
    with visitor(server.url) as me:
        answer = me.open("", f"{query}&plus=true&wiener=true&show=errors&image=head&iterations=20")
    assert len(answer.pictures) == 9
    assert answer.size < 1.5e6
