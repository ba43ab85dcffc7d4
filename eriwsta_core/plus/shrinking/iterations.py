"""One run of one `Setting`. Each kind of run is a generator of its iterates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...checks import Array
from ..noise import Noise
from ..progress import Meter
from ..recipe import GROUPS, HAAR, Setting
from .datafit import DataFit
from .patch_groups import filter_groups
from .tight_frames import HaarDual, filters, shrink

PILOT = Setting(frame=8, tau=1.5, gamma=1.2, iterations=3)
GROUPED = replace(PILOT, frame=GROUPS, iterations=2)


class Solver:
    """Restores float32 images of `shape` that have the blur `kernel`, or none, and this `noise`."""

    def __init__(
        self, kernel: Array | None, shape: tuple[int, ...], noise: Noise, meter: Meter | None = None
    ) -> None:
        self.kernel, self.shape, self.noise, self.meter = kernel, shape, noise, meter or Meter()

    @cached_property
    def fit(self) -> DataFit:
        return DataFit(self.kernel, self.shape, self.noise.spectrum)

    def run(self, observed: Array, setting: Setting) -> Array:
        if setting.frame == HAAR:
            iterates = self._haar_admm
        elif setting.grouped:
            iterates = self._group
        else:
            iterates = self._repeat if self.kernel is None else self._cosine_admm
        image = observed
        for image in iterates(observed, setting):
            self.meter.add(setting.cost / setting.iterations * image.size)
        return image

    def _repeat(self, observed: Array, setting: Setting) -> Iterator[Array]:
        """Shrink gently and often, each band in proportion to its noise. Each pass sharpens the weights."""
        noise = self.noise.scaled_to(setting.level)
        image, bands = observed, noise.in_bands(filters(setting.frame))
        for _ in range(setting.iterations):
            yield (image := shrink(image, bands, noise, setting.tau, setting.finite_gamma, self.meter.pulse))

    def _group(self, observed: Array, setting: Setting) -> Iterator[Array]:
        """Shrink for a pilot, then filter groups of similar patches. Each result is the next pilot."""
        *_, image = self._repeat(observed, replace(setting, frame=PILOT.frame, iterations=PILOT.iterations))
        noise = self.noise.scaled_to(setting.level)
        for _ in range(setting.iterations):
            yield (image := filter_groups(observed, image, noise, self.meter.pulse))

    def _cosine_admm(self, observed: Array, setting: Setting) -> Iterator[Array]:
        """x = fit(z − u),  z = shrink(x + u),  u = u + x − z.

        The split is between images, not coefficients, so none of the frame's many bands is ever stored.
        """
        fit, frame = self.fit.towards(observed), filters(setting.frame)
        z, u = observed, np.zeros_like(observed)
        louder = self.noise.in_bands(frame) / Noise(self.noise.spectrum).in_bands(frame)
        for factor in _descent(setting):
            u += fit(z - u, factor * setting.level)
            unit = factor * setting.level / setting.frame
            z = shrink(
                u, louder, self.noise, setting.tau * unit, setting.finite_gamma * unit, self.meter.pulse
            )
            u -= z
            yield z

    def _haar_admm(self, observed: Array, setting: Setting) -> Iterator[Array]:
        """z = soft(W·x + u),  u' = u + W·x − z,  x = fit(Wᵀ(z − u')), where Wᵀ(z − u') = x + Wᵀu − 2·Wᵀu'.

        The weights start uniform, where the problem is convex, and reach γ half-way. Edges are thus in
        place before the weights lock them in.
        """
        fit = self.fit.towards(observed, conjugate_steps=1)
        dual = HaarDual(self.noise.scaled_to(setting.level / 2).deviation(self.shape))
        x, before = observed, np.zeros_like(observed)
        onsets = np.clip(np.linspace(-0.25, 2.25, setting.iterations), 1e-9, 1).tolist()
        for factor, onset in zip(_descent(setting), onsets, strict=True):
            after = dual.update(x, setting.tau * factor**2, setting.finite_gamma / onset)
            x, before = fit(x + before - 2 * after, factor * setting.level), after
            yield x


def _descent(setting: Setting) -> list[float]:
    """The factor on the level at each iteration. Long steps at first recover what the blur hides most."""
    return (setting.descent ** np.maximum(np.linspace(1, -0.4, setting.iterations), 0)).tolist()
