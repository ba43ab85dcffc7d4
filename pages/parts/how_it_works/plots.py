"""The plots that follow a slider, as ECharts options, which the browser updates in place."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eriwsta_core import soft
from eriwsta_core.checks import Array
from eriwsta_core.shrinkage import Response
from pages.common.display.curves import axis, plot, series
from pages.common.display.figures import Figure
from pages.common.display.style import line

from .films import MAGNITUDES

SHARES = {"min": 0, "max": 1, "interval": 0.5}


def soft_threshold(threshold: float) -> Figure:
    z = np.array([-1, -threshold, threshold, 1])
    lines = [_line("Unchanged", z, z, "Observed"), _line("soft(z, t)", z, soft(z, threshold), "ERIWSTA")]
    return _over(lines, axis("Coefficient z"), axis("After shrinking"))


def response_curves(responses: Mapping[str, Response]) -> list[Figure]:
    """Three plots, for one above another. The first two reach two decades below every curve's top."""
    figures = []
    for part, title in enumerate(("log₁₀ threshold", "log₁₀ penalty", "Share kept")):
        values, y = np.array([each[part] for each in responses.values()]), axis(title) | SHARES
        if part < 2:
            values = np.log10(values + 1e-30)
            y = axis(title) | {"min": np.floor(values.max(axis=1).min()) - 2}
        lines = [_line(name, MAGNITUDES, each, name) for name, each in zip(responses, values, strict=True)]
        figures.append(_over(lines, axis("Coefficient magnitude |x|", "log"), y))
    return figures


def toy_bars(magnitudes: Array, weights: Array, name: str) -> Figure:
    bars = {"type": "bar", "name": name, "data": weights.round(2).tolist(), "color": line("ERIWSTA").colour}
    x = axis("Coefficient magnitude |x|", "category") | {"data": [f"{each:g}" for each in magnitudes]}
    labels = {"label": {"show": True, "position": "top", "color": "inherit"}}
    return _over([bars | labels], x, axis("Weight w") | SHARES)


def _line(name: str, x: Array, y: Array, style: str) -> dict[str, Any]:
    return series(name, np.column_stack([x, y]), style)


def _over(drawn: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any]) -> Figure:
    return plot(drawn, "", 0, y, "%.3g") | {"xAxis": x | {"nameGap": 26}}
