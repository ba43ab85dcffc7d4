"""The modified (high-contrast) Shepp-Logan head phantom."""

import numpy as np

from .checks import Array, whole

# Intensity, half-axes, centre and tilt in degrees.
ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def shepp_logan(size: int = 256) -> Array:
    """The phantom in [0, 1], drawn from its ten ellipses at the pixel centres `linspace(-1, 1, size)`.

    >>> round(float(shepp_logan(256).sum()))
    8044
    """
    axis = np.linspace(-1, 1, whole("size", size, 2))
    x, y = axis[None, :], -axis[:, None]
    image = np.zeros((size, size))
    for intensity, width, height, x0, y0, tilt in ELLIPSES:
        cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        along, across = (x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin
        image[(along / width) ** 2 + (across / height) ** 2 <= 1] += intensity
    return np.abs(image.round(10))  # 1 − 0.8 − 0.2 is not quite 0 in binary.
