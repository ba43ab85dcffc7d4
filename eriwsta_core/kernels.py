"""Blur kernels. Each is a float64 array that sums to one."""

import math
from collections.abc import Callable

import numpy as np

from .checks import Array, number, whole

WIDEST = 1025


def box_kernel(size: int = 5) -> Array:
    """The mean of a `size` × `size` square. The paper's blur is `box_kernel(5)`."""
    size = whole("box size", size, 1, WIDEST)
    return np.full((size, size), 1 / size**2)


def gaussian_kernel(sigma: float, across: float | None = None) -> Array:
    """A Gaussian with standard deviation `sigma` pixels, cut off at 4σ as `scipy.ndimage` does.

    For pixels that are not square, `sigma` applies down the image and `across` along its rows.
    """

    def bell(width: float) -> Array:
        reach = int(4 * number("Gaussian sigma", width, high=WIDEST // 8, above=True) + 0.5)
        line = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        return line / line.sum()

    return np.outer(bell(sigma), bell(sigma if across is None else across))


def disc_kernel(radius: float) -> Array:
    """An out-of-focus disc of `radius` pixels. Pixels within half a pixel of its rim count in part."""
    radius = number("disc radius", radius, high=WIDEST // 2, above=True)
    reach = math.ceil(radius - 0.5)
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    cover = np.clip(radius + 0.5 - np.hypot(y, x), 0, 1)
    return cover / cover.sum()


def motion_kernel(length: float, angle: float = 0.0) -> Array:
    """A straight smear `length` pixels long, `angle` degrees anticlockwise from the horizontal."""
    half = (number("motion length", length, 1, WIDEST - 2) - 1) / 2
    turn = math.radians(number("motion angle", angle, -math.inf))
    reach = math.ceil(half) + 1
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    along = np.clip(x * math.cos(turn) - y * math.sin(turn), -half, half)
    cover = 1 - np.hypot(x - along * math.cos(turn), y + along * math.sin(turn))
    cover[cover < 1e-9] = 0
    cover = cover[np.ix_(cover.any(axis=1), cover.any(axis=0))]
    return cover / cover.sum()


def parse_kernel(text: str, spacing: tuple[float, float] | None = None) -> Array | None:
    """The kernel named by a text like "box:5", "gaussian:1.2", "disc:2" or "motion:9:30"; "none" is None.

    Given a scan's pixel `spacing`, a Gaussian's width may be in millimetres, as in "gaussian:0.6mm".
    """
    makers: dict[str, Callable[..., Array]] = {
        "box": box_kernel,
        "gaussian": gaussian_kernel,
        "disc": disc_kernel,
        "motion": motion_kernel,
    }
    tidy = text.strip().lower()
    if tidy == "none":
        return None
    in_mm = tidy.startswith("gaussian:") and tidy.endswith("mm")
    name, *parts = (tidy.removesuffix("mm") if in_mm else tidy).split(":")
    try:
        values = [float(part) for part in parts]
    except ValueError:
        values = []
    if name not in makers or not 1 <= len(values) <= (2 if name == "motion" else 1):
        forms = "none, box:SIZE, gaussian:SIGMA, gaussian:0.6mm, disc:RADIUS or motion:LENGTH[:ANGLE]"
        raise ValueError(f"blur must be written like {forms}, got {text!r}")
    if not in_mm:
        return makers[name](*(int(value) if value.is_integer() else value for value in values))
    if spacing is None:
        raise ValueError("the scan does not give its pixel spacing, so give the Gaussian's width in pixels")
    return gaussian_kernel(*(values[0] / step for step in spacing))
