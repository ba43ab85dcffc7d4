"""Choose the frames, their levels and their blend with no truth, by Stein's unbiased risk estimate (SURE).

For a restoration f of b = P·x + n and any filter G, the error ‖G·P·(f(b) − x)‖² has, up to a constant, the
same expectation as

    ‖G·(P·f(b) − b)‖² + 2·⟨G·p, G·P·(f(b + ε·p) − f(b))⟩ / ε

where the probe p is random with the spectrum of the noise n, and ε is small. G nearly inverts the blur, so
that this tracks the error in the image itself. The residual and the inner product are both linear in f, so
every blend of some runs can be scored without running anything again.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..checks import Array
from .datafit import dot, idct
from .noise import variance
from .progress import Progress, split
from .recipe import GROWTH, Setting
from .sample import PIXELS, sample
from .solver import Solver
from .spectra import cosine_frequencies, resample, response

# Large windows suit smooth anatomy and small ones fine detail. Haar suits flat regions with sharp edges,
# and with a wide γ it comes close to total variation.
DENOISERS = (
    Setting(frame=8, tau=1.5, gamma=1.2, iterations=4),
    Setting(frame=4, tau=1.2, gamma=1.2, iterations=8),
    Setting(frame=2, tau=4.0, gamma=6.0, iterations=40, descent=2.0),
)
DEBLURRERS = (
    Setting(frame=8, tau=3.0, gamma=1.3, iterations=8, descent=4.0),
    Setting(frame=4, tau=3.0, gamma=1.3, iterations=16, descent=4.0),
    Setting(frame=2, tau=1.5, gamma=40.0, iterations=30, descent=1.5),
    Setting(frame=2, tau=4.0, gamma=6.0, iterations=60, descent=2.0),
)
EPSILON = 0.2  # Much less, and single coefficients that cross their threshold make the estimate jump.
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
    """Runs settings on `observed` and on a perturbed copy, and scores them at the pixels `scored`."""

    def __init__(self, solver: Solver, observed: Array, scored: Array) -> None:
        self.solver, self.observed, self.scored = solver, observed, scored
        signs = np.random.default_rng(0).choice([-1.0, 1.0], observed.shape)
        power = resample(solver.spectrum, *cosine_frequencies(observed.shape))
        self.probe = idct(signs * np.sqrt(power)).astype(np.float32)
        if solver.kernel is not None:
            rows, columns = observed.shape
            gain = np.abs(response(solver.kernel, fft.fftfreq(rows), fft.rfftfreq(columns)))
            floor = min(0.003, 1e4 * variance(solver.spectrum))  # The less noise, the further G can reach.
            self.inverse = (gain / (gain**2 + floor)).astype(np.float32)
        self.filtered_probe = self._filter(self.probe)

    def trial(self, setting: Setting, progress: Progress) -> Trial:
        plain, perturbed = (
            self._predict(self.observed + size * self.probe, setting, part)
            for size, part in zip((0, EPSILON), split(progress, [1, 1]), strict=True)
        )
        divergence = dot(self.filtered_probe, self._filter(perturbed - plain)) / EPSILON
        return Trial(setting, self._filter(plain - self.observed), divergence)

    def _predict(self, observed: Array, setting: Setting, progress: Progress) -> Array:
        """P·f(observed)."""
        restored = self.solver.run(observed, setting, progress)
        return restored if self.solver.kernel is None else self.solver.fit.blur.forward(restored)

    def _filter(self, image: Array) -> Array:
        """G·image, at the pixels that are scored."""
        if self.solver.kernel is not None:
            image = fft.irfft2(fft.rfft2(image) * self.inverse, image.shape)
        return image[self.scored].astype(np.float64)


def tune(
    solver: Solver, observed: Array, padding: Array, uniform: bool, progress: Progress
) -> tuple[Setting, ...]:
    """The blend of settings with the least estimated risk, for an image whose range is 1."""
    sigma = variance(solver.spectrum) ** 0.5
    starts: tuple[Setting, ...]
    if solver.kernel is None:
        starts, level, ratio = DENOISERS, sigma, 1.3
    else:
        starts, level, ratio = DEBLURRERS, 0.08 * sigma**GROWTH, 1.6
    if uniform:
        starts = tuple(_uniform(each, solver.kernel is None) for each in starts)
    pilot = replace(starts[-1], level=level, iterations=30)
    costs = [7 * each.cost * min(observed.size, PIXELS) for each in starts]
    parts = split(progress, [pilot.cost * observed.size * (solver.kernel is not None), *costs])
    observed, scored = sample(observed, padding, solver, pilot, next(parts))
    sure = Sure(Solver(solver.kernel, observed.shape, solver.spectrum), observed, scored)
    trials: list[Trial] = []
    for start, part in zip(starts, parts, strict=True):
        # The frames agree roughly, so each search starts part of the way to where the first one ended.
        begin = (level * trials[0].setting.level) ** 0.5 if trials else level
        trials.append(_descend(sure, replace(start, level=begin), ratio, part))
    # Where the blur lets nothing through, the last setting draws sharp edges and SURE cannot check them. They
    # are right in a piecewise-constant image, which shows itself by suiting Haar better than cosines.
    if solver.kernel is not None and trials[-1].risk > min(t.risk for t in trials if t.setting.frame > 2):
        trials.pop()
    return _blend(trials)


def _uniform(setting: Setting, denoising: bool) -> Setting:
    """The same frame with every weight 1. Large coefficients then shrink too, so τ has to be lower."""
    return replace(setting, gamma=None, tau=setting.tau / (4 if denoising else 2))


def _descend(sure: Sure, start: Setting, ratio: float, progress: Progress) -> Trial:
    """Walk from `start`, changing its level by `ratio` at each step, for as long as the risk falls."""
    parts = split(progress, [1] * MOST_TRIALS)
    first = best = sure.trial(start, next(parts))
    ratio = 1 / ratio
    for part in parts:
        trial = sure.trial(replace(start, level=best.setting.level * ratio), part)
        if trial.risk < best.risk:
            best = trial
        elif best is first and ratio < 1:
            ratio = 1 / ratio
        else:
            break
    return best


def _blend(trials: list[Trial]) -> tuple[Setting, ...]:
    """The weighted mean of the trials, in tenths, that has the least risk."""
    gram = np.array([[dot(a.residual, b.residual) for b in trials] for a in trials])
    divergence = np.array([trial.divergence for trial in trials])
    tenths = itertools.product(range(11), repeat=len(trials))
    blends = np.array([each for each in tenths if sum(each) == 10]) / 10
    shares = blends[np.argmin(((blends @ gram + 2 * divergence) * blends).sum(axis=1))]
    return tuple(replace(t.setting, share=float(s)) for t, s in zip(trials, shares, strict=True) if s)
