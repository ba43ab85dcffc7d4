"""Putting figures on a page."""

import itertools
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from pages.common.server.runs import Histories

from .curves import cost_curves, mae_curves
from .figures import Figure

CONFIG = {"displaylogo": False, "displayModeBar": False}


def chart(figure: Figure, key: str, where: Any = st, **options: Any) -> None:
    # Plotly's checks would take a third of a page's time. The tests run them on every figure instead.
    where.plotly_chart(go.Figure(figure, _validate=False), key=key, config=CONFIG, **options)


class LiveChart:
    """A place for a chart that may be drawn many times in one run.

    The last run's chart stays until the first drawing, where `st.empty` would blank it at once.
    """

    def __init__(self, key: str, where: Any = st) -> None:
        self._key, self._holder = key, where.container()
        self._slot: Any = None
        self._drawings = itertools.count()

    def sketch(self, figure: Figure) -> None:
        """Draw a figure that is still growing."""
        chart(figure, f"{self._key}_{next(self._drawings)}", self._place())

    def draw(self, figure: Figure, **options: Any) -> None:
        """Draw the finished figure."""
        chart(figure, self._key, self._place(), **options)

    def _place(self) -> Any:
        self._slot = self._slot or self._holder.empty()
        return self._slot


class Convergence:
    """MAE and cost against iteration, side by side."""

    def __init__(self, iterations: int, normalised: bool) -> None:
        self._iterations, self._normalised = iterations, normalised
        self._mae, self._cost = map(LiveChart, ("mae_chart", "cost_chart"), st.columns(2))

    def sketch(self, histories: Histories) -> None:
        self._mae.sketch(mae_curves(histories, self._iterations))
        self._cost.sketch(cost_curves(histories, self._iterations, self._normalised))

    def draw(self, histories: Histories) -> None:
        self._mae.draw(mae_curves(histories, self._iterations))
        self._cost.draw(cost_curves(histories, self._iterations, self._normalised))
