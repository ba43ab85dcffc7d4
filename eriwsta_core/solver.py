"""The one iteration that all five methods share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import metrics
from .blur import Blur
from .checks import Array, as_image, whole
from .compiled import loops
from .methods import Method
from .wavelets import Wavelet

STARTS = ("observed", "zero")


class Step(NamedTuple):
    """What a callback sees of one iteration. The arrays are safe to keep, but not to change."""

    iteration: int
    image: Array
    coefficients: Array
    weights: Array
    cost: float
    mae: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """The last iterate, and the cost and MAE of the start and of every iteration after it."""

    image: Array
    coefficients: Array
    weights: Array
    cost: Array
    mae: Array | None
    iterations: int
    truth: Array | None = field(repr=False)

    @cached_property
    def psnr(self) -> float | None:
        """Peak signal-to-noise ratio in dB, with the truth's range as the peak. None without a truth."""
        return None if self.truth is None else metrics.psnr(self.image, self.truth)

    @cached_property
    def ssim(self) -> float | None:
        """Structural similarity. None without a truth."""
        return None if self.truth is None else metrics.ssim(self.image, self.truth)

    @property
    def sparsity(self) -> float:
        """The share of coefficients that are exactly zero."""
        return metrics.sparsity(self.coefficients)


class _Iterate(NamedTuple):
    x: Array
    image: Array  # W·x
    residual: Array  # A·x − b
    weights: Array
    cost: float


def solve(
    observed: ArrayLike,
    kernel: ArrayLike,
    method: Method,
    iterations: int = 100,
    truth: ArrayLike | None = None,
    start: str = "observed",
    wavelet: str = "haar",
    levels: int = 2,
    accelerate: bool = False,
    *,
    callback: Callable[[Step], object] | None = None,
    history: bool = True,
) -> Solution:
    """Restore an image by minimising ½‖Ax − b‖² + β·R(x) over wavelet coefficients x, with A = P·W.

    Each iteration is::

        w = weights(|x|)
        x = soft(x − Aᵀ(Ax − b) / L,  β·w / L)        L ≥ λmax(AᵀA)

    Parameters
    ----------
    observed
        The blurred, noisy image b. float32 is solved in float32, and everything else in float64.
    kernel
        The blur P: any 2-D array no larger than the image.
    method
        The penalty R and its strength β, such as ``ERIWSTA(beta=2e3, gamma=0.04)``.
    iterations
        More of them sharpen further, and amplify the noise if β is too small.
    truth
        The true image, used only to measure the error.
    start
        "observed" starts from x = Wᵀb, and "zero" from x = 0.
    wavelet, levels
        W: any orthogonal PyWavelets wavelet, and its depth.
    accelerate
        Add FISTA's momentum. A step that would raise the cost is replaced by a plain one.
    callback
        Called with a `Step` at the start and after each iteration. Return True to stop there.
    history
        False skips the cost and MAE until the last iteration, which is quicker; the others are NaN.

    Examples
    --------
    >>> from eriwsta_core import ERIWSTA, box_kernel, degrade, shepp_logan
    >>> truth, kernel = shepp_logan(256), box_kernel(5)
    >>> solution = solve(degrade(truth, kernel), kernel, ERIWSTA(beta=2e3, gamma=0.04), truth=truth)
    >>> solution.mae[[0, -1]].round(3)
    array([0.03 , 0.012])
    """
    b = as_image(observed, "observed")
    true = None if truth is None else as_image(truth, "truth", b.shape).astype(b.dtype)
    iterations = whole("iterations", iterations)
    if not isinstance(method, Method):
        raise ValueError(f"method must be a Method such as ISTA(beta=1e-3), got {method!r}")
    if not isinstance(start, str) or start not in STARTS:
        raise ValueError(f"start must be 'observed' or 'zero', got {start!r}")
    blur, basis = Blur(kernel, b.shape, b.dtype), Wavelet(wavelet, levels, b.shape)
    if method.beta / blur.lipschitz > float(np.finfo(b.dtype).max):
        raise _overflow(method, b)

    def evaluate(x: Array, costed: bool) -> _Iterate:
        image = basis.synthesise(x)
        residual = blur.forward(image)
        misfit = loops.subtract(residual.ravel(), b.ravel()) / 2
        if not costed:
            return _Iterate(x, image, residual, method.weights(np.abs(x)), math.nan)
        weights, penalty = method.weights_and_penalty(np.abs(x))
        cost = misfit + method.beta * penalty
        if not math.isfinite(cost):
            raise _overflow(method, b)
        return _Iterate(x, image, residual, weights, cost)

    def descend(x: Array, residual: Array, weights: Array) -> Array:
        """soft(x − Aᵀ·residual / L, β·weights / L)."""
        if np.shape(weights) != x.shape:
            raise ValueError(f"{method} must give weights of shape {x.shape}, got shape {np.shape(weights)}")
        result, real = basis.analyse(blur.adjoint(residual)), b.dtype.type
        loops.shrink(result, x, real(1 / blur.lipschitz), weights, real(method.beta / blur.lipschitz))
        return result

    costs: list[float] = []
    errors: list[float] = []
    t = 0.0  # FISTA's sequence, which is 1 at the first step.
    with np.errstate(over="ignore", under="ignore", invalid="ignore", divide="ignore"):
        now = before = evaluate(basis.analyse(b) if start == "observed" else np.zeros_like(b), True)
        for k in range(iterations + 1):
            measured = history or k == iterations
            if k and accelerate:
                t, previous_t = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
                push = max(previous_t - 1, 0) / t
                ahead = now.x + push * (now.x - before.x)
                residual = now.residual + push * (now.residual - before.residual)
                before, now = now, evaluate(descend(ahead, residual, now.weights), True)
                if now.cost > before.cost:  # The safeguard: drop the momentum and take the plain step.
                    now, t = evaluate(descend(before.x, before.residual, before.weights), True), 1.0
            elif k:
                now = evaluate(descend(now.x, now.residual, now.weights), measured)

            error = math.nan
            if true is not None and measured:
                error = loops.distance(now.image.ravel(), true.ravel()) / b.size
            costs.append(now.cost if measured else math.nan)
            errors.append(error)
            step = Step(k, now.image, now.x, now.weights, costs[k], None if true is None else error)
            if callback and callback(step):
                break

    if not (np.isfinite(now.weights).all() and np.isfinite(now.image).all()):
        raise _overflow(method, b)
    mae = None if true is None else np.array(errors)
    return Solution(now.image, now.x, now.weights, np.array(costs), mae, len(costs) - 1, true)


def _overflow(method: Method, observed: Array) -> ValueError:
    return ValueError(
        f"{method} overflows {observed.dtype} on an image that reaches {np.abs(observed).max():.3g}; "
        "use less extreme parameters, or a float64 image scaled to about [0, 1]"
    )
