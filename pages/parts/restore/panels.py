"""The Restore page's pictures."""

from eriwsta_core import Scan
from eriwsta_core.checks import Array
from pages.common.display.panels import GREY, Panel, Scale, error_scale
from pages.common.display.style import short


def before_and_after(
    scan: Scan, after: Array, window: tuple[float, float], noise: float | None
) -> list[Panel]:
    """A slice, its restoration, and their difference on a scale of at least three times the noise."""
    removed, unit = scan.pixels[0] - after, scan.units or "Value"
    shown = Scale(unit, *window, GREY[::-1] if scan.inverted else GREY)
    limit = float(short(max(3 * (noise or 0), error_scale([removed]).high), 2))
    return [
        Panel.of("Before", shown, [scan.pixels[0]]),
        Panel.of("After", shown, [after]),
        Panel.of("Removed", Scale(f"Before − after{scan.units and ' (HU)'}", -limit, limit), [removed]),
    ]
