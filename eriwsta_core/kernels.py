"""Blur kernels. Each is a float64 array that sums to one."""

import math
import re
from typing import Any

import numpy as np

from .checks import Array, number, whole

WIDEST = 1025
_NUMBER = r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
_PIXELS = "px|pixels?"
_SIZE = f"{_NUMBER}(?:{_PIXELS})?"
_MILLIMETRES = {"cm": 10.0, "mm": 1.0, "um": 1e-3}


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

    Given a scan's pixel `spacing`, a Gaussian's width may be in millimetres, as in "gaussian:0.6mm". Decimal
    commas, "disk:2", "box:5x5" (rows, then columns) and a Gaussian's bare "1.2px" are understood too.
    """
    tidy = re.sub(r"\s*([:=])\s*|(?<=[a-z])\s+(?=[0-9])", ":", text.strip().lower())
    tidy = re.sub(r"\s", "", tidy).replace("×", "x").replace("−", "-").replace("µ", "u").replace("μ", "u")
    if tidy == "none":
        return None
    if re.fullmatch(r"motion:[0-9]+,[0-9]{2,3}", tidy):
        raise ValueError(
            f"{text!r} could be one number or two: write motion:LENGTH:ANGLE, with a decimal point"
        )
    tidy = tidy.replace(",", ".")
    if match := re.fullmatch(rf"box:{_SIZE}(?:x{_SIZE})?", tidy):
        rows, columns = (whole("box size", _value(size or match[1]), 1, WIDEST) for size in match.groups())
        return np.full((rows, columns), 1 / (rows * columns))
    if match := re.fullmatch(rf"dis[ck]:{_SIZE}", tidy):
        return disc_kernel(_value(match[1]))
    if match := re.fullmatch(rf"motion:{_SIZE}(?::{_NUMBER}(?:°|deg|degrees)?)?", tidy):
        return motion_kernel(_value(match[1]), _value(match[2] or "0"))
    if (match := re.fullmatch(rf"(gauss(?:ian)?:)?{_NUMBER}({_PIXELS}|[cmu]m)?", tidy)) and (
        match[1] or match[3]
    ):
        if match[3] not in _MILLIMETRES:
            return gaussian_kernel(_value(match[2]))
        if spacing is None:
            raise ValueError(
                "the scan does not give its pixel spacing, so give the Gaussian's width in pixels"
            )
        return gaussian_kernel(*(float(match[2]) * _MILLIMETRES[match[3]] / step for step in spacing))
    forms = "none, box:SIZE, gaussian:SIGMA, gaussian:0.6mm, disc:RADIUS or motion:LENGTH[:ANGLE]"
    raise ValueError(f"blur must be written like {forms}, got {text!r}")


def _value(text: str) -> Any:
    return int(value) if (value := float(text)).is_integer() else value
