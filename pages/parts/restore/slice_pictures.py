"""The Restore page's pictures, turned as a radiologist expects them."""

from dataclasses import replace
from typing import Any

import numpy as np

from eriwsta_core import Scan
from pages.common.display.panels import GREY, VIRIDIS, Panel, Scale, error_scale
from pages.common.display.style import short

from .results import Result


def pictures(scan: Scan, result: Result | None, window: tuple[float, float]) -> list[Panel]:
    """Before, after, their difference on a scale of three times the noise or more, and the noise.

    Until there is a `result`, the slice stands on both sides of the wipe.
    """
    turn, unit = scan.view().turn, scan.units and f" ({scan.units})"
    shown = Scale(scan.units or "Value", *window, GREY[::-1] if scan.inverted else GREY)
    before = Panel.of("Before", shown, [turn(scan.pixels[0])])
    if not result:
        blank = Panel.of("", Scale("Restoring…", 0, 0, ("#808080",) * 2), [np.zeros((1, 1))])
        waiting = replace(before, title="After", badge="not yet restored")
        return [before, waiting, replace(blank, title="Removed"), replace(blank, title="Noise found")]
    after, found = result.restoration.image, result.restoration.noise
    removed = scan.pixels[0] - after
    limit = float(short(max(3 * result.restoration.recipe.sigma, error_scale([removed]).high), 2))
    loudest = float(short(np.quantile(found[found > 0], 0.995) * 1.1, 2)) if found.any() else 1.0
    return [
        before,
        Panel.of("After", shown, [turn(after)]),
        Panel.of("Removed", Scale(f"Before − after{unit}", -limit, limit), [turn(removed)]),
        Panel.of("Noise found", Scale(f"σ{unit}", 0, loudest, VIRIDIS), [turn(found)]),
    ]


def geometry(scan: Scan) -> dict[str, Any]:
    """The viewer's arguments for a pixel's width over its height, and for the letters at the sides."""
    view, (down, across) = scan.view(), scan.spacing or (1.0, 1.0)
    return {"pixel_aspect": down / across if view.is_transposed else across / down}
