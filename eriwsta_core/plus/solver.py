"""One run of one `Setting`: ADMM in the Haar frame or in a cosine frame, or plain repeated shrinkage."""

from functools import cached_property

import numpy as np

from ..checks import Array
from .datafit import DataFit
from .frames import HaarDual, band_noise, shrink
from .noise import variance
from .progress import Progress, silent, split
from .recipe import Setting


class Solver:
    """Restores float32 images of `shape` that have the blur `kernel`, or none, and the noise `spectrum`."""

    def __init__(self, kernel: Array | None, shape: tuple[int, ...], spectrum: Array) -> None:
        self.kernel, self.shape, self.spectrum = kernel, shape, spectrum

    @cached_property
    def fit(self) -> DataFit:
        return DataFit(self.kernel, self.shape, self.spectrum)

    def run(self, observed: Array, setting: Setting, progress: Progress = silent) -> Array:
        if setting.frame == 2:
            return self._haar_admm(observed, setting, progress)
        if self.kernel is None:
            return self._repeat(observed, setting, progress)
        return self._cosine_admm(observed, setting, progress)

    def _repeat(self, observed: Array, setting: Setting, progress: Progress) -> Array:
        """Shrink gently and often, each band in proportion to its noise. Each pass sharpens the weights."""
        noise = setting.level * band_noise(setting.frame, self.spectrum / variance(self.spectrum))
        image = observed
        for part in split(progress, [1] * setting.iterations):
            image = shrink(image, setting.tau * noise, setting.finite_gamma * noise, part)
        return image

    def _cosine_admm(self, observed: Array, setting: Setting, progress: Progress) -> Array:
        """x = fit(z − u),  z = shrink(x + u),  u = u + x − z.

        The split is between images, not coefficients, so none of the frame's many bands is ever stored.
        """
        fit = self.fit.towards(observed)
        z, u = observed, np.zeros_like(observed)
        for factor, part in zip(_descent(setting), split(progress, [1] * setting.iterations), strict=True):
            parts = split(part, [1, 2])
            u += fit(z - u, factor * setting.level, next(parts))
            noise = np.full((setting.frame, setting.frame), factor * setting.level / setting.frame)
            z = shrink(u, setting.tau * noise, setting.finite_gamma * noise, next(parts))
            u -= z
        return z

    def _haar_admm(self, observed: Array, setting: Setting, progress: Progress) -> Array:
        """z = soft(W·x + u),  u' = u + W·x − z,  x = fit(Wᵀ(z − u')), where Wᵀ(z − u') = x + Wᵀu − 2·Wᵀu'.

        The weights start uniform, where the problem is convex, and reach γ half-way. Edges are thus in
        place before the weights lock them in.
        """
        fit, dual = self.fit.towards(observed, conjugate_steps=1), HaarDual(observed.shape)
        x, before, noise = observed, np.zeros_like(observed), setting.level / 2
        onsets = np.clip(np.linspace(-0.25, 2.25, setting.iterations), 1e-9, 1).tolist()
        parts = split(progress, [1] * setting.iterations)
        for factor, onset, part in zip(_descent(setting), onsets, parts, strict=True):
            after = dual.update(x, setting.tau * noise * factor**2, setting.finite_gamma * noise / onset)
            x = fit(x + before - 2 * after, factor * setting.level, part)
            before = after
        return x


def _descent(setting: Setting) -> list[float]:
    """The factor on the level at each iteration. Long steps at first recover what the blur hides most."""
    return (setting.descent ** np.maximum(np.linspace(1, -0.4, setting.iterations), 0)).tolist()
