"""One colour and dash for each method, everywhere, and how numbers are written."""

import itertools
from typing import NamedTuple


class Line(NamedTuple):
    colour: str
    dashes: tuple[int, ...] = ()  # Lengths in pixels, drawn and skipped in turn. Empty is solid.

    @property
    def css(self) -> str:
        """A CSS background that draws a sample of the line."""
        ends = list(itertools.accumulate(self.dashes or (1,)))
        stops = (f"{'transparent' if i % 2 else self.colour} 0 {end}px" for i, end in enumerate(ends))
        return f"repeating-linear-gradient(90deg, {', '.join(stops)})"


# Okabe and Ito's colour-blind-safe palette, less the black and yellow that each vanish in one theme.
LINES = {
    "ISTA": Line("#1580C4", (12, 4)),
    "IRL1": Line("#009E73", (3, 3)),
    "WLP": Line("#E69F00", (10, 3, 3, 3)),
    "NW4": Line("#CC79A7", (6, 6)),
    "ERIWSTA": Line("#D55E00"),
    "ERIWSTA+": Line("#56B4E9", (18, 3)),
    "Wiener": Line("#8F7FD6", (2, 2, 2, 8)),
    "Truth": Line("#8A8F98"),
    "Observed": Line("#8A8F98", (2, 4)),
    "FBP": Line("#8A8F98", (2, 4)),
}
#: The optional methods that are not from the paper, by the key of their switch.
EXTRAS = {"plus": "ERIWSTA+", "wiener": "Wiener"}
SYMBOLS = {"beta": "β", "gamma": "γ", "delta": "δ", "p": "p"}


def line(name: str) -> Line:
    return LINES.get({"Before": "Truth", "After": "ERIWSTA+"}.get(name, name), LINES["Observed"])


def short(value: float, digits: int = 4) -> str:
    """A number as people write it: 0.004, 1500, 2.5e-7."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def describe(parameters: dict[str, float]) -> str:
    """Parameters as "β 1500, γ 0.034", breaking only at the commas."""
    return ", ".join(f"{SYMBOLS.get(name, name)}\u00a0{short(value)}" for name, value in parameters.items())


def signed(change: float, decimals: int) -> str:
    """A change with an arrow for its sign: ▲ 0.0012. One too small to show still says which way it went."""
    arrow, least = "▲" if change > 0 else "▼", 10.0**-decimals
    return f"{arrow}\u00a0{'<' * (abs(change) < least / 2)}{max(abs(change), least):.{decimals}f}"
