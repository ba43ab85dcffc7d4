"""Images made ready for the viewer: lossless PNGs at their own size, each on a stated scale."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from PIL import Image

from eriwsta_core.checks import Array
from pages.common.server.runs import Run

from .style import EXTRAS, LINES, short

GREY = ("#000000", "#ffffff")
DIVERGING = ("#2166ac", "#67a9cf", "#f7f7f7", "#ef8a62", "#b2182b")
VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
LEVELS = 255  # An odd number, so that zero has a colour of its own on a diverging scale.


@dataclass(frozen=True)
class Scale:
    """Values from `low` to `high`, drawn in `colours`. Those beyond take the colour of the nearer end."""

    label: str
    low: float
    high: float
    colours: tuple[str, ...] = GREY

    def png(self, image: Array) -> bytes:
        span = max(self.high - self.low, 1e-30)
        with np.errstate(over="ignore"):
            levels = np.clip((image - self.low) / span, 0, 1) * (LEVELS - 1) + 0.5
        picture = Image.fromarray(levels.astype(np.uint8))
        picture.putpalette(_palette(self.colours))
        buffer = io.BytesIO()
        picture.save(buffer, "PNG", compress_level=2)
        return buffer.getvalue()


@dataclass(frozen=True)
class Panel:
    """A titled picture, with one PNG and one note for each frame."""

    title: str
    scale: Scale
    pngs: tuple[bytes, ...]
    notes: tuple[str, ...]
    swatch: str = ""  # A CSS background.
    badge: str = ""
    change: float = 0  # How far its MAE has just moved.
    label: str = ""  # The value of a slider that is still held.
    apart: bool = False  # Not a picture of the slice: it fills its frame, and takes no part in the zoom.

    @classmethod
    def of(cls, title: str, scale: Scale, images: Sequence[Array], notes: Sequence[str] = ("",)) -> "Panel":
        swatch = LINES[title].css if title in LINES and title not in ("Truth", "Observed", "FBP") else ""
        badge = "not from the paper" if title in EXTRAS.values() else ""
        return cls(title, scale, tuple(map(scale.png, images)), tuple(notes), swatch, badge)


def grey(window: tuple[float, float]) -> Scale:
    return Scale("Intensity", *window)


def error_scale(errors: Sequence[Array]) -> Scale:
    """One scale for all of `errors`, on which about 4% of their pixels are off the ends."""
    limit = float(np.quantile(np.abs(errors), 0.96)) or float(np.abs(errors).max()) or 1.0
    return Scale("Image − truth", -float(short(limit, 2)), float(short(limit, 2)), DIVERGING)


def comparison(truth: Array, runs: Sequence[Run], window: tuple[float, float], errors: bool) -> list[Panel]:
    """The truth, and then each run as an image or as an error map. The first run is the observation."""
    scale = error_scale([run.image - truth for run in runs]) if errors else grey(window)

    def panel(run: Run) -> Panel:
        return Panel.of(run.name, scale, [run.image - truth if errors else run.image], [f"MAE {run.mae:.4f}"])

    original = partial(Panel.of, "Truth", grey(window), [truth], ["{} × {}".format(*truth.shape)])
    return [runs[0].once(("Truth", window), original), *(r.once(scale, partial(panel, r)) for r in runs)]


def sinogram_panel(sinogram: Array) -> Panel:
    views, bins = sinogram.shape
    scale = Scale("Ray sum", 0, float(short(sinogram.max(), 2)))
    note, axes = f"{views} × {bins}", "angle ↓  detector →"
    return Panel("Sinogram", scale, (scale.png(sinogram),), (note,), badge=axes, apart=True)


@cache
def _palette(colours: tuple[str, ...]) -> bytes:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    along = np.linspace(0, len(stops) - 1, LEVELS)
    channels = [np.interp(along, range(len(stops)), channel) for channel in stops.T]
    return np.column_stack(channels).round().astype(np.uint8).tobytes()
