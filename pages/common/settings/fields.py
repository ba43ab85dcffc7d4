"""Every setting that a control or a URL can change: its label, its help and the values it may take.

These bounds are also what limits the work that one visitor can ask for.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

from eriwsta_core import METHODS, Method
from eriwsta_core.paper.claims import READING_LABELS
from eriwsta_core.presets import PAPER_PIXELS
from pages.common.display.style import SYMBOLS
from pages.common.widgets.boards import Control


def decades(low: int, high: int) -> tuple[float, ...]:
    """Ten round values a decade, nearly even on a logarithmic scale, from 10^low to 10^high."""
    steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    return (*(float(f"{step}e{decade}") for decade in range(low, high) for step in steps), float(f"1e{high}"))


def _evenly(low: float, high: float, step: float) -> tuple[float, ...]:
    return tuple(round(low + index * step, 6) for index in range(round((high - low) / step) + 1))


def _menu(label: str, help: str, options: Mapping, value: Any = None, kind: str = "menu") -> Control:
    first = next(iter(options)) if value is None else value
    return Control(kind, "", label, help, first, options=options, labelled=kind != "segments")


def _slider(label: str, help: str, stops: Sequence[float], bounds: Any = None, value: Any = None) -> Control:
    return Control("slider", "", label, help, value, tuple(stops), bounds, previewed=True)


_segments = partial(_menu, kind="segments")
_switch = partial(_menu, options={False: "Off", True: "On"}, kind="toggle")


def _parameter(kind: type[Method], name: str) -> Control:
    label = f"{kind.__name__} {SYMBOLS.get(name, name)}"
    if name == "p":
        stops = (1e-10, 1e-5, 1e-3, 1e-2, *_evenly(0.05, 1.0, 0.05))
        return _slider(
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
    return _slider(f"{label} ({role})", text, decades(low - 2, high + 1), (1e-10, 1e10))


def parameter_key(method: str, name: str) -> str:
    return f"{method.lower()}_{name}"


# Nine lossless panels of pure noise at 384² still fit in 1.5 MB.
SIZES = (64, 128, 192, 256, 384)
#: A run with few views costs as much as views × size² pixels.
LARGEST_FROM_VIEWS = 256
WAVELETS = ("haar", "db2", "db4", "db8", "sym4", "sym8", "coif1", "coif3")
BLURS = {"box": "Box", "gaussian": "Gaussian", "disc": "Disc (out of focus)", "motion": "Motion"}
#: The presets that come from the paper's tables, and so suit only its problem, and the note under each.
PRINTED_PRESETS = {
    "paper": "The paper has two readings. This is the printed one; press Columns for the other.",
    "columns": "A hypothesis: the paper's weights summed to 1 in each column. β times the number of columns "
    "gives that to about 0.2%. Paper is the printed reading.",
}
_POWERS = tuple(float(f"1e{decade}") for decade in range(-10, 11))
_NARROW = "Narrow the range for a finer grid. The paper's is 1e-10 to 1e10."
_RIVALS = {name: name for name in METHODS if name != "ERIWSTA"}
_GREYS = _evenly(0.0, 1.0, 0.01)

#: Each method's parameters, by key, as the method's name and the parameter's.
PARAMETERS = {
    parameter_key(name, f.name): (name, f.name) for name, kind in METHODS.items() for f in fields(kind)
}

#: What decides a result. The defaults are in `values.py`.
_EXPERIMENT = {
    "problem": _segments(
        "Problem",
        "Undo a blur, as the paper does, or rebuild a slice from a CT scan with too few views.",
        {"blur": "Blur", "views": "Few views"},
    ),
    "image": _menu(
        "Image",
        "The true image, scaled to [0, 1]. Each method tries to get it back from what was measured.",
        {
            "phantom": "Shepp-Logan phantom",
            "head": "Real CT: head",
            "spine": "Real CT: spine",
            "upload": "Your scan",
        },
    ),
    "sigma": _slider(
        "Noise σ", "The standard deviation of the noise added after the blur.", (0.0, *decades(-4, -1))
    ),
    "views": _slider(
        "Views",
        "How many directions the slice is seen from. Filtered back-projection needs about one for each pixel "
        "across.",
        (4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 90, 128, 180),
    ),
    "arc": _slider("Arc (°)", "The views are spread evenly over this angle.", range(60, 181, 10)),
    "noise": _slider(
        "Noise σ (of the largest ray)",
        "The standard deviation of the noise in the sinogram, as a share of its largest value.",
        (0.0, *decades(-4, -1)),
    ),
    "iterations": _slider(
        "Iterations",
        "How many shrinkage steps each method takes. The paper takes 100.",
        tuple(dict.fromkeys(int(stop) for stop in decades(0, 3))),
    ),
    "blur": _menu("Blur", "The shape of the blur. The paper's is a 5 × 5 box.", BLURS),
    "box": _slider("Box side (pixels)", "Each pixel becomes the mean of a square this wide.", range(1, 16)),
    "gaussian": _slider("Gaussian σ (pixels)", "The standard deviation of the blur.", _evenly(0.3, 4.0, 0.1)),
    "disc": _slider(
        "Disc radius (pixels)", "Each point spreads over a disc this large.", _evenly(1.0, 7.0, 0.5)
    ),
    "motion": _slider("Motion length (pixels)", "Each point smears along a line this long.", range(2, 22)),
    "angle": _slider("Motion angle (degrees)", "Anticlockwise from the horizontal.", range(0, 181, 5)),
    "size": _menu(
        "Size (pixels)",
        "The image's longer side. Real slices are averaged down to it, and never enlarged.",
        {size: str(size) for size in SIZES},
    ),
    "seed": _slider("Seed", "Picks the noise. The same seed gives the same noise.", range(100), (0, 2**32)),
    "start": _menu(
        "Start from", "The first guess.", {"observed": "The observed image, or FBP", "zero": "Zero"}
    ),
    "wavelet": _menu(
        "Wavelet", "The basis in which the image is taken to be sparse.", {w: w for w in WAVELETS}
    ),
    "levels": _slider("Wavelet levels", "How many times the coarse band is split again.", range(1, 6)),
    "accelerate": _switch(
        "FISTA momentum", "Carry on in the last step's direction, unless that raises the cost."
    ),
    "preset": _segments(
        "Preset",
        "Tuned: each method's best from an equal search. Paper: the values in the paper's tables. Columns: "
        "the same, as if ERIWSTA's weights summed to 1 in each column, which may be what the authors ran.",
        {"tuned": "Tuned", "paper": "Paper", "columns": "Columns"},
    ),
    **{key: _parameter(METHODS[method], name) for key, (method, name) in PARAMETERS.items()},
}
#: How results are shown. A `value` is a default, and an empty one stands for the image's own.
VIEW = {
    "show": _segments(
        "Show", "The images, or each one minus the truth.", {"images": "Images", "errors": "Errors"}
    ),
    "window": _slider(
        "Grey window",
        "The values drawn black and white. Narrow it to bring out faint detail.",
        _GREYS,
        value=(),
    ),
    "plus": _switch(
        "ERIWSTA+", "Not from the paper: entropy weights on a better frame, tuned without the truth."
    ),
    "wiener": _switch("Wiener", "Not from the paper: the classic linear filter, tuned against the truth."),
    "cost": _segments(
        "Cost", "As a share of its start, or as it is.", {"normalised": "Normalised", "raw": "Raw"}
    ),
    "profile": _segments(
        "Profiles", "Values, or each minus the truth.", {"values": "Values", "residual": "Residual"}
    ),
    "magnify": _switch(
        "Magnify", "Open each profile on the stretch where the methods differ most.", value=True
    ),
    "row": _slider("Row", "The row of the horizontal profile.", range(SIZES[-1])),
    "column": _slider("Column", "The column of the vertical profile.", range(SIZES[-1])),
    "closeup": _switch("Close-up", "Zoom in on the image's finest detail."),
    "part": _segments(
        "Part",
        "The method's equations, exercises on them, or a plan for a class.",
        {"equations": "Equations", "exercises": "Exercises", "plan": "Lesson plan"},
    ),
    "rival": _segments("Rival", "Whose sliders are shown below.", _RIVALS, "IRL1"),
    "method": _segments("Method", "The method to look at.", {name: name for name in METHODS}, "ERIWSTA"),
    "beta_range": _slider("β range", _NARROW, _POWERS, value=(1e-10, 1e10)),
    "second_range": _slider("γ or δ range", _NARROW, _POWERS, value=(1e-10, 1e10)),
    "paper_sigma": _segments("Noise", "The paper's two levels.", {1e-2: "σ = 0.01", 1e-3: "σ = 0.001"}),
    "reading": _segments("Reading", "How the five methods are run in the figures below.", READING_LABELS),
    "verdicts": _switch(
        "Show the verdicts", "Hide them, and the findings, to let a class vote first.", value=True
    ),
    "step": _slider("Step", "The step of the lesson that is under way, or 0 for none.", range(100), value=0),
    "exercise": _slider("Exercise", "The exercise that is being tried, or 0 for none.", range(100), value=0),
}
FIELDS = _EXPERIMENT | VIEW
