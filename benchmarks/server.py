"""The real dashboard on a loopback port, and a real Chromium to look at it. The tests use them too."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
STREAMLIT = (sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"))


class Server(NamedTuple):
    url: str
    pid: int
    output: Path

    def log(self) -> str:
        return self.output.read_text("utf-8", errors="replace")


@contextlib.contextmanager
def serve(
    command: Sequence[str] = STREAMLIT, env: Mapping[str, str] | None = None, cwd: Path = ROOT
) -> Iterator[Server]:
    """Start a new server, and stop it afterwards. No request is made to it, so it is still cold."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    flags = ["--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"]
    # Windows cannot delete the log while the decoding process, which outlives the server, has it open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "server.log")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, *flags], cwd=cwd, env={**os.environ, **(env or {})}, stdout=output, stderr=output
            )
        server, deadline = Server(f"http://127.0.0.1:{port}", process.pid, log), time.monotonic() + 60
        try:
            while not _listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{server.log()}")
                time.sleep(0.05)
            yield server
        finally:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            process.wait()


def megabytes(pid: int) -> float:
    """The resident memory of a process and of any that it has started."""
    total, parent = 0, psutil.Process(pid)
    for process in (parent, *parent.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):
            # Until a child has begun its own program, it reports its parent's memory again.
            if process is parent or process.cmdline() != parent.cmdline():
                total += process.memory_info().rss
    return total / 1e6


def peak_megabytes() -> float:
    """The most resident memory that this process has had."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def chromium_path() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    if not (path := chromium_path()):
        raise RuntimeError("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        # Software WebGL, for the 3D surfaces on a machine with no GPU.
        yield playwright.chromium.launch(executable_path=path, args=["--enable-unsafe-swiftshader"])


def settle(page: Page, seconds: float = 120) -> None:
    """Wait until the page has drawn something and its script has stopped running."""
    page.locator("h1").wait_for(timeout=1000 * seconds)
    idle = page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]')
    for _ in range(2):
        page.wait_for_timeout(300)
        idle.wait_for(timeout=1000 * seconds)


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
