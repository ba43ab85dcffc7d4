"""Convergence curves and profiles."""

from collections.abc import Mapping

import numpy as np

from eriwsta_core.checks import Array

from .figures import Figure, axis, curve, figure


def mae_curves(histories: Mapping[str, tuple[Array, Array]], iterations: int) -> Figure:
    traces = [curve(name, errors) for name, (_, errors) in histories.items()]
    return _against_iteration(traces, axis("MAE (intensity)", hoverformat=".5f"), iterations)


def cost_curves(histories: Mapping[str, tuple[Array, Array]], iterations: int, normalised: bool) -> Figure:
    """Normalised, each cost runs from 1 at its start to 0 at its last iteration."""
    traces = [curve(name, _unit(cost) if normalised else cost) for name, (cost, _) in histories.items()]
    share = axis("Fall in cost still to come", log=True, range=[-3.2, 0.1], dtick=1, tickformat=".1~%")
    y = share if normalised else axis("Cost", log=True)
    return _against_iteration(traces, y | {"hoverformat": ".4g"}, iterations)


def profile(
    lines: Mapping[str, Array],
    along: str,
    quantity: str,
    styles: Mapping[str, str] = {},
    limits: tuple[float, float] | None = None,
) -> Figure:
    """Lines of pixel values. `styles` names the method whose look a line takes, where that is not its own."""
    traces = [curve(name, values, style=styles.get(name, "")) for name, values in lines.items()]
    for trace in traces:
        trace["line"]["width"] = 3.5 if trace["name"] == "Truth" else 1.8
    y = axis(quantity, hoverformat=".4g", range=limits)
    return figure(
        traces, 290, xaxis=axis(f"{along} (pixels)"), yaxis=y, dragmode="zoom", hovermode="x unified"
    )


def profiles(
    truth: Array, images: Mapping[str, Array], row: int, column: int, residual: bool
) -> list[Figure]:
    """The horizontal and the vertical profile of the truth and of `images`."""
    figures = []
    for at, along in (
        (np.s_[row], f"Position along row {row}"),
        (np.s_[:, column], f"Position down column {column}"),
    ):
        base = truth[at] if residual else 0
        lines = {name: image[at] - base for name, image in {"Truth": truth, **images}.items()}
        figures.append(profile(lines, along, "Image − truth" if residual else "Intensity"))
    return figures


def _against_iteration(traces: list[dict], y: dict, iterations: int) -> Figure:
    return figure(traces, xaxis=axis("Iteration", range=[0, iterations]), yaxis=y, hovermode="x unified")


def _unit(cost: Array) -> Array:
    return (cost - cost[-1]) / ((cost[0] - cost[-1]) or 1.0) if cost.size else cost
