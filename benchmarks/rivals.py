"""The methods that ERIWSTA+ is measured against, each with its parameters tuned against the truth.

Every function returns the rival's best PSNR in dB, for images in [0, 1]. A search goes on until its best
value has a worse one on each side, or until going further gains nothing.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import pylops
import pyproximal
from pyproximal.optimization.primaldual import PrimalDual
from scipy import fft
from skimage import restoration

from eriwsta_core import Blur, psnr
from eriwsta_core.checks import Array
from eriwsta_core.plus import wiener

ROUND = 250  # TV's iterations between two tests of convergence.
MOST_ROUNDS = 200


def climb(score: Callable[[float], float], start: float, finest: float = 1.15) -> float:
    """The peak of `score` over positive numbers: steps of ×2 from `start`, then ever finer ones."""
    at = cache(lambda exponent: score(start * 2**exponent))
    best, step = 0.0, 1.0
    while 2**step > finest:
        better = max(best, best - step, best + step, key=at)
        if at(better) < at(best) + 1e-3:
            step /= 2
        best = better
    return at(best)


def best_wiener(observed: Array, kernel: Array, truth: Array) -> float:
    """scikit-image's Wiener filter, as the dashboard shows it."""
    return psnr(wiener(observed, kernel, truth)[0], truth, 1)


def best_richardson_lucy(observed: Array, kernel: Array, truth: Array) -> float:
    """scikit-image's Richardson-Lucy at its best number of iterations, on a positive, mirrored image."""
    margin = 4 * max(kernel.shape)
    padded = np.pad(np.maximum(observed, 1e-6), margin, "symmetric")

    @cache
    def score(iterations: int) -> float:
        image = restoration.richardson_lucy(padded, kernel, iterations, clip=False)
        return psnr(image[margin:-margin, margin:-margin], truth, 1)

    return climb(lambda iterations: score(math.ceil(iterations)), 16, finest=1.3)


def best_tv_deblurring(observed: Array, kernel: Array, truth: Array, sigma: float) -> float:
    """PyProximal's solution of min ½‖P·x − b‖² + λ·TV(x) at the best λ. `sigma` only starts the search."""
    image = observed

    def score(weight: float) -> float:
        nonlocal image
        image = tv_deblur(observed, kernel, weight, start=image)
        return psnr(image, truth, 1)

    return climb(score, sigma**1.4)


def tv_deblur(observed: Array, kernel: Array, weight: float, start: Array, tolerance: float = 1e-3) -> Array:
    """Isotropic TV by Chambolle-Pock, until a round moves x by under `tolerance` times ‖x − b‖."""
    shape, blur = observed.shape, Blur(kernel, observed.shape)
    gradient = pylops.Gradient(shape, kind="forward")
    variation = pyproximal.L21(ndim=2, sigma=weight)
    if blur.symmetric:
        primal, dual, operator, norm = _CosineFit(blur, observed), variation, gradient, 8.0
        tau = 0.003 / weight
    else:
        convolve = pylops.FunctionOperator(
            lambda x: blur.forward(x.reshape(shape)).ravel(),
            lambda y: blur.adjoint(y.reshape(shape)).ravel(),
            observed.size,
            observed.size,
        )
        # The gradient is scaled down, and its weight up, so that the data term sets the step.
        operator, norm = pylops.VStack([convolve, 0.25 * gradient]), blur.lipschitz + 0.5
        terms = [pyproximal.L2(b=observed.ravel()), pyproximal.L21(ndim=2, sigma=4 * weight)]
        primal, dual = pyproximal.Box(), pyproximal.VStack(terms, nn=[observed.size, 2 * observed.size])
        tau = 0.003 / weight
    x, y = start.ravel(), np.zeros(operator.shape[0])
    for _ in range(MOST_ROUNDS):
        before = x
        x, y = PrimalDual(
            primal, dual, operator, x, tau, 0.99 / (norm * tau), y0=y, niter=ROUND, returny=True
        )
        if np.linalg.norm(x - before) < tolerance * np.linalg.norm(x - observed.ravel()):
            return x.reshape(shape)
    raise RuntimeError(f"TV with weight {weight:g} did not converge in {ROUND * MOST_ROUNDS} iterations")


class _CosineFit(pyproximal.ProxOperator):
    """½‖P·x − b‖² for a symmetric blur, whose exact proximal step is a division of cosine transforms."""

    def __init__(self, blur: Blur, observed: Array) -> None:
        super().__init__()
        self.blur, self.observed = blur, observed
        self.gain = fft.dctn(blur.forward(fft.idctn(np.ones(blur.shape))))
        self.data = self.gain * fft.dctn(observed)

    def __call__(self, x: Array) -> float:
        return float(((self.blur.forward(x.reshape(self.blur.shape)) - self.observed) ** 2).sum() / 2)

    def prox(self, x: Array, tau: float) -> Array:
        spectrum = fft.dctn(x.reshape(self.blur.shape)) + tau * self.data
        return fft.idctn(spectrum / (1 + tau * self.gain**2)).ravel()


def best_tv_denoising(observed: Array, truth: Array, sigma: float) -> float:
    """scikit-image's TV, with a far tighter stopping test than its default, at the best weight."""

    def score(weight: float) -> float:
        return psnr(restoration.denoise_tv_chambolle(observed, weight, eps=1e-7, max_num_iter=5000), truth, 1)

    return climb(score, sigma, finest=1.05)


def best_non_local_means(observed: Array, truth: Array, sigma: float) -> float:
    """scikit-image's non-local means at the best cut-off, patch size, search distance and noise offset."""

    def best(patch: int, distance: int, offset: float) -> float:
        def score(h: float) -> float:
            return psnr(restoration.denoise_nl_means(observed, patch, distance, h, sigma=offset), truth, 1)

        return climb(score, 1.5 * sigma, finest=1.05)

    return max(best(p, d, offset) for p in (3, 5, 7) for d in (3, 6, 11) for offset in (0, sigma))
