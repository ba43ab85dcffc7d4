"""Print to any terminal: with no control codes from a file, and no error for a character that it lacks."""

import sys
from typing import TextIO

from tqdm import tqdm

from ..scans.model import printable

_PLAIN = {"×": "x", "²": "^2", "…": "...", "°": " degrees", "−": "-", "µ": "u", "σ": "sigma"}


def say(text: str, stream: TextIO | None = None) -> None:
    """Print to standard error, or to `stream`, above the progress bar if there is one."""
    stream = stream or sys.stderr
    shown = "\n".join(printable(line, 1000) for line in text.split("\n"))
    lacking = {ord(each) for each in set(shown) if not each.encode(stream.encoding or "utf-8", "ignore")}
    spelt = {code: _PLAIN.get(chr(code), ascii(chr(code))[1:-1]) for code in lacking}
    tqdm.write(shown.translate(spelt), stream)
