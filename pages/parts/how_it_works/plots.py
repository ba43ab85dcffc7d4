"""The plots that follow a slider."""

from collections.abc import Mapping

import numpy as np

from eriwsta_core import soft
from eriwsta_core.shrinkage import Response
from pages.common.display.curves import Figure, axis, curve, plot

from .films import MAGNITUDES


def soft_threshold(threshold: float) -> Figure:
    z = np.arange(-50, 51) / 50
    lines = [curve("Unchanged", z, z, "Observed"), curve("soft(z, t)", soft(z, threshold), z, "ERIWSTA")]
    return plot(lines, axis("Coefficient z", (-1, 1)), axis("After shrinking"))


def response_curves(responses: Mapping[str, Response]) -> list[Figure]:
    """Three plots, for one above another. The first two reach two decades below every curve's top."""
    figures, x = [], axis("Coefficient magnitude |x|", MAGNITUDES[[0, -1]], log=True)
    for part, title in enumerate(("Threshold", "Penalty", "Share kept")):
        values = np.array([each[part] for each in responses.values()]) + 1e-20
        tops = np.log10(values.max(axis=1))
        ends = (10 ** (np.floor(tops.min()) - 2), 10 ** np.ceil(tops.max())) if part < 2 else (0, 1)
        lines = [curve(name, each, MAGNITUDES) for name, each in zip(responses, values, strict=True)]
        figures.append(plot(lines, x, axis(title, ends, log=part < 2), height=210))
    return figures
