"""Print to any terminal: with no control codes from a file, and no error for a character that it lacks."""

from __future__ import annotations

import codecs
import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from ..scans.model import printable

_PLAIN = {"×": "x", "²": "^2", "…": "...", "°": " degrees", "−": "-", "µ": "u", "σ": "sigma"}


def _spell_out(error: Any) -> tuple[str, int]:
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(each) or ascii(each)[1:-1] for each in lacking), error.end


codecs.register_error("eriwsta", _spell_out)


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """Have standard output and error spell out what their encoding lacks."""
    with contextlib.ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors="eriwsta")
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    with contextlib.suppress(OSError):  # The reader of a pipe, such as `head`, may have left.
        stream.reconfigure(errors=errors)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print to standard error, or to `stream`, above the progress bar if there is one."""
    from tqdm import tqdm

    tqdm.write("\n".join(printable(line, 1000) for line in text.split("\n")), stream or sys.stderr)
