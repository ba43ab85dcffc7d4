"""Putting figures on a page."""

import itertools
import json
from contextlib import nullcontext
from typing import Any

import streamlit as st

from pages.common.internals import unchecked

from .components import mount
from .figures import Figure

CONFIG = {"displaylogo": False, "displayModeBar": False}


def chart(figure: Figure, key: str | None, where: Any = st, **options: Any) -> None:
    """Draw curves against the iteration, ECharts options or a Plotly figure."""
    if "curves" in figure:
        with nullcontext() if where is st else where:
            mount("display/plot", key, figure)
    elif "series" in figure:
        label = f"{figure['yAxis']['name']} against {figure['xAxis']['name'].lower()}"
        spec = json.dumps(figure)  # Streamlit would copy a dictionary number by number.
        where.echarts_chart(spec, key=key, renderer="svg", alt=label, **{"height": 320, **options})
    else:
        where.plotly_chart(unchecked(figure), key=key, config=CONFIG, **options)


class LiveChart:
    """A place for a Plotly chart that may be drawn many times in one run.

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
