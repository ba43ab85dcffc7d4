"""How a radiologist expects to see a slice: which way up, and whether the CT windows suit it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The screen's right and down in DICOM's axes, for sagittal, coronal and axial slices, and their sides.
_SCREENS = (
    ([[0, 1, 0], [0, 0, -1]], "APSI"),
    ([[1, 0, 0], [0, 0, -1]], "RLSI"),
    ([[1, 0, 0], [0, 1, 0]], "RLAP"),
)


@dataclass(frozen=True)
class View:
    """The flips and quarter turns that put a slice the right way up. By default it stays as stored."""

    #: What then lies to the left, right, top and bottom, such as "RLAP"; or "" if that is not known.
    sides: str = ""
    #: Rows and columns change places, and so do their spacings.
    is_transposed: bool = False
    #: After that, -1 reverses the order of the rows, and of the columns.
    steps: tuple[int, int] = (1, 1)

    def turn(self, image: NDArray) -> NDArray:
        """Turn the last two axes of a slice, a stack or a mask. Nothing is copied or resampled."""
        image = image.swapaxes(-1, -2) if self.is_transposed else image
        return image[..., :: self.steps[0], :: self.steps[1]]


def radiological(orientation: tuple[float, ...] | None) -> View:
    """The nearest standard view of a slice whose rows and columns run along DICOM's `orientation`."""
    directions = np.reshape(orientation or (0.0,) * 6, (2, 3))
    if not (normal := np.cross(*directions)).any():
        return View()
    screen, sides = _SCREENS[abs(normal).argmax()]
    likeness = directions @ np.transpose(screen)
    is_transposed = bool(abs(likeness[::-1]).trace() > abs(likeness).trace())
    right, down = (likeness[::-1] if is_transposed else likeness).diagonal()
    return View(sides, is_transposed, (-1 if down < 0 else 1, -1 if right < 0 else 1))


def looks_hounsfield(values: NDArray) -> bool:
    """Whether values gather at air's -1000 and water's 0, with fewer between and hardly any below air."""
    values = values.ravel()[:: values.size // 2**18 | 1]
    if values.min() < -1100:  # Scanners fill the corners with a value far below air.
        values = values[values > values.min()]
    below, air, _, between, _, water = np.histogram(values, [-np.inf, -1300, -750, -650, -350, -200, 200])[0]
    # Counts are weighed against `between` by their ranges' widths. Among small values, -999 marks a gap.
    is_peaked = air > max(3 * between, values.size / 100) and water > max(1.5 * between, values.size / 200)
    return bool(is_peaked and below < values.size / 20 and np.ptp(values[abs(values) <= 200]) > 20)
