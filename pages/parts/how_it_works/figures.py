"""Figures with a slider that moves them in the browser."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eriwsta_core import soft
from eriwsta_core.checks import Array
from eriwsta_core.shrinkage import Response
from pages.common.display.figures import NEUTRAL, Figure, axis, curve, figure
from pages.common.display.style import line

from .frames import MAGNITUDES, WeightSummary

Traces = list[dict[str, Any]]


def soft_threshold() -> Figure:
    z = np.linspace(-1, 1, 201)
    unchanged = curve("Unchanged", z, z, style="Observed")
    frames = {
        f"{t:g}": [unchanged, curve("soft(z, t)", soft(z, t), z, "ERIWSTA")] for t in np.arange(17) / 20
    }
    layout = {"xaxis": axis("Coefficient z"), "yaxis": axis("After shrinking", range=[-1.05, 1.05])}
    return _moving(frames, "0.3", "Threshold t = ", 390, **layout)


def response_curves(responses: Mapping[str, Mapping[str, Response]]) -> Figure:
    """Three plots above one another, on one axis of magnitude."""
    frames = {
        factor: [
            curve(name, values, MAGNITUDES, yaxis=y, legendgroup=name, showlegend=y == "y")
            for name, parts in by_method.items()
            for y, values in zip(("y3", "y2", "y"), parts, strict=True)
        ]
        for factor, by_method in responses.items()
    }
    highest = np.log10(max(parts.threshold.max() for parts in responses["1"].values()) + 1e-12)
    dearest = np.log10(max(parts.penalty.max() for parts in responses["1"].values()) + 1e-12)
    return _moving(
        frames,
        "1",
        "γ and δ × ",
        640,
        xaxis=axis("Coefficient magnitude |x|", log=True, dtick=1),
        yaxis3=axis("Threshold β·w", log=True, domain=[0.7, 1], range=[highest - 5, highest + 0.7], dtick=2),
        yaxis2=axis(
            "Penalty β·R", log=True, domain=[0.35, 0.65], range=[dearest - 4, dearest + 0.7], dtick=1
        ),
        yaxis=axis("Share kept", domain=[0, 0.3], range=[-0.04, 1.04], tickformat=".0%", dtick=0.5),
    )


def toy_bars(magnitudes: Array, weights: Mapping[str, tuple[Array, WeightSummary]]) -> Figure:
    frames = {
        gamma: [
            {
                "type": "bar",
                "name": f"Weights: sum {summary.total:.3f}, {summary.active:.1f} of {values.size} active",
                "x": [f"{magnitude:g}" for magnitude in magnitudes],
                "y": values,
                "texttemplate": "%{y:.2f}",
                "textposition": "outside",
                "textfont": {"size": 14},
                "marker": {"color": line("ERIWSTA").colour},
            }
        ]
        for gamma, (values, summary) in weights.items()
    }
    layout = {
        "xaxis": axis("Coefficient magnitude |x|", type="category"),
        "yaxis": axis("Weight w", range=[0, 1.1]),
    }
    return _moving(frames, "0.2", "γ = ", 390, showlegend=True, **layout)


def _moving(frames: Mapping[str, Traces], start: str, prefix: str, height: int, **layout: Any) -> Figure:
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
    slider = {
        "active": list(frames).index(start),
        "steps": [{"label": name, "method": "animate", "args": [[name], at_once]} for name in frames],
        "currentvalue": {"prefix": prefix, "font": {"size": 16}},
        "pad": {"t": 50, "b": 4},
        "font": {"size": 13},
        "bgcolor": NEUTRAL,
        "activebgcolor": line("ERIWSTA").colour,
        "bordercolor": NEUTRAL,
        "tickcolor": NEUTRAL,
        "transition": {"duration": 0},
    }
    moving = figure(frames[start], height, sliders=[slider], **layout)
    return moving | {"frames": [{"name": name, "data": traces} for name, traces in frames.items()]}
