"""The Restore page's pictures."""

import numpy as np

from eriwsta_core import Scan
from pages.common.display.panels import GREY, VIRIDIS, Panel, Scale, error_scale
from pages.common.display.style import short

from .results import Result


def pictures(scan: Scan, result: Result, window: tuple[float, float]) -> list[Panel]:
    """Before, after, their difference on a scale of three times the noise or more, and the noise."""
    after, found = result.restoration.image, result.restoration.noise
    removed, unit = scan.pixels[0] - after, scan.units and f" ({scan.units})"
    shown = Scale(scan.units or "Value", *window, GREY[::-1] if scan.inverted else GREY)
    limit = float(short(max(3 * result.noise.before if result.noise else 0, error_scale([removed]).high), 2))
    loudest = float(short(np.quantile(found[found > 0], 0.995) * 1.1, 2)) if found.any() else 1.0
    return [
        Panel.of("Before", shown, [scan.pixels[0]]),
        Panel.of("After", shown, [after]),
        Panel.of("Removed", Scale(f"Before − after{unit}", -limit, limit), [removed]),
        Panel.of("Noise found", Scale(f"σ{unit}", 0, loudest, VIRIDIS), [found]),
    ]
