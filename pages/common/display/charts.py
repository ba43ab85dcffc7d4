"""Putting figures on a page. Our own `plot` draws them all but a landscape in 3D, which is Plotly's."""

from collections.abc import Mapping
from typing import Any

from eriwsta_core.checks import Array

from .components import mount
from .curves import Figure
from .landscape import Grid, cuts, solid

_CHOOSER = """<style>.no-3d .st-key-solid, html:not(.no-3d) .st-key-cuts { display: none; }</style>
<script>window.has3d ??= !!document.createElement("canvas").getContext("webgl");
document.documentElement.classList.toggle("no-3d", !window.has3d);</script>"""


def chart(figure: Figure, key: str, where: Any) -> None:
    with where:
        mount("display/plot", key, figure)


def relief(grid: Grid, surface: Array, where: Any) -> None:
    """A landscape in 3D, or two cuts through it. Only the browser knows if it has WebGL, so it gets both."""
    holder = where.container(gap=None)
    holder.html(_CHOOSER, unsafe_allow_javascript=True)
    holder.plotly_chart(solid(grid, surface), key="solid", config={"displayModeBar": False})
    chart(cuts(grid, surface), "cuts", holder)


class LiveCharts:
    """A place for charts that may be drawn many times in one run, as they grow.

    The last run's stay until the first drawing, where `st.empty` would blank them at once.
    """

    def __init__(self, where: Any) -> None:
        self._where, self._sketches = where, 0
        self._slot: Any = None

    def draw(self, figures: Mapping[str, Figure], finished: bool = True) -> None:
        if not finished:
            self._slot, self._sketches = self._slot or self._where.empty(), self._sketches + 1
        place = self._slot.container() if self._slot else self._where
        for key, figure in figures.items():  # A run may use a key only once.
            chart(figure, key if finished else f"{key}_{self._sketches}", place)
