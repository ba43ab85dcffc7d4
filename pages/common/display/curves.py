"""Figures for our own `plot`: its axes and curves, and with them convergence and profiles."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eriwsta_core.checks import Array

from .style import line

Figure = dict[str, Any]
#: Each method's cost and MAE at every iteration.
Histories = Mapping[str, tuple[Array, Array]]


def plot(curves: Sequence[Figure], x: Figure, y: Figure, **more: Any) -> Figure:
    """`more` may give a `height`, `legend=False`, a profile's `stretch`, and what `landscape.flat` adds."""
    return {"curves": curves, "x": x, "y": y, **more}


def axis(title: str, ends: ArrayLike | None = None, log: bool = False, whole: bool = False) -> Figure:
    """A vertical axis with no `ends` fits its curves. A `whole` one has ticks at whole numbers only."""
    return {"title": title, "range": None if ends is None else rounded(ends), "log": log, "whole": whole}


def curve(name: str, y: ArrayLike, x: ArrayLike | None = None, style: str = "", **more: Any) -> Figure:
    """A line in the colour and dash of the method `style`, or else `name`. By default `x` counts from 0."""
    look, points = line(style or name), {"values": rounded(y), "xs": None if x is None else rounded(x)}
    return {"name": name, "css": look.css, **look._asdict(), **points, **more}


def rounded(values: ArrayLike) -> list[Any]:
    """Numbers to five digits, which are short in JSON. What is not finite is left out of a curve."""
    values = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(4 - np.floor(np.log10(np.abs(values))), -300, 22)
        return np.where(np.isfinite(values), np.round(values * scale) / scale, np.array(None)).tolist()


def convergence(now: Histories, iterations: int, normalised: bool, before: Histories) -> list[Figure]:
    """The MAE and the cost against the iteration. `before` holds earlier curves, which are drawn faintly.

    Normalised, each cost is a share of its start, so no point depends on where the run was stopped.
    """
    # A longer run from before shows its tail, but may not squeeze the present one into a corner.
    last = min(max([iterations, *(len(cost) - 1 for cost, _ in before.values())]), 2 * iterations)
    figures = []
    for part, title in ((1, "MAE"), (0, "Cost ÷ its start" if normalised else "Cost")):
        drawn, every = [], np.empty(0)
        for group in (before, now):
            for name, history in group.items():
                values = history[part][: last + 1]
                if normalised and part == 0 and values.size:
                    values = values / (values[0] or 1)
                drawn.append(curve(name, values, faint=group is before))
                every = np.append(every, values)
        log = bool(every.size and every.max() > 20 * every.min() > 0)
        figures.append(plot(drawn, axis("Iteration", (0, last), whole=True), axis(title, log=log)))
    return figures


def profiles(
    images: Mapping[str, Array], row: int, column: int, residual: bool = False, magnified: bool = False
) -> list[Figure]:
    """The horizontal and the vertical profile of `images`, of which the first is the truth or the original.

    A strip under each shows the whole line, and sets the stretch in view.
    """
    figures = []
    for at, along in ((np.s_[row], f"Along row {row}"), (np.s_[:, column], f"Down column {column}")):
        lines = np.array([image[at] for image in images.values()])
        drawn = list(map(curve, images, lines - lines[0] if residual else lines))
        ends = 0, lines.shape[1] - 1
        x, y = axis(f"{along} (pixels)", ends, whole=True), axis("Image − truth" if residual else "Intensity")
        figures.append(plot(drawn, x, y, stretch=widest_gap(lines[1:]) if magnified else ends))
    return figures


def widest_gap(lines: Array) -> tuple[int, int]:
    """The first and the last pixel of the stretch, a tenth of their length, where `lines` differ most."""
    length = lines.shape[1]
    side = min(length, max(length // 10, 12))
    # The taper puts the difference in the middle of the stretch, rather than at its end.
    first = int(np.convolve(np.ptp(lines, axis=0), np.hanning(side + 2)[1:-1], "valid").argmax())
    return first, first + side - 1
