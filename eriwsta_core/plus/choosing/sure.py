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
from functools import partial

import numpy as np
from scipy import fft

from ...checks import Array
from ..recipe import HAAR, Setting, usual_level
from ..shrinking.datafit import dot
from ..shrinking.iterations import GROUPED, Solver
from ..spectra import response
from .blocks import PIXELS, sample

# Large windows suit smooth anatomy and small ones fine detail. Haar suits flat regions with sharp edges,
# and with a wide γ it comes close to total variation.
DENOISERS = (
    GROUPED,
    Setting(frame=4, tau=1.2, gamma=1.2, iterations=8),
    Setting(frame=HAAR, tau=4.0, gamma=6.0, iterations=40, descent=2.0),
)
#: Where a blur lets nothing through, this one draws sharp edges, and SURE cannot check them.
SHARP_EDGES = Setting(frame=HAAR, tau=4.0, gamma=6.0, iterations=60, descent=2.0)
DEBLURRERS = (
    Setting(frame=8, tau=3.0, gamma=1.3, iterations=8, descent=4.0),
    Setting(frame=4, tau=3.0, gamma=1.3, iterations=16, descent=4.0),
    Setting(frame=HAAR, tau=1.5, gamma=40.0, iterations=30, descent=1.5),
    SHARP_EDGES,
)
ROUGH = replace(SHARP_EDGES, iterations=30)
EPSILON = 0.2  # Much less, and single coefficients that cross their threshold make the estimate jump.
MOST_TRIALS = 5
MOST_WEAK = 0.2
SCATTER = 0.003  # Risks that differ by less than this share may do so by the luck of the probe.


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
        self.probe = solver.noise.draw(observed.shape)
        if solver.kernel is not None:
            rows, columns = observed.shape
            gain = np.abs(response(solver.kernel, fft.fftfreq(rows), fft.rfftfreq(columns)))
            floor = min(0.003, 1e4 * solver.noise.sigma**2)  # The less noise, the further G can reach.
            self.inverse = (gain / (gain**2 + floor)).astype(np.float32)
        self.filtered_probe = self._filter(self.probe)

    def trial(self, setting: Setting) -> Trial:
        plain, perturbed = (
            self._predict(self.observed + size * self.probe, setting) for size in (0, EPSILON)
        )
        divergence = dot(self.filtered_probe, self._filter(perturbed - plain)) / EPSILON
        return Trial(setting, self._filter(plain - self.observed), divergence)

    def _predict(self, observed: Array, setting: Setting) -> Array:
        """P·f(observed)."""
        restored = self.solver.run(observed, setting)
        return restored if self.solver.kernel is None else self.solver.fit.blur.forward(restored)

    def _filter(self, image: Array) -> Array:
        """G·image, at the pixels that are scored."""
        if self.solver.kernel is not None:
            image = fft.irfft2(fft.rfft2(image) * self.inverse, image.shape)
        return image[self.scored].astype(np.float64)


def tuning_work(pixels: int, deblurs: bool) -> float:
    """About how much work `tune` is, in the units of a setting's cost times the pixels that it runs on."""
    runs = sum((2 if s.grouped else 7) * s.cost for s in (DEBLURRERS if deblurs else DENOISERS))
    return runs * min(pixels, PIXELS) + deblurs * ROUGH.cost * pixels


def tune(
    solver: Solver, observed: Array, padding: Array, uniform: bool, grouped: float
) -> tuple[Setting, ...]:
    """The blend of settings with the least estimated risk, for an image whose range is 1.

    Groups get at least the share `grouped`.
    """
    starts: tuple[Setting, ...]
    if solver.kernel is None:
        starts, level, ratio = DENOISERS, solver.noise.sigma, 1.3
    else:
        starts, level, ratio = DEBLURRERS, usual_level(solver.noise.sigma), 1.6
    weighted = partial(_uniform, denoising=solver.kernel is None) if uniform else lambda setting: setting
    observed, scored, noise = sample(observed, padding, solver, replace(weighted(ROUGH), level=level))
    sure = Sure(Solver(solver.kernel, observed.shape, noise, solver.meter), observed, scored)
    trials: list[Trial] = []
    for start in starts:
        # The frames agree roughly, so each search starts part of the way to where the first one ended.
        begin = (level * trials[0].setting.level) ** 0.5 if trials else level
        trial, unchecked = sure.trial(replace(weighted(start), level=begin)), start is SHARP_EDGES
        # A Wiener filter is at its best with the true noise, so groups have no level to search for.
        if not start.grouped and (not unchecked or _suits_haar(trials, [trials[-1], trial])):
            trial = _descend(sure, trial, ratio)
        if not unchecked or _suits_haar(trials, [trial], margin=SCATTER):
            trials.append(trial)
    weak = [solver.kernel is None and _is_weak(trial.setting, level) for trial in trials]
    return _blend(trials, [t.setting.grouped for t in trials], grouped, weak)


def _is_weak(setting: Setting, sigma: float) -> bool:
    """Whether it leaves dots, as SURE would have it do in noise with long tails. Haar weakens upwards."""
    return setting.level > 1.1 * sigma if setting.frame == HAAR else setting.level < 0.9 * sigma


def _suits_haar(trials: list[Trial], haar: list[Trial], margin: float = 0.0) -> bool:
    """Whether one of `haar` beats every cosine frame, as it does on a piecewise-constant image."""
    cosines = min(each.risk for each in trials if each.setting.frame != HAAR)
    return min(each.risk for each in haar) <= cosines - margin * abs(cosines)


def _uniform(setting: Setting, denoising: bool) -> Setting:
    """The same frame with every weight 1. Large coefficients then shrink too, so τ has to be lower."""
    return replace(setting, gamma=None, tau=setting.tau / (4 if denoising else 2))


def _descend(sure: Sure, first: Trial, ratio: float) -> Trial:
    """Walk from `first`, changing its level by `ratio` at each step, for as long as the risk falls."""
    best, ratio = first, 1 / ratio
    for _ in range(MOST_TRIALS - 1):
        trial = sure.trial(replace(best.setting, level=best.setting.level * ratio))
        if trial.risk < best.risk:
            best = trial
        elif best is first and ratio < 1:
            ratio = 1 / ratio
        else:
            break
    return best


def _blend(trials: list[Trial], groups: list[bool], least: float, weak: list[bool]) -> tuple[Setting, ...]:
    """The weighted mean of the trials, in tenths, that has the least risk.

    The `groups` get the share `least` or more, and what is `weak` gets `MOST_WEAK` or less.
    """
    gram = np.array([[dot(a.residual, b.residual) for b in trials] for a in trials])
    divergence = np.array([trial.divergence for trial in trials])
    tenths = itertools.product(range(11), repeat=len(trials))
    blends = np.array([each for each in tenths if sum(each) == 10]) / 10
    blends = blends[(blends @ groups >= least) & (blends @ weak <= MOST_WEAK)]
    shares = blends[np.argmin(((blends @ gram + 2 * divergence) * blends).sum(axis=1))]
    return tuple(replace(t.setting, share=float(s)) for t, s in zip(trials, shares, strict=True) if s)
