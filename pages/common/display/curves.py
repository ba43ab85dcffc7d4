"""Convergence curves, for our own `plot`, and profiles, as ECharts options.

Streamlit updates an ECharts chart in place, where it builds a Plotly chart anew at every change.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from eriwsta_core.checks import Array

from .figures import Figure
from .style import line

#: Each method's cost and MAE at every iteration.
Histories = Mapping[str, tuple[Array, Array]]
NONE: Histories = MappingProxyType({})
FONT = {"fontSize": 13}


def mae_curves(histories: Histories, iterations: int, before: Histories = NONE) -> Figure:
    """`before` holds earlier curves, which are drawn faintly."""
    now, faint = ({name: errors for name, (_, errors) in each.items()} for each in (histories, before))
    return _against_iteration(now, faint, iterations, "MAE")


def cost_curves(
    histories: Histories, iterations: int, normalised: bool, before: Histories = NONE, legend: bool = True
) -> Figure:
    """Normalised, each cost is a share of its start, so no point depends on where the run was stopped."""
    now, faint = (
        {
            name: cost / (cost[0] or 1) if normalised and cost.size else cost
            for name, (cost, _) in each.items()
        }
        for each in (histories, before)
    )
    return _against_iteration(now, faint, iterations, "Cost ÷ its start" if normalised else "Cost", legend)


def profile(
    lines: Mapping[str, Array],
    along: str,
    quantity: str,
    styles: Mapping[str, str] = {},
    limits: tuple[float, float] | None = None,
    stretch: tuple[int, int] | None = None,
) -> Figure:
    """Lines of pixel values, over a strip that shows the whole of the first and sets the stretch in view.

    `styles` names the method whose look a line takes, where that is not its own. `stretch` is the first and
    the last pixel to open on.
    """
    drawn = [
        series(name, values, styles.get(name, name), 3.5 if name == "Truth" else 2)
        for name, values in lines.items()
    ]
    length = max(map(len, lines.values()))
    first, last = stretch or (0, length - 1)
    y = axis(quantity)
    if limits:
        y |= {"min": float(limits[0]), "max": float(limits[1])}
        y["axisLabel"] = FONT | {"showMinLabel": False, "showMaxLabel": False}
    figure = plot(drawn, f"{along} (pixels)", length, y, "%.4g")
    figure["grid"]["bottom"] += 38
    strip = {"type": "slider", "height": 28, "bottom": 6, "brushSelect": False, "showDetail": False}
    return figure | {"dataZoom": [strip | {"startValue": first, "endValue": last}]}


def profiles(
    truth: Array, images: Mapping[str, Array], row: int, column: int, residual: bool, magnified: bool = True
) -> list[Figure]:
    """The horizontal and the vertical profile of the truth and of `images`."""
    figures = []
    for at, along in ((np.s_[row], f"Along row {row}"), (np.s_[:, column], f"Down column {column}")):
        base = truth[at] if residual else 0
        lines = {name: image[at] - base for name, image in {"Truth": truth, **images}.items()}
        stretch = widest_gap(np.array([image[at] for image in images.values()])) if magnified else None
        figures.append(profile(lines, along, "Image − truth" if residual else "Intensity", stretch=stretch))
    return figures


def widest_gap(lines: Array) -> tuple[int, int]:
    """The first and the last pixel of the stretch, a tenth of their length, where `lines` differ most."""
    length = lines.shape[1]
    side = min(length, max(length // 10, 12))
    # The taper puts the difference in the middle of the stretch, rather than at its end.
    first = int(np.convolve(np.ptp(lines, axis=0), np.hanning(side + 2)[1:-1], "valid").argmax())
    return first, first + side - 1


def _against_iteration(
    now: Mapping[str, Array], faint: Mapping[str, Array], iterations: int, quantity: str, legend: bool = True
) -> Figure:
    # A longer run from before shows its tail, but may not squeeze the present one into a corner.
    length = min(max([iterations + 1, *map(len, faint.values())]), 2 * iterations + 1)
    drawn = [
        {"name": name, "values": _five_digits(values[:length]), "faint": group is faint}
        | {"css": line(name).css, **line(name)._asdict()}
        for group in (faint, now)
        for name, values in group.items()
    ]
    every = np.concatenate([[], *now.values(), *faint.values()])
    log = bool(every.size and every.max() > 20 * every.min() > 0)
    return {"curves": drawn, "quantity": quantity, "last": length - 1, "log": log, "legend": legend}


def series(name: str, values: Array, style: str, width: float = 2.5) -> dict[str, Any]:
    look = line(style)
    return {
        "type": "line",
        "id": name,
        "name": name,
        "data": _five_digits(values),
        "color": look.colour,
        "lineStyle": {"width": width, "type": list(look.dashes) or "solid"},
        "symbol": "none",
        "emphasis": {"disabled": True},
    }


def _five_digits(values: Array) -> list[float | None]:
    """Numbers that are short in JSON. What is not finite leaves a gap."""
    values = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(4 - np.floor(np.log10(np.abs(values))), -300, 22)
        return np.where(np.isfinite(values), np.round(values * scale) / scale, np.array(None)).tolist()


def axis(title: str, kind: str = "value") -> dict[str, Any]:
    name = {"name": title, "nameLocation": "middle", "nameGap": 50, "nameTextStyle": {"fontSize": 14}}
    return {"type": kind, "scale": True, "splitNumber": 4, "axisLabel": FONT, **name}


def plot(drawn: list[dict[str, Any]], along: str, length: int, y: dict[str, Any], form: str) -> Figure:
    x = axis(along, "category") | {"data": list(range(length)), "boundaryGap": False, "nameGap": 26}
    key = {"top": 0, "left": "center", "itemWidth": 20, "itemGap": 8, "padding": [4, 0], "textStyle": FONT}
    return {
        "series": drawn,
        "xAxis": x,
        "yAxis": y,
        "grid": {"left": 68, "right": 16, "top": 36, "bottom": 44, "outerBoundsMode": "none"},
        "legend": key | {"type": "scroll", "itemStyle": {"opacity": 0}},
        "tooltip": {"trigger": "axis", "valueFormatter": form, "confine": True},
        "animation": False,
    }
