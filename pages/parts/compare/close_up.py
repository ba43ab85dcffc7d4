"""Where to look closely, to tell the methods apart."""

import numpy as np
from scipy.ndimage import gaussian_filter

from pages.common.display.viewer import CloseUp
from pages.common.settings.values import Settings

THREE_ELLIPSES = CloseUp(0.8, 0.49, 5, "the three small ellipses")


def close_up(settings: Settings) -> CloseUp:
    """In a real slice, the part with the most fine detail. Only the truth decides, so sliders leave it be."""
    if settings["image"] == "phantom":
        return THREE_ELLIPSES
    truth = settings.experiment.truth
    detail = np.abs(truth - gaussian_filter(truth, 1.5))
    # Capped, so that many small structures count for more than one strong edge.
    detail = np.minimum(detail, np.quantile(detail, 0.9))[::4, ::4]
    density = gaussian_filter(detail, np.divide(detail.shape, 16), mode="constant")
    down, across = (np.array(np.unravel_index(density.argmax(), density.shape)) + 0.5) / density.shape
    return CloseUp(float(down), float(across), 4, "the finest detail")
