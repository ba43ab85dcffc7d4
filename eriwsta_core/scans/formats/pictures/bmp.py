"""Read BMP files, as micro-CT scanners write their slices."""

from typing import BinaryIO

import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from ...model import Decoded, Limits, Plane
from ..pixel_values import to_grey


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe the picture from its header."""
    columns, rows = BmpImageFile(file).size
    return [Plane("BMP", (rows, columns), window=(0.0, 255.0))]


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode the picture, through its palette if that is not plain grey."""
    image = BmpImageFile(file)
    samples = np.asarray(image.convert("L" if image.mode in ("1", "L") else "RGB"))
    return to_grey(np.atleast_3d(samples)[None])
