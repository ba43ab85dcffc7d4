"""What is measured of an image, once: the scale of its noise, and the noise at that scale."""

import numpy as np

from ...checks import Array
from ..noise import PERIOD, Noise
from ..preparing.padding import fill, find_padding, looks_noisy
from ..preparing.scaled import Scaled
from ..progress import Pulse, nothing
from ..scales import ONE, Scale, Split, nearest, resize, smaller
from .blurred_noise import blurred_noise
from .noise_survey import Survey

# Noise is COARSE if it fills less than this share of the frequencies. A copy's size aims at a share of FULL,
# or at less for noise that is not yet PLAIN, so that like slices cannot fall on two sides of a jump.
COARSE, PLAIN, FULL = 0.6, 0.5, 0.94
NEAR_ENOUGH = 0.73  # Of that aim.
UNSEEN = 0.4  # Noise that fills less, even so, has mostly been missed.
MOST_COPIES, LEAST_SIDE = 3, 36
# Shares of a copy's tiles. With FEW flat, anatomy would crowd the noise out of a smaller copy. With under the
# LEAST, they may be anatomy that passed by chance.
FEW_FLAT, LEAST_FLAT = 0.3, 0.03


class Measurement:
    """A prepared image and its noise, from `measure`.

    Attributes
    ----------
    flat : boolean array
        The regions in which the noise was measured, as `flat_regions` gives them.
    split, unsplit : Split
        The noise in the units of `scaled`: at its own scale, and as recipes before version 3 measure it.
    undone : float
        The share of the blur that is safe to undo.
    unmeasured : bool
        Whether the image looks noisy, and yet its noise was not found.
    """

    def __init__(self, scaled: Scaled, pulse: Pulse = nothing) -> None:
        image, missing = scaled.observed, scaled.missing
        survey = Survey(image, missing, pulse)
        noise, self.undone, is_own = survey.noise, 1.0, True
        if scaled.kernel is not None:
            noise, self.undone, is_own = blurred_noise(survey, scaled, scaled.kernel)
        self.scaled, self.unsplit, scale = scaled, Split(noise), ONE
        # The copy's pass costs edges a little of what deblurring would bring back, so that asks for more.
        coarse = COARSE if scaled.kernel is None else PLAIN
        survey = _even_if_thin(survey, image, missing, pulse)
        noisy = is_own and survey.bandwidth.min() < coarse and _noisy_from_afar(scaled)
        if noisy:
            survey, scale = _at_own_scale(survey, image, missing, pulse)
        small = smaller(image.shape, scale)
        flat = nearest(survey.regions(nearest(missing, small)), image.shape) & ~missing
        self.flat: Array = flat[scaled.inner]
        self.split = self.unsplit if scaled.kernel is not None else Split(survey.noise)
        if scale != ONE:
            beyond = image - resize(resize(image, small), image.shape)
            self.split = Split(survey.noise, scale, survey.elsewhere(beyond))
        # A blur's stopband shows the noise where tiles do not, unless it is mostly that of stand-ins.
        has_stopband = scaled.kernel is not None and (survey.noise.sigma or missing.mean() < 0.9)
        self.unmeasured = bool(noisy and not has_stopband and survey.bandwidth.min() < UNSEEN)

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        levels = (each.levels for each in (*self.split, *self.unsplit) if isinstance(each, Noise))
        held = self.flat, *levels, *self.scaled.limits, *vars(self.scaled).values()
        return sum(each.nbytes for each in held if isinstance(each, np.ndarray))


def _even_if_thin(survey: Survey, image: Array, padding: Array, pulse: Pulse) -> Survey:
    """`survey`, or if it found no room for its tiles, one whose tiles may reach into mirrored padding."""
    if survey.noise.sigma or not padding.any() or not looks_noisy(image, padding):
        return survey
    return Survey(fill(image, padding, mirror=True), padding, pulse, overlap=0.7)


def _at_own_scale(first: Survey, image: Array, padding: Array, pulse: Pulse) -> tuple[Survey, Scale]:
    """The survey of the largest copy that the noise fills, and its scale.

    Anatomy fills none, since its power falls alike at every size. Where it crowds the noise, the copy that
    shows the noise best serves, and if none shows noise, the `first` survey stands.
    """
    survey, scale, best, clearest = first, ONE, (first, ONE), 0.0
    aim = np.interp(first.bandwidth, (PLAIN, COARSE), (FULL, COARSE))
    for _ in range(MOST_COPIES):
        # Tiles widen a narrow spectrum, so this falls short rather than overshoots.
        wanted = scale * np.clip(aim / (survey.bandwidth + 1e-9), 1, 2.5)
        down, across = np.minimum(wanted, np.divide(image.shape, LEAST_SIDE)).clip(1).round(2).tolist()
        if (down, across) == scale:
            break
        shape = smaller(image.shape, scale := (down, across))
        copy, hidden = resize(image, shape), nearest(padding, shape)
        survey = _even_if_thin(Survey(copy, hidden, pulse), copy, hidden, pulse)
        width, flat = survey.bandwidth.min(), survey.flat.mean() / (1.001 - hidden.mean())
        if survey.is_even and width >= PLAIN and flat >= LEAST_FLAT:
            if (survey.bandwidth >= NEAR_ENOUGH * aim).all() or (width >= COARSE and flat < FEW_FLAT):
                return survey, scale
            if width * flat > clearest:
                best, clearest = (survey, scale), width * flat
    return best


def _noisy_from_afar(scaled: Scaled) -> bool:
    """Whether the image looks noisy in all of its pixels, or in ever fewer."""
    steps = (step for step in (1, 3, 9) if step == 1 or max(scaled.image.shape) >= PERIOD * step)
    views = ((scaled.image[::step, ::step], scaled.given[::step, ::step]) for step in steps)
    return any(looks_noisy(view, find_padding(view, given)) for view, given in views)
