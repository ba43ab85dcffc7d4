"""A grid of images with linked zoom, a frame player and a movable marker, all run in the browser."""

from collections.abc import Sequence
from dataclasses import dataclass

from pages.common.display.components import mount
from pages.common.display.panels import Panel
from pages.common.display.style import short, signed


@dataclass(frozen=True)
class CloseUp:
    """A part to look at closely: its centre, as shares of the height and the width, and what it shows."""

    y: float
    x: float
    zoom: float
    subject: str


@dataclass(frozen=True)
class Gallery:
    """Panels, which are of one size unless they stand apart, and how to show them."""

    panels: Sequence[Panel]
    frames: Sequence[str] = ()  # The labels of the player's steps.
    start: int = 0  # The frame to open at.
    columns: int | None = None  # By default, there is one row.
    marker: tuple[int, int] | None = None  # A row and a column to draw.
    keys: Sequence[str] = ("row", "column")  # Those of the controls that a click then moves.
    wipe: bool = False  # There are four panels, and the first two share a place.
    pixel_aspect: float = 1.0  # A pixel's width over its height.
    close_up: CloseUp | None = None  # It gets a button, which moves the setting "closeup".
    close: bool = False  # That setting.
    sides: Sequence[str] | None = None  # Letters for the top, right, bottom and left of each picture.
    hint: str = ""  # It takes the place of the hint on zooming.

    @property
    def size(self) -> int:
        return sum(len(png) for panel in self.panels for png in panel.pngs)


def viewer(key: str, gallery: Gallery) -> None:
    scales = list(dict.fromkeys(panel.scale for panel in gallery.panels))
    panels = [
        vars(p)
        | {"scale": scales.index(p.scale), "change": signed(p.change, 4) if p.change else ""}
        | {"pngs": None, "sizes": [*map(len, p.pngs)]}
        for p in gallery.panels
    ]
    bars = [vars(scale) | {"low": short(scale.low), "high": short(scale.high)} for scale in scales]
    pngs = b"".join(png for p in gallery.panels for png in p.pngs)  # Base64 would add a third to every view.
    mount("display/viewer", key, vars(gallery) | {"panels": panels, "scales": bars}, pngs)
