"""Every setting that a control or a URL can change: its label, its help and the values it may take.

These bounds are also what limits the work that one visitor can ask for.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from eriwsta_core import METHODS, Method
from eriwsta_core.paper.claims import READING_LABELS
from eriwsta_core.presets import PAPER_PIXELS
from pages.common.display.style import SYMBOLS


@dataclass(frozen=True)
class Choice:
    """One of a few values. `options` gives the label of each."""

    label: str
    help: str
    options: Mapping[Any, str]

    def parse(self, text: str) -> Any:
        return next((value for value in self.options if str(value).lower() == text.lower()), None)


@dataclass(frozen=True)
class Number:
    """A slider that stops at `stops`. A URL or a search may give any value within `bounds`."""

    label: str
    help: str
    stops: tuple[float, ...]
    bounds: tuple[float, float] | None = None

    def parse(self, text: str) -> float | None:
        low, high = self.bounds or (self.stops[0], self.stops[-1])
        try:
            value = type(self.stops[-1])(text)
        except ValueError:
            return None
        return value if low <= value <= high else None


@dataclass(frozen=True)
class Window:
    """Two grey levels in [0, 1], written "low,high"."""

    label: str
    help: str

    def parse(self, text: str) -> tuple[float, float] | None:
        try:
            low, high = (round(float(part), 2) for part in text.split(","))
        except ValueError:
            return None
        return (low, high) if 0 <= low <= high <= 1 else None


@dataclass(frozen=True)
class Span(Number):
    """A slider with two thumbs, written "low,high"."""

    def parse(self, text: str) -> Any:
        ends = [Number.parse(self, part) for part in text.split(",")]
        return tuple(ends) if len(ends) == 2 and ends[0] and ends[1] and ends[0] <= ends[1] else None


def decades(low: int, high: int) -> tuple[float, ...]:
    """Ten round values a decade, nearly even on a logarithmic scale, from 10^low to 10^high."""
    steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    return (*(float(f"{step}e{decade}") for decade in range(low, high) for step in steps), float(f"1e{high}"))


def _evenly(low: float, high: float, step: float) -> tuple[float, ...]:
    return tuple(round(low + index * step, 6) for index in range(round((high - low) / step) + 1))


def _switch(label: str, text: str) -> Choice:
    return Choice(label, text, {False: "Off", True: "On"})


def _parameter(kind: type[Method], name: str) -> Number:
    label = f"{kind.__name__} {SYMBOLS.get(name, name)}"
    if name == "p":
        stops = (1e-10, 1e-5, 1e-3, 1e-2, *_evenly(0.05, 1.0, 0.05))
        return Number(
            label, "The penalty's exponent. Near 0 the penalty becomes a logarithm, like IRL1's.", stops
        )
    role, text = {
        "beta": ("strength", "More removes more noise, and more detail with it."),
        "gamma": (
            "temperature",
            "Coefficients well above γ are spared. A large γ treats all alike, as ISTA does.",
        ),
        "delta": ("offset", "Keeps the weight of a zero coefficient finite. More evens out the weights."),
    }.get(name, ("", "A parameter of this method."))
    unit = kind.beta_unit(PAPER_PIXELS) if name == "beta" else 1
    low, high = (round(math.log10(end * unit)) for end in kind.search.get(name, (1e-3, 1e3)))
    return Number(f"{label} ({role})", text, decades(low - 2, high + 1), (1e-10, 1e10))


def parameter_key(method: str, name: str) -> str:
    return f"{method.lower()}_{name}"


# Nine lossless panels of pure noise at 384² still fit in 1.5 MB.
SIZES = (64, 128, 192, 256, 384)
#: A run with few views costs as much as views × size² pixels.
LARGEST_FROM_VIEWS = 256
WAVELETS = ("haar", "db2", "db4", "db8", "sym4", "sym8", "coif1", "coif3")
BLURS = {"box": "Box", "gaussian": "Gaussian", "disc": "Disc (out of focus)", "motion": "Motion"}
#: The presets that come from the paper's tables, and so suit only its problem.
PRINTED_PRESETS = ("paper", "columns")
_POWERS = tuple(float(f"1e{decade}") for decade in range(-10, 11))
_NARROW = "Narrow the range for a finer grid. The paper's is 1e-10 to 1e10."
_LINES = tuple(range(SIZES[-1]))

#: Each method's parameters, by key, as the method's name and the parameter's.
PARAMETERS = {
    parameter_key(name, f.name): (name, f.name) for name, kind in METHODS.items() for f in fields(kind)
}

FIELDS: dict[str, Any] = {
    "problem": Choice(
        "Problem",
        "Undo a blur, as the paper does, or rebuild a slice from a CT scan with too few views.",
        {"blur": "Blur", "views": "Few views"},
    ),
    "image": Choice(
        "Image",
        "The true image, scaled to [0, 1]. Each method tries to get it back from what was measured.",
        {
            "phantom": "Shepp-Logan phantom",
            "head": "Real CT: head",
            "spine": "Real CT: spine",
            "upload": "Your scan",
        },
    ),
    "sigma": Number(
        "Noise σ", "The standard deviation of the noise added after the blur.", (0.0, *decades(-4, -1))
    ),
    "views": Number(
        "Views",
        "How many directions the slice is seen from. Filtered back-projection needs about one for each pixel "
        "across.",
        (4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 90, 128, 180),
    ),
    "arc": Number("Arc (°)", "The views are spread evenly over this angle.", tuple(range(60, 181, 10))),
    "noise": Number(
        "Noise σ (of the largest ray)",
        "The standard deviation of the noise in the sinogram, as a share of its largest value.",
        (0.0, *decades(-4, -1)),
    ),
    "iterations": Number(
        "Iterations",
        "How many shrinkage steps each method takes. The paper takes 100.",
        tuple(dict.fromkeys(int(stop) for stop in decades(0, 3))),
    ),
    "blur": Choice("Blur", "The shape of the blur. The paper's is a 5 × 5 box.", BLURS),
    "box": Number(
        "Box side (pixels)", "Each pixel becomes the mean of a square this wide.", tuple(range(1, 16))
    ),
    "gaussian": Number("Gaussian σ (pixels)", "The standard deviation of the blur.", _evenly(0.3, 4.0, 0.1)),
    "disc": Number(
        "Disc radius (pixels)", "Each point spreads over a disc this large.", _evenly(1.0, 7.0, 0.5)
    ),
    "motion": Number(
        "Motion length (pixels)", "Each point smears along a line this long.", tuple(range(2, 22))
    ),
    "angle": Number("Motion angle (degrees)", "Anticlockwise from the horizontal.", tuple(range(0, 181, 5))),
    "size": Choice(
        "Size (pixels)",
        "The image's longer side. Real slices are averaged down to it, and never enlarged.",
        {size: str(size) for size in SIZES},
    ),
    "seed": Number(
        "Seed", "Picks the noise. The same seed gives the same noise.", tuple(range(100)), (0, 2**32)
    ),
    "start": Choice(
        "Start from", "The first guess.", {"observed": "The observed image, or FBP", "zero": "Zero"}
    ),
    "wavelet": Choice(
        "Wavelet", "The basis in which the image is taken to be sparse.", {w: w for w in WAVELETS}
    ),
    "levels": Number("Wavelet levels", "How many times the coarse band is split again.", tuple(range(1, 6))),
    "accelerate": _switch(
        "FISTA momentum", "Carry on in the last step's direction, unless that raises the cost."
    ),
    "preset": Choice(
        "Preset",
        "Tuned: each method's best from an equal search. Paper: the values in the paper's tables. Columns: "
        "the same, as if ERIWSTA's weights summed to 1 in each column, which may be what the authors ran.",
        {"tuned": "Tuned", "paper": "Paper", "columns": "Columns"},
    ),
    **{key: _parameter(METHODS[method], name) for key, (method, name) in PARAMETERS.items()},
    "show": Choice(
        "Show", "The images, or each one minus the truth.", {"images": "Images", "errors": "Errors"}
    ),
    "window": Window("Grey window", "The values drawn black and white. Narrow it to bring out faint detail."),
    "plus": _switch(
        "ERIWSTA+", "Not from the paper: entropy weights on a better frame, tuned without the truth."
    ),
    "wiener": _switch("Wiener", "Not from the paper: the classic linear filter, tuned against the truth."),
    "cost": Choice(
        "Cost", "As a share of its start, or as it is.", {"normalised": "Normalised", "raw": "Raw"}
    ),
    "profile": Choice(
        "Profiles", "Values, or each minus the truth.", {"values": "Values", "residual": "Residual"}
    ),
    "magnify": _switch("Magnify", "Open each profile on the stretch where the methods differ most."),
    "row": Number("Row", "The row of the horizontal profile.", _LINES),
    "column": Number("Column", "The column of the vertical profile.", _LINES),
    "closeup": _switch("Close-up", "Zoom in on the image's finest detail."),
    "part": Choice(
        "Part",
        "The method's equations, exercises on them, or a plan for a class.",
        {"equations": "Equations", "exercises": "Exercises", "plan": "Lesson plan"},
    ),
    "method": Choice("Method", "The method to look at.", {name: name for name in METHODS}),
    "beta_range": Span("β range", _NARROW, _POWERS),
    "second_range": Span("γ or δ range", _NARROW, _POWERS),
    "paper_sigma": Choice("Noise", "The paper's two levels.", {1e-2: "σ = 0.01", 1e-3: "σ = 0.001"}),
    "reading": Choice("Reading", "How the five methods are run in the figures below.", READING_LABELS),
    "verdicts": _switch("Show the verdicts", "Hide them, and the findings, to let a class vote first."),
    "step": Number("Step", "The step of the lesson that is under way, or 0 for none.", tuple(range(100))),
    "exercise": Number("Exercise", "The exercise that is being tried, or 0 for none.", tuple(range(100))),
}
