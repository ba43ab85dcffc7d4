"""MAE over a method's parameters: as a curve, a heat map, a surface in 3D, and two cuts through that."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from eriwsta_core.checks import Array

from .figures import NEUTRAL, Figure, axis, curve, figure
from .style import SYMBOLS, short

Grid = Mapping[str, Sequence[float]]
Index = tuple[int, ...]
HEIGHT = 440


def lowest(surface: Array) -> Index | None:
    """The index of the lowest MAE that is known so far."""
    known = np.isfinite(surface).any()
    return tuple(map(int, np.unravel_index(np.nanargmin(surface), surface.shape))) if known else None


def flat(
    name: str,
    grid: Grid,
    surface: Array,
    observed: float,
    chosen: Sequence[float] = (),
    baseline: str = "Observed",
    points: bool = True,
) -> Figure:
    """A heat map over two parameters, or a curve over one. Its points carry their values for clicks.

    `observed` is the MAE to beat, and `baseline` names the image that has it. `chosen` is a point to ring:
    its parameters, then its MAE. A sketch can go without its `points`, most of the browser's work.
    """
    symbols = [SYMBOLS.get(parameter, parameter) for parameter in grid]
    known = np.argwhere(np.isfinite(surface))
    labels = [
        ", ".join(f"{s} {short(values[i])}" for s, values, i in zip(symbols, grid.values(), at, strict=True))
        + f"<br>MAE {surface[tuple(at)]:.5f}"
        for at in known
    ]

    def place(indices: Any) -> dict[str, Any]:
        axes = [[values[at[k]] for at in indices] for k, values in enumerate(grid.values())]
        return {
            "x": axes[0],
            "y": axes[1] if len(axes) > 1 else [float(surface[tuple(at)]) for at in indices],
        }

    def markers(indices: Any, marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        steady = {"unselected": {"marker": {"opacity": marker.get("opacity", 1)}}}
        return {"type": "scatter", "mode": "markers", **place(indices), "marker": marker, **steady, **more}

    x = axis(symbols[0], log=True, range=_extent(grid, 0))
    if surface.ndim == 1:
        ends = next(iter(grid.values()))
        traces = [curve(name, **place(known)), curve(baseline, [observed] * 2, [ends[0], ends[-1]])]
        y = axis("MAE (intensity)", log=True)
    else:
        edges = [np.logspace(*_extent(grid, k), num=side + 1) for k, side in enumerate(surface.shape)]
        traces = [{"type": "heatmap", "x": edges[0], "y": edges[1], **_coloured(surface)}]
        y = axis(symbols[1], log=True, range=_extent(grid, 1))
    traces = [trace | {"hoverinfo": "skip"} for trace in traces]

    values = list(zip(*place(known).values(), strict=True))
    hover = {"text": labels, "hoverinfo": "text", "customdata": values, "showlegend": False}
    if points:
        traces.append(markers(known, {"size": 16, "symbol": "square", "opacity": 0}, **hover))
    outline = {"color": "#000", "width": 1.5}
    if best := lowest(surface):
        star = {"symbol": "star", "size": 17, "color": "#fff", "line": outline}
        traces.append(markers([best], star, name="Minimum", hoverinfo="skip"))
    if chosen:
        ring = {"symbol": "circle-open", "size": 24, "color": "#e4002b", "line": {"width": 3}}
        traces.append(markers([], ring, name="In use", hoverinfo="skip", x=chosen[:1], y=chosen[1:2]))
    return figure(traces, HEIGHT, xaxis=x, yaxis=y, showlegend=True, hovermode="closest")


def solid(grid: Grid, surface: Array) -> Figure:
    """The same surface in 3D, with every axis logarithmic."""
    (x_name, x), (y_name, y) = ((SYMBOLS.get(n, n), np.log10(values)) for n, values in grid.items())
    colours = _coloured(surface)
    traces = [{"type": "surface", "x": x, "y": y, **colours, "showscale": False, "hoverinfo": "skip"}]
    if best := lowest(surface):
        at = {"x": [x[best[0]]], "y": [y[best[1]]], "z": [np.log10(surface[best] + 1e-12)]}
        marker = {"size": 6, "color": "#e4002b", "symbol": "diamond"}
        traces.append({"type": "scatter3d", "mode": "markers", "name": "Minimum", **at, "marker": marker})
    look = {"gridcolor": NEUTRAL, "showbackground": False, "tickfont": {"size": 12}}
    ticks = {key: colours["colorbar"][key][1:] for key in ("tickvals", "ticktext")}
    scene = {
        "xaxis": {"title": {"text": f"log₁₀ {x_name}"}, **look},
        "yaxis": {"title": {"text": f"log₁₀ {y_name}"}, **look},
        "zaxis": {"title": {"text": "MAE"}, **look, **ticks},
        "camera": {"eye": {"x": 2.0, "y": -1.15, "z": 1.1}, "center": {"x": 0, "y": 0, "z": -0.2}},
        "aspectmode": "manual",
        "aspectratio": {"x": 1, "y": 1, "z": 0.7},
    }
    return figure(
        traces,
        HEIGHT - 60,  # The scene's size follows its height, and must fit a phone's width.
        scene=scene,
        dragmode="turntable",
        showlegend=True,
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
    )


def cuts(grid: Grid, surface: Array) -> Figure:
    """The MAE along each of a surface's parameters, with the other at its best."""
    first, second = lowest(surface) or (0, 0)
    (one, ones), (other, others) = ((SYMBOLS.get(name, name), values) for name, values in grid.items())
    traces = [
        curve(f"Along {one}, at {other} = {short(others[second])}", surface[:, second], ones, "ERIWSTA"),
        curve(f"Along {other}, at {one} = {short(ones[first])}", surface[first], others, "Observed"),
    ]
    return figure(traces, HEIGHT, xaxis=axis(f"{one} or {other}", log=True), yaxis=axis("MAE", log=True))


def _extent(grid: Grid, which: int) -> tuple[float, float]:
    """An axis's ends in decades, half a step beyond its first and last value."""
    logs = np.log10(list(grid.values())[which])
    half = (logs[-1] - logs[0]) / max(logs.size - 1, 1) / 2 or 0.5
    return logs[0] - half, logs[-1] + half


def _coloured(surface: Array) -> dict[str, Any]:
    """log MAE and its colour bar. A point that is not yet known shows the nearest one that is."""
    known = np.isfinite(surface)
    if not known.any():
        return {"z": surface.T, "showscale": False, "colorbar": {"tickvals": [], "ticktext": []}}
    nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
    z = np.log10(surface[tuple(nearest)] + 1e-12).T
    ticks = np.linspace(z.min(), z.max(), 5)
    bar = {"title": {"text": "MAE"}, "tickvals": ticks, "ticktext": [short(10**t, 3) for t in ticks]}
    return {"z": z, "colorscale": "Viridis", "colorbar": bar | {"thickness": 12, "tickfont": {"size": 13}}}
