"""The layout and the lines that all figures share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .style import line

Figure = dict[str, Any]
NEUTRAL = line("Truth").colour


def axis(title: str, log: bool = False, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "font": {"size": 15}, "standoff": 14},
        "tickfont": {"size": 14},
        "automargin": True,
        "ticklabelstandoff": 0,
        **({"type": "log", "exponentformat": "power"} if log else {}),
        **more,
    }


def figure(traces: Sequence[Mapping[str, Any]], height: int = 340, **layout: Any) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 14}}
    shared = {"height": height, "margin": {"l": 64, "r": 10, "t": 30, "b": 0}, "legend": legend}
    # Unless a figure asks for zoom, a finger on it scrolls the page.
    return {"data": list(traces), "layout": {**shared, "dragmode": False, **layout}}


def curve(
    name: str, y: ArrayLike, x: ArrayLike | None = None, style: str = "", **more: Any
) -> dict[str, Any]:
    """A line in the colour and dash of the method `style`, or else `name`."""
    look = line(style or name)
    trace = {"type": "scatter", "mode": "lines", "name": name, "y": np.asarray(y, np.float32)}
    trace["line"] = {"color": look.colour, "dash": look.dash, "width": 2.5}
    return trace | ({} if x is None else {"x": np.asarray(x, np.float32)}) | more
