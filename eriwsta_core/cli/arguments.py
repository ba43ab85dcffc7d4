"""Take arguments as people type them, and as shells that expand nothing pass them on."""

import argparse
import glob
import os
import re
from collections.abc import Sequence
from typing import NoReturn

from ..scans import Limits
from ..scans.formats import SUPPORTED
from ..scans.model import printable


class Parser(argparse.ArgumentParser):
    """A parser with the arguments that name an input."""

    def __init__(self, command: str, description: str, epilog: str | None = None) -> None:
        style = argparse.RawDescriptionHelpFormatter
        usage = f"eriwsta {command} INPUT [INPUT ...] {'-o OUTPUT ' * (command == 'restore')}[options]"
        super().__init__(f"eriwsta {command}", usage, description, epilog, formatter_class=style)
        add = self.add_argument_group("the input").add_argument
        add("input", metavar="INPUT", nargs="+", help=f"{SUPPORTED}; or a DICOMDIR")
        add("--series", help="which series, as eriwsta info lists them; 2.1+2.2 or all joins several")
        add("--axis", help="which axis of a 3-D array runs across its slices: 0, 1 or 2; or colour")
        for name, most in vars(Limits()).items():
            add(f"--{name.replace('_', '-')}", type=int, default=most, metavar="N", help=f"default: {most}")

    def error(self, message: str) -> NoReturn:
        super().error(printable(message, 1000))


def parse(parser: Parser, arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments, with `input` expanded and the `limits` gathered."""
    # argparse would take -160,5 for a flag, but not once a space comes before it.
    negative = re.compile(r"-[0-9]*,[0-9]+|-[0-9.]+e-?[0-9]+")
    spaced = [f" {each}" if negative.fullmatch(each) else each for each in arguments]
    options = parser.parse_intermixed_args(spaced)
    options.input = [match for typed in options.input for match in _matches(path(typed))]
    options.limits = Limits(**{name: getattr(options, name) for name in vars(Limits())})
    return options


def real(text: str) -> float:
    """A number with a decimal point or comma."""
    tidy = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", tidy):
        readings = f"{tidy.replace(',', '')} or {tidy.replace(',', '.')}"
        raise argparse.ArgumentTypeError(f"{tidy} could be {readings}; write one of those")
    try:
        return float(tidy.replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{tidy!r} is not a number") from None


def path(text: str) -> str:
    """Expand ~, and drop the quotes that cmd leaves in 'scan.dcm' and after "folder\\"."""
    return text if os.path.lexists(text) else os.path.expanduser(re.sub(r"^'(.+)'$|\"$", r"\1", text))  # noqa: PTH111


def _matches(pattern: str) -> list[str]:
    if os.path.lexists(pattern) or not re.search(r"[*?[]", pattern):
        return [pattern]
    # Brackets are more often part of a folder's name than a set of characters.
    for spelling in (pattern.replace("[", "[[]"), pattern):
        if found := sorted(glob.glob(spelling, recursive=True)):  # noqa: PTH207
            return found
    raise ValueError(f"{printable(pattern)}: There is no such file or folder, and none matches it.")
