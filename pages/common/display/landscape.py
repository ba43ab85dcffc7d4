"""MAE over a method's parameters: as a curve, a heat map, a surface in 3D, and two cuts through that."""

from base64 import b64encode
from collections.abc import Mapping, Sequence

import numpy as np
import scipy  # Its parts load on first use, which Compare is spared.

from eriwsta_core.checks import Array

from .curves import Figure, axis, curve, plot, rounded
from .panels import VIRIDIS, Scale
from .style import SYMBOLS, line, short

Grid = Mapping[str, Sequence[float]]
HEIGHT = 420


def lowest(surface: Array) -> tuple[int, ...] | None:
    """The index of the lowest MAE that is known so far."""
    known = np.isfinite(surface).any()
    return tuple(map(int, np.unravel_index(np.nanargmin(surface), surface.shape))) if known else None


def flat(
    name: str, grid: Grid, surface: Array, chosen: Sequence[float], rival: tuple[str, float] = ("", 0)
) -> Figure:
    """A heat map over two parameters, or a curve over one, beside the `rival`: an image and its MAE.

    `chosen` is a point to ring: its parameters, then its MAE. Add `keys`, and a click moves those controls.
    """
    axes = [axis(SYMBOLS.get(key, key), _extent(values), log=True) for key, values in grid.items()]
    (xs, *others), marks = grid.values(), [{"name": "Chosen", "x": chosen[0], "y": chosen[1]}]
    if best := lowest(surface):
        y = others[0][best[1]] if others else float(surface[best])
        marks.append({"name": "Minimum", "x": xs[best[0]], "y": y})
    if not others:
        lines = [curve(name, surface, xs), curve(rival[0], [rival[1]] * len(xs), xs)]
        return plot(lines, axes[0], axis("MAE", log=True), height=HEIGHT, marks=marks)
    logs = _logs(surface)
    png = b64encode(Scale("", logs.min(), logs.max(), VIRIDIS).png(logs[::-1])).decode()
    low, high = (short(10**end, 3) for end in (logs.min(), logs.max()))
    key = {"low": low, "name": high, "css": f"linear-gradient(90deg, {', '.join(VIRIDIS)})"}
    cells = {"png": png, "xs": xs, "ys": others[0], "values": rounded(surface), **key}
    return plot([], axes[0], axes[1], height=HEIGHT, marks=marks, cells=cells)


def solid(grid: Grid, surface: Array) -> Figure:
    """The same surface in 3D, for Plotly, with every axis logarithmic."""
    (x_name, x), (y_name, y) = ((SYMBOLS.get(n, n), np.log10(values)) for n, values in grid.items())
    z, (across, up) = _logs(surface), lowest(surface) or (0, 0)
    colours = {"colorscale": "Viridis", "showscale": False, "hoverinfo": "skip"}
    best = {"type": "scatter3d", "name": "Minimum", "x": [x[across]], "y": [y[up]], "z": [z[up, across]]}
    marker = {"mode": "markers", "marker": {"size": 6, "color": "#e4002b", "symbol": "diamond"}}
    look = {"gridcolor": line("Truth").colour, "showbackground": False, "tickfont": {"size": 12}}
    ticks = np.linspace(z.min(), z.max(), 5)[1:]
    scene = {
        "xaxis": {"title": f"log₁₀ {x_name}", **look},
        "yaxis": {"title": f"log₁₀ {y_name}", **look},
        "zaxis": {"title": "MAE", **look, "tickvals": ticks, "ticktext": [short(10**t, 3) for t in ticks]},
        "camera": {"eye": {"x": 2.0, "y": -1.15, "z": 1.1}, "center": {"x": 0, "y": 0, "z": -0.2}},
        "aspectratio": {"x": 1, "y": 1, "z": 0.7},
    }
    layout = {"scene": scene, "showlegend": True, "legend": {"x": 0}, "margin": dict.fromkeys("lrtb", 0)}
    layout["height"] = HEIGHT - 60  # The scene's size follows its height, and must fit a phone's width.
    return {"data": [{"type": "surface", "x": x, "y": y, "z": z, **colours}, best | marker], "layout": layout}


def cuts(grid: Grid, surface: Array) -> Figure:
    """The MAE along each of a surface's parameters, with the other at its best."""
    first, second = lowest(surface) or (0, 0)
    (one, ones), (other, others) = ((SYMBOLS.get(name, name), values) for name, values in grid.items())
    lines = [
        curve(f"Along {one}, at {other} = {short(others[second])}", surface[:, second], ones, "ERIWSTA"),
        curve(f"Along {other}, at {one} = {short(ones[first])}", surface[first], others, "Observed"),
    ]
    x = axis(f"{one} or {other}", _extent(sorted({*ones, *others})), log=True)
    return plot(lines, x, axis("MAE", log=True), height=HEIGHT)


def _extent(values: Sequence[float]) -> tuple[float, float]:
    """A logarithmic axis's ends, half a step beyond its first and last value."""
    half = (values[-1] / values[0]) ** (0.5 / (len(values) - 1)) if len(values) > 1 else 10**0.5
    return values[0] / half, values[-1] * half


def _logs(surface: Array) -> Array:
    """log MAE, with the first parameter across. A point that is not yet known shows the nearest that is."""
    gaps = ~np.isfinite(surface)
    nearest = scipy.ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return np.log10(np.nan_to_num(surface[tuple(nearest)]) + 1e-12).T
