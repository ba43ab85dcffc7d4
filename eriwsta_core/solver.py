"""The one iteration that all five methods share. `_iterate` is the paper's algorithm."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from . import metrics
from .checks import Array, as_image, whole
from .compiled.jit import compiled_if_passable
from .compiled.passes import distance, extrapolate, shrink, subtract
from .compiled.penalties import Penalty, compiled_penalty
from .methods import Method
from .problems import Linear, pose
from .wavelets import Wavelet

STARTS = ("observed", "zero")
#: About the nanoseconds for which the loop runs before it returns to Python, where it can be stopped.
BURST = 2e7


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


class Weigher(Protocol):
    def reweigh(self, x: Array, weights: Array, costed: bool, /) -> float:
        """Fill `weights` for the coefficients x, and if `costed` return the penalty."""


class _Iterate(NamedTuple):
    x: Array
    image: Array  # W·x
    residual: Array  # A·x − b
    weights: Array


class _State(NamedTuple):
    now: _Iterate
    new: _Iterate  # Room for the next iterate. Until then it holds the one before `now`.
    ahead: _Iterate  # Room for FISTA's point ahead of `now`.
    cost: float
    t: float  # FISTA's sequence, which is 1 at the first step.


class _Run(NamedTuple):
    """What a run is given, and the curves that it fills."""

    b: Array
    beta: float
    L: float
    accelerate: bool
    history: bool
    truth: Array  # Empty if there is none.
    cost: Array
    mae: Array


@compiled_if_passable
def _iterate(
    P: Linear, Pt: Linear, W: Linear, Wt: Linear, R: Weigher, run: _Run, state: _State, k: int, stop: int
) -> _State:
    """Take `state` from iteration `k` up to `stop`. Iteration 0 only measures the start.

    A = P·W, and Pt and Wt are the transposes. Arrays are flat, and `P.apply(u, v)` sets v = P·u.
    """
    now, new, ahead, cost, t = state
    retry = False
    while k < stop:
        origin, push = now, 0.0
        if k and run.accelerate and not retry:
            t, earlier = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
            origin, push = ahead, max(earlier - 1, 0.0) / t
            extrapolate(ahead.x, now.x, new.x, push)
            extrapolate(ahead.residual, now.residual, new.residual, push)

        if k:  # x = soft(x − Aᵀ(Ax − b) / L,  β·w / L)
            Pt.apply(origin.residual, new.image)
            Wt.apply(new.image, new.x)
            shrink(new.x, origin.x, 1 / run.L, now.weights, run.beta / run.L)

        # w = weights(|x|)
        measured = run.history or k == run.cost.size - 1
        penalty = R.reweigh(new.x, new.weights, measured or run.accelerate)

        # The cost, ½‖Ax − b‖² + β·R(x)
        W.apply(new.x, new.image)
        error = distance(run.truth, new.image) / new.image.size if measured else math.nan
        P.apply(new.image, new.residual)
        new_cost = subtract(new.residual, run.b) / 2 + run.beta * penalty

        retry = push > 0 and new_cost > cost
        if retry:  # The safeguard: drop the momentum, and take the plain step instead.
            t = 1.0
            continue
        run.cost[k], run.mae[k] = new_cost if measured else math.nan, error
        now, new, cost, k = new, now, new_cost, k + 1
    return _State(now, new, ahead, cost, t)


def solve(
    observed: ArrayLike,
    kernel: Any,
    method: Method,
    iterations: int = 100,
    truth: ArrayLike | None = None,
    start: str | ArrayLike = "observed",
    wavelet: str = "haar",
    levels: int = 2,
    accelerate: bool = False,
    *,
    callback: Callable[[Step], object] | None = None,
    history: bool = True,
    checkpoint: Callable[[Array, Array | None], object] | None = None,
    shape: tuple[int, int] | None = None,
) -> Solution:
    """Restore an image by minimising ½‖Ax − b‖² + β·R(x) over wavelet coefficients x, with A = P·W.

    Each iteration is::

        w = weights(|x|)
        x = soft(x − Aᵀ(Ax − b) / L,  β·w / L)        L ≥ λmax(AᵀA)

    Parameters
    ----------
    observed
        The data b, such as a blurred image or a sinogram. float32 is solved in float32, all else in float64.
    kernel
        P: a blur's kernel (any 2-D array no larger than the image), a `Blur`, a `Projector`, or a real SciPy
        or PyLops `LinearOperator`. A projector's misfit is weighted: see `Projector.weighting`.
    method
        The penalty R and its strength β, such as ``ERIWSTA(beta=2e3, gamma=0.04)``.
    iterations
        More of them sharpen further, and amplify the noise if β is too small.
    truth
        The true image, used only to measure the error.
    start
        An image, "zero", or "observed": b for a blur, filtered back-projection for a projector, and for any
        other operator the multiple of Pᵀb that fits best.
    wavelet, levels
        W: any orthogonal PyWavelets wavelet, and its depth.
    accelerate
        Add FISTA's momentum. A step that would raise the cost is replaced by a plain one.
    callback
        Called with a `Step` at the start and after each iteration. Return True to stop there.
    history
        False skips the cost and MAE until the last iteration, which is quicker; the others are NaN.
    checkpoint
        Called with the cost and MAE so far, about every 20 ms and at the end. Return True to stop there.
        Unlike `callback`, it leaves the loop at full speed, and other threads too.
    shape
        The image's, if neither the operator nor `truth` gives it.

    Examples
    --------
    >>> from eriwsta_core import ERIWSTA, box_kernel, degrade, shepp_logan
    >>> truth, kernel = shepp_logan(256), box_kernel(5)
    >>> solution = solve(degrade(truth, kernel), kernel, ERIWSTA(beta=2e3, gamma=0.04), truth=truth)
    >>> solution.mae[[0, -1]].round(3)
    array([0.03 , 0.012])
    """
    problem = pose(observed, kernel, shape, truth)
    (P, Pt), b, L, like = problem.operator, problem.b, problem.lipschitz, problem.start
    true = None if truth is None else as_image(truth, "truth", like.shape).astype(b.dtype)
    total = whole("iterations", iterations) + 1
    if not isinstance(method, Method):
        raise ValueError(f"method must be a Method such as ISTA(beta=1e-3), got {method!r}")
    if method.beta / L > float(np.finfo(b.dtype).max):
        raise _overflow(method, b)
    basis = Wavelet(wavelet, levels, like.shape)
    W, Wt = basis.compiled or (_OfImages(basis.synthesise, like.shape), _OfImages(basis.analyse, like.shape))
    R = compiled_penalty(method) or _AnyMethod(method, like.shape)
    state = _first_state(basis.analyse(_start(start, like)).ravel(), b, accelerate)
    flat_truth = np.empty(0, b.dtype) if true is None else true.ravel()
    curves = np.empty(total), np.empty(total)
    run = _Run(b, float(method.beta), L, bool(accelerate), bool(history), flat_truth, *curves)
    unbroken = basis.compiled and isinstance(R, Penalty) and not callback
    burst = max(1, int(BURST / (problem.work + like.size / 2))) if unbroken else 1

    for first in range(0, total, burst):
        stop = min(first + burst, total)
        with np.errstate(all="ignore"):
            state = _iterate(P, Pt, W, Wt, R, run, state, first, stop)
        if not math.isfinite(state.cost):
            raise _overflow(method, b)
        cost, mae = run.cost[:stop], None if true is None else run.mae[:stop]
        arrays = [part.reshape(like.shape) for part in (state.now.image, state.now.x, state.now.weights)]
        if callback:
            image, x, weights = map(np.copy, arrays)
            error = None if mae is None else float(mae[-1])
            if callback(Step(first, image, x, weights, float(cost[-1]), error)):
                break
        if checkpoint and checkpoint(cost, mae):
            break

    image, x, weights = arrays
    if not (np.isfinite(weights).all() and np.isfinite(image).all()):
        raise _overflow(method, b)
    return Solution(image, x, weights, cost, mae, stop - 1, true)


def _start(start: str | ArrayLike, default: Array) -> Array:
    if not isinstance(start, str) and np.ndim(start):
        return as_image(start, "start", default.shape).astype(default.dtype)
    if start not in STARTS:
        raise ValueError(f"start must be 'observed' or 'zero', or an image, got {start!r}")
    return default if start == "observed" else np.zeros_like(default)


def _first_state(x: Array, b: Array, accelerate: bool) -> _State:
    """Iterates share every array that they can, so that more of the work stays in the processor's cache."""
    new = _Iterate(x, np.empty_like(x), np.zeros_like(b), np.empty_like(x))
    now = ahead = new._replace(x=np.zeros_like(x))
    if accelerate:
        now = now._replace(residual=np.zeros_like(b), weights=np.empty_like(x))
        ahead = new._replace(x=np.empty_like(x), residual=np.empty_like(b))
    return _State(now, new, ahead, 0.0, 0.0)


class _OfImages:
    """A transform with no compiled form, as `_iterate` takes it."""

    def __init__(self, transform: Callable[[Array], Array], shape: tuple[int, ...]) -> None:
        self._transform, self._shape = transform, shape

    def apply(self, values: Array, out: Array) -> None:
        out[:] = self._transform(values.reshape(self._shape)).ravel()


class _AnyMethod:
    """A method with no compiled form, as `_iterate` takes it."""

    def __init__(self, method: Method, shape: tuple[int, ...]) -> None:
        self._method, self._shape = method, shape

    def reweigh(self, x: Array, out: Array, costed: bool) -> float:
        method, magnitude = self._method, np.abs(x).reshape(self._shape)
        weights, penalty = method.weights_and_penalty(magnitude) if costed else (method.weights(magnitude), 0)
        if (got := np.shape(weights)) != self._shape:
            raise ValueError(f"{method} must give weights of shape {self._shape}, got shape {got}")
        out[:] = np.ravel(weights)
        return penalty


def _overflow(method: Method, observed: Array) -> ValueError:
    return ValueError(
        f"{method} overflows {observed.dtype} on an image that reaches {np.abs(observed).max():.3g}; "
        "use less extreme parameters, or a float64 image scaled to about [0, 1]"
    )
