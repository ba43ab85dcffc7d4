"""Choose the frames, their levels and their blend with no truth, by Stein's unbiased risk estimate (SURE).

For a restoration f of b = P·x + n and any filter G, the error ‖G·P·(f(b) − x)‖² has, up to a constant, the
same expectation as

    ‖G·(P·f(b) − b)‖² + 2·⟨G·p, G·P·(f(b + ε·p) − f(b))⟩ / ε

where the probe p is random with the spectrum of the noise n, and ε is small. G nearly inverts the blur, so
that this tracks the error in the image itself. Both terms are linear in f before the square is taken, so
every blend of some runs can be scored without running anything again.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..checks import Array
from .noise import variance
from .recipe import Setting
from .solver import DataFit, Tick, deblur, denoise, dot, idct
from .spectra import cosine_frequencies, resample, response

DENOISERS = (
    Setting(frame=8, tau=3.0, gamma=1.0, pooled=True, iterations=3),
    Setting(frame=4, tau=1.5, gamma=0.9, pooled=True, iterations=8),
    Setting(frame=2, tau=20.0, gamma=0.9, pooled=False, iterations=40),
)
DEBLURRERS = (
    Setting(frame=4, tau=3.0, gamma=1.3, pooled=True, iterations=15, descent=2.0),
    Setting(frame=2, tau=2.3, gamma=2.7, pooled=False, iterations=60, descent=5.0),
)
EPSILON = 0.3
BLOCK = 128
MOST_TRIALS = 5


@dataclass(frozen=True, eq=False)
class Trial:
    """A setting with the two terms of its risk: G·(P·f(b) − b), and the probe's inner product."""

    setting: Setting
    residual: Array
    divergence: float

    @property
    def risk(self) -> float:
        return dot(self.residual, self.residual) + 2 * self.divergence


class Sure:
    """Runs settings on one image and on a perturbed copy."""

    def __init__(
        self, observed: Array, kernel: Array | None, spectrum: Array, scored: Array, tick: Tick
    ) -> None:
        self.observed, self.scored, self.tick = observed, scored, tick
        self.colour = spectrum / variance(spectrum)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], observed.shape)
        power = resample(spectrum, *cosine_frequencies(observed.shape))
        self.probe = idct(signs * np.sqrt(power)).astype(np.float32)
        self.fit = None
        if kernel is not None:
            self.fit = DataFit(kernel, observed.shape, spectrum)
            gain = np.abs(response(kernel, fft.fftfreq(observed.shape[0]), fft.rfftfreq(observed.shape[1])))
            self.inverse = (gain / (gain**2 + 0.01)).astype(np.float32)
        self.weighted_probe = self._weigh(self.probe)

    def trial(self, setting: Setting) -> Trial:
        plain, perturbed = (
            self._predict(self.observed + size * self.probe, setting) for size in (0, EPSILON)
        )
        divergence = dot(self.weighted_probe, self._weigh(perturbed - plain)) / EPSILON
        return Trial(setting, self._weigh(plain - self.observed), divergence)

    def _predict(self, observed: Array, setting: Setting) -> Array:
        """P·f(observed)."""
        if self.fit is None:
            return denoise(observed, self.colour, setting, self.tick)
        return self.fit.blur.forward(deblur(self.fit, observed, setting, self.tick))

    def _weigh(self, image: Array) -> Array:
        """G·image, at the pixels that are scored."""
        if self.fit is not None:
            image = fft.irfft2(fft.rfft2(image) * self.inverse, image.shape)
        return image[self.scored]


def tune(
    observed: Array, kernel: Array | None, spectrum: Array, padding: Array, uniform: bool, tick: Tick
) -> tuple[Setting, ...]:
    """The blend of settings with the least estimated risk on an image whose range is about 1."""
    observed, scored = _sample(observed, kernel, spectrum, padding)
    sure = Sure(observed, kernel, spectrum, scored, tick)
    sigma = variance(spectrum) ** 0.5
    if kernel is None:
        families, level, ratio = DENOISERS, sigma, 1.3
    else:
        families, level, ratio = DEBLURRERS, 0.08 * sigma**0.3, 1.6
    if uniform:
        families = tuple(replace(each, gamma=None, tau=0.5) for each in families)
    return _blend([_descend(sure, replace(each, level=level), ratio) for each in families])


def _descend(sure: Sure, start: Setting, ratio: float) -> Trial:
    """Walk from `start`, changing its level by `ratio` at each step, for as long as the risk falls."""
    first = best = sure.trial(start)
    for _ in range(MOST_TRIALS - 1):
        trial = sure.trial(replace(start, level=best.setting.level * ratio))
        if trial.risk < best.risk:
            best = trial
        elif best is first and ratio > 1:
            ratio = 1 / ratio
        else:
            break
    return best


def _blend(trials: list[Trial]) -> tuple[Setting, ...]:
    """The average of the trials, in tenths, that has the least risk."""
    gram = np.array([[dot(a.residual, b.residual) for b in trials] for a in trials])
    divergence = np.array([trial.divergence for trial in trials])
    tenths = itertools.product(range(11), repeat=len(trials))
    blends = np.array([each for each in tenths if sum(each) == 10]) / 10
    shares = blends[np.argmin(((blends @ gram + 2 * divergence) * blends).sum(axis=1))]
    return tuple(replace(t.setting, share=float(s)) for t, s in zip(trials, shares, strict=True) if s)


def _sample(observed: Array, kernel: Array | None, spectrum: Array, padding: Array) -> tuple[Array, Array]:
    return observed, ~padding
