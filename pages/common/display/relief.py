"""A landscape in 3D, or two cuts through it in a browser that has no WebGL."""

from typing import Any

from eriwsta_core.checks import Array

from .charts import chart
from .landscape import Grid, cuts, solid

# Only the browser knows which it can draw, so it is sent both.
_CHOOSER = """<style>.no-3d .st-key-solid, html:not(.no-3d) .st-key-cuts { display: none; }</style>
<script>window.has3d ??= !!document.createElement("canvas").getContext("webgl");
document.documentElement.classList.toggle("no-3d", !window.has3d);</script>"""


def relief(grid: Grid, surface: Array, where: Any) -> None:
    holder = where.container(gap=None)
    holder.html(_CHOOSER, unsafe_allow_javascript=True)
    chart(solid(grid, surface), "solid", holder)
    chart(cuts(grid, surface), "cuts", holder)
