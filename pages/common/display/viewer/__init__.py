"""A grid of images with linked zoom, a frame player and a movable marker, all run in the browser."""

from collections.abc import Sequence
from typing import NamedTuple

from pages.common.display.components import mount
from pages.common.display.panels import Panel
from pages.common.display.style import short, signed


class CloseUp(NamedTuple):
    """A part to look at closely: its centre, as shares of the height and the width, and what it shows."""

    y: float
    x: float
    zoom: float
    subject: str
    open: bool | None = None  # The setting "closeup", where the button is tied to it.


def viewer(
    key: str,
    panels: Sequence[Panel],
    *,
    columns: int | None = None,
    frames: Sequence[str] = (),
    start: int = 0,
    marker: tuple[int, int] | None = None,
    keys: Sequence[str] = ("row", "column"),
    wipe: bool = False,
    pixel_aspect: float = 1.0,
    close_up: CloseUp | None = None,
    sides: Sequence[str] | None = None,
    hint: str = "",
) -> None:
    """Show `panels`, which are of one size unless they stand apart.

    With `wipe` there are four, and the first two share a place.
    `frames` labels the steps of the player, which opens at `start`. `marker` draws a row and a column, and
    a click moves the controls with `keys` to those of a pixel. `pixel_aspect` is a pixel's width over height.
    `close_up` gets a button of its own. `sides` are letters for the top, right, bottom and left of each
    picture. `hint` takes the place of the hint on zooming.
    """
    scales = list(dict.fromkeys(panel.scale for panel in panels))
    header = {
        "panels": [
            vars(p)
            | {"scale": scales.index(p.scale), "change": signed(p.change, 4) if p.change else ""}
            | {"pngs": None, "sizes": [*map(len, p.pngs)]}
            for p in panels
        ],
        "scales": [vars(s) | {"low": short(s.low), "high": short(s.high)} for s in scales],
        "columns": columns or len(panels),
        "frames": list(frames),
        "wipe": wipe,
        "start": start,
        "marker": marker,
        "keys": keys,
        "closeUp": close_up and close_up._asdict(),
        "pixelAspect": pixel_aspect,
        "sides": sides,
        "hint": hint,
    }
    pngs = b"".join(png for panel in panels for png in panel.pngs)  # Base64 would add a third to every view.
    mount("display/viewer", key, header, pngs)
