"""Compare's pictures, and where in them to look closely."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy  # Its parts load on first use, which the phantom is spared.

from eriwsta_core.checks import Array
from pages.common.display.panels import Panel, comparison, sinogram_panel
from pages.common.display.viewer import CloseUp
from pages.common.server.runs import Observation, Run
from pages.common.settings.values import Settings

THREE_ELLIPSES = CloseUp(0.8, 0.49, 5, "the three small ellipses")


def shown(settings: Settings, runs: Sequence[Run]) -> list[tuple[Panel, Array]]:
    """Each panel with the exact values behind it: the truth, any sinogram, and then the runs."""
    truth, first = settings.experiment.truth, runs[0]
    panels = comparison(truth, runs, settings["window"], settings["show"] == "errors")
    pictures = list(zip(panels, [truth, *(run.image for run in runs)], strict=True))
    if isinstance(first, Observation) and first.sinogram is not None:
        pictures.insert(1, (first.once("Sinogram", partial(sinogram_panel, first.sinogram)), first.sinogram))
    return pictures


def close_up(settings: Settings) -> CloseUp:
    """In a real slice, the part with the most fine detail. Only the truth decides, so sliders leave it be."""
    if settings["image"] == "phantom":
        return THREE_ELLIPSES
    truth = settings.experiment.truth
    detail = np.abs(truth - scipy.ndimage.gaussian_filter(truth, 1.5))
    # Capped, so that many small structures count for more than one strong edge.
    detail = np.minimum(detail, np.quantile(detail, 0.9))[::4, ::4]
    density = scipy.ndimage.gaussian_filter(detail, np.divide(detail.shape, 16), mode="constant")
    down, across = (np.array(np.unravel_index(density.argmax(), density.shape)) + 0.5) / density.shape
    return CloseUp(float(down), float(across), 4, "the finest detail")
