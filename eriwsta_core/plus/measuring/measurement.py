"""What is measured of an image, once, for everything that follows."""

import numpy as np

from ...checks import Array
from ..preparing.scaled import Scaled
from ..progress import Pulse, nothing
from .blurred_noise import blurred_noise, rounding_step
from .noise_survey import Survey


class Measurement:
    """A prepared image and its noise, from `measure`.

    Attributes
    ----------
    flat : boolean array
        The regions in which the noise was measured, as `flat_regions` gives them.
    noise : Noise
        In the units of `scaled`.
    undone : float
        The share of the blur that is safe to undo.
    """

    def __init__(self, scaled: Scaled, pulse: Pulse = nothing) -> None:
        survey = Survey(scaled.observed, scaled.missing, pulse)
        self.scaled, self.noise, self.undone = scaled, survey.noise, 1.0
        self.flat: Array = survey.regions(scaled.missing)[scaled.inner]
        if scaled.kernel is not None:
            step = rounding_step(scaled.image[~scaled.padding]) / scaled.scale
            self.noise, self.undone = blurred_noise(
                survey, scaled.observed, scaled.kernel, scaled.missing, step
            )

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        held = self.flat, self.noise.levels, *self.scaled.limits, *vars(self.scaled).values()
        return sum(each.nbytes for each in held if isinstance(each, np.ndarray))
