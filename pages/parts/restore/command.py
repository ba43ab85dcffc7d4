"""The `eriwsta restore` command that gives the pixels on the page."""

import re
import shlex

import numpy as np

from eriwsta_core.scans.model import printable
from eriwsta_core.scans.writing.outputs import FORMATS
from eriwsta_core.series import default_format

from .request import Request, Source

MOST_NAMES = 4
FOLDER = "FOLDER"  # It stands for the files of an upload that has too many to name.


def arguments(source: Source, request: Request, format: str, window: tuple[float, float]) -> list[str]:
    """The command's words. `format` is that of a series' files, and `window` counts only for PNG."""
    inputs = [_path(name) for name, _ in source.files] if len(source.files) <= MOST_NAMES else [FOLDER]
    words = ["eriwsta", "restore", *inputs, "-o"]
    if len(source.reader) == 1:
        words += [f"restored{FORMATS[default_format(source.reader)][0]}"]
    else:
        words += ["restored", "--format", format]
        words += ["--window", *map(_number, window)] if format == "png" else []
    for flag, value in (("--series", source.series), ("--axis", source.axis)):
        if value is not None:
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]

    usual = {"strength": 1.0, "grain": 0.0}
    if request.settings:
        words += ["--settings", _path(request.settings.name)]
        usual = {name: getattr(request.settings.value.recipe, name) for name in usual}
    elif request.psf or request.blur_text != "none":
        words += ["--blur", _path(request.psf.name) if request.psf else request.blur_text]
    for name in usual:
        if getattr(request, name) != usual[name]:
            words += [f"--{name}", _number(getattr(request, name))]
    return words


def quoted(words: list[str], windows: bool) -> str:
    """One line for a POSIX shell or for PowerShell, in which no word can act as anything but text."""
    return " ".join((_for_powershell if windows else shlex.quote)(printable(word, 1000)) for word in words)


def _for_powershell(word: str) -> str:
    if re.fullmatch(r"[\w./:-]+", word):
        return word
    if not re.search(r'[$`%"“”„]|\\$', word):
        return f'"{word}"'  # This form suits the Command Prompt too.
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"


def _path(name: str) -> str:
    """A file's name that cannot be taken for a flag, a home folder or a blur."""
    return name if re.fullmatch(r"\w[^:]*\.\w+", name) else f"./{name}"


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")  # An exponent would pass for a flag after a minus.
