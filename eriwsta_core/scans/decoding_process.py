"""The decoding process, in which every file is parsed and decoded.

Native decoders can abort on corrupt data, and parsers quote tag values in warnings and logs. Here a crash
costs one slice, and all output is discarded. It opens no input itself, but asks its parent for bytes
over a pipe. It serves all of its parent's threads in turn, starts on demand and stops when idle. It is a
plain subprocess, so nothing is forked and the host's ``__main__`` is not imported again.
"""

import atexit
import contextlib
import faulthandler
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any

from .finding.sources import File
from .model import ScanError
from .stream import open_stream

IDLE_SECONDS = 15.0
#: A call is stopped after this long, and this long again for every few million pixels.
PATIENCE_SECONDS = 60.0

# The first path finds this very package, even if the parent has since changed its folder.
_START = """
import sys
sys.path[:] = sys.argv[1:]
import eriwsta_core
del sys.path[0]
from eriwsta_core.scans.decoding_process import serve
serve()
"""
#: By process id, since a fork must share neither its parent's pipes nor its lock.
_decoders: dict[int, "_Decoder"] = {}


def call(function: str, *arguments: Any, file: File | None = None, pixels: int = 0) -> Any:
    """Run "module.function" of this package in the process, with `file` opened as its first argument."""
    decoder = _decoders.setdefault(os.getpid(), _Decoder())
    seconds = PATIENCE_SECONDS * (1 + pixels / 4e6)
    return decoder.call((seconds, IDLE_SECONDS, function, arguments, file.size if file else None), file)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


class _Decoder:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def call(self, request: tuple[Any, ...], file: File | None) -> Any:
        with self.lock:
            if self.process and self.process.returncode is not None:  # It was idle for long.
                self.stop()
            # An earlier file may have harmed a used process, so only a new one's crash counts.
            for _ in range(2 if self.process else 1):
                with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
                    kind, value = self._exchange(request, file)
                    if kind == "error":
                        raise ScanError(value)
                    return value
        raise ScanError("The image data is corrupt: the decoder crashed on it.")

    def _exchange(self, request: tuple[Any, ...], file: File | None) -> tuple[str, Any]:
        process = self.process or self._start()
        assert process.stdin and process.stdout
        deadline = time.monotonic() + 0.9 * (seconds := request[0])
        try:
            _send(process.stdin, request)
            while (reply := pickle.load(process.stdout))[0] == "read":
                assert file
                try:
                    data: bytes | str = file.read_at(*reply[1])
                except ScanError as error:
                    data = str(error)
                _send(process.stdin, data)
            return reply
        except BaseException as error:
            self.stop()
            if isinstance(error, Exception) and time.monotonic() > deadline:
                return "error", f"The file is probably corrupt: reading it took over {seconds:.0f} seconds."
            raise

    def _start(self) -> subprocess.Popen[bytes]:
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *map(str, [Path(__file__).parents[2], *sys.path])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            assert process.stdout
            # Start-up hooks may print before the process has the pipe to itself.
            if not any(line.endswith(b"ready\n") for line in process.stdout):
                raise OSError("it ended at once")
        except OSError as error:
            raise RuntimeError(f"The process that reads scans could not be started: {error}") from error
        atexit.register(self.stop)
        threading.Thread(target=process.wait, daemon=True).start()  # It ends itself, and must be reaped.
        self.process = process
        return process

    def stop(self) -> None:
        process, self.process = self.process, None
        if process and _decoders.get(os.getpid()) is self:  # A fork inherits its parent's call at exit.
            atexit.unregister(self.stop)
            with contextlib.suppress(OSError), process:
                process.kill()


def serve() -> None:
    """Answer the parent's calls until it closes the pipe. This is the process's main loop."""
    # pydicom would import GDCM wherever it is installed, and that breaks beside any folder named "dl".
    sys.modules["gdcm"] = None  # type: ignore[assignment]
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A core dump would put the scan on disk.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    replies.write(b"ready\n")
    replies.flush()
    while requests.peek(1):
        seconds, idle_seconds, *request = pickle.load(requests)
        # Each timer replaces the last, and ends the process even while native code is stuck.
        faulthandler.dump_traceback_later(seconds, exit=True)
        _send(replies, _answer(requests, replies, *request))
        faulthandler.dump_traceback_later(idle_seconds, exit=True)


def _answer(
    requests: IO[bytes], replies: IO[bytes], function: str, arguments: tuple[Any, ...], size: int | None
) -> tuple[str, Any]:
    def read_at(offset: int, count: int) -> bytes:
        _send(replies, ("read", (offset, count)))
        if isinstance(data := pickle.load(requests), str):
            raise ScanError(data)
        return data

    if size is not None:
        arguments = (open_stream(read_at, size), *arguments)
    module, name = function.rsplit(".", 1)
    try:
        return "result", getattr(importlib.import_module(f".{module}", __package__), name)(*arguments)
    except ScanError as error:
        return "error", str(error)
    except ImportError as error:
        return "error", f"This file needs the package {error.name}, which is not installed."
    except MemoryError:
        return "error", "The file is damaged, or too large for the memory that is free."
    except Exception as error:
        # The exception's own text may quote the file's tags.
        return "error", f"The file is truncated or corrupt, and cannot be decoded ({type(error).__name__})."
