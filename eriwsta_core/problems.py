"""What `solve` needs to know of a blur, a projector or anyone's linear operator."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .blur import Blur
from .checks import Array, as_image, as_shape
from .projector import Projector

#: Power iteration nears λmax from below, and is within a few percent after so many steps. The margin covers
#: that, and the cost would still fall if the estimate were short by half.
POWER_STEPS, POWER_MARGIN = 20, 1.1


class Linear(Protocol):
    def apply(self, values: Array, out: Array, /) -> None:
        """Put the product with the flat array `values` in `out`."""


#: A linear map and its transpose.
Pair = tuple[Linear, Linear]


class Problem(NamedTuple):
    """The misfit ½‖P·image − b‖², posed once so that any number of runs can share it."""

    operator: Pair
    b: Array  # Flat
    start: Array  # A first image, of the right shape and precision
    lipschitz: float  # L ≥ λmax(PᵀP)
    work: float  # About the nanoseconds that P and Pᵀ take, which sets how often a run pauses
    beta_unit: float = 1.0  # What a good β is proportional to


def pose(observed: ArrayLike, kernel: Any, shape: Any = None, truth: ArrayLike | None = None) -> Problem:
    """The problem of finding the image that `kernel` turned into `observed`. The arguments are `solve`'s."""
    if isinstance(kernel, Problem):
        return kernel
    if isinstance(kernel, Projector):
        problem = _reconstruction(observed, kernel)
    elif hasattr(kernel, "matvec") or hasattr(kernel, "tocsr"):
        problem = _inversion(observed, kernel, _image_shape(kernel, shape, truth))
    else:
        problem = _deblurring(observed, kernel)
    if shape is not None and as_shape("shape", shape) != problem.start.shape:
        raise ValueError(f"shape is {shape}, but this problem's image has shape {problem.start.shape}")
    return problem


def _deblurring(observed: ArrayLike, blur: Any) -> Problem:
    given = isinstance(blur, Blur)
    b = as_image(observed, "observed", blur.shape if given else None)
    if not given or blur.dtype != b.dtype:
        blur = Blur(blur.kernel if given else blur, b.shape, b.dtype)
    terms, _, taps = blur.compiled[0].across.shape
    return Problem(blur.compiled, b.ravel(), b, blur.lipschitz, b.size * terms * taps / 5)


def _reconstruction(observed: ArrayLike, projector: Projector) -> Problem:
    """The projector and the sinogram both pass through the weighting, scaled so that L is 1."""
    sinogram = projector.as_sinogram(observed)
    start, weighting = projector.fbp(sinogram), projector.weighting()
    weighting /= math.sqrt(_lipschitz(projector.rays(start.dtype, weighting), start, sinogram))
    padded = 2 * projector.bins
    b = np.fft.irfft(np.fft.rfft(sinogram, padded) * weighting)[:, : projector.bins].astype(start.dtype)
    return Problem(projector.rays(start.dtype, weighting), b.ravel(), start, 1.0, 2 * len(b) * start.size)


def _inversion(observed: ArrayLike, given: Any, shape: tuple[int, int]) -> Problem:
    """The start is the multiple of Pᵀb that fits the data best."""
    if not hasattr(given, "matvec"):
        from scipy.sparse.linalg import aslinearoperator

        given = aslinearoperator(given)
    operator, values = (Foreign(given.matvec), Foreign(given.rmatvec)), np.asarray(observed)
    b = as_image(values.reshape(1, -1) if values.ndim not in (0, 2) else values, "observed")
    if tuple(given.shape) != (b.size, math.prod(shape)):
        raise ValueError(
            f"the operator must have shape ({b.size}, {math.prod(shape)}), to turn an image of shape {shape} "
            f"into observed's {b.size} values; it has shape {tuple(map(int, given.shape))}"
        )
    if values.ndim == len(made := getattr(given, "dimsd", ())) > 1 and values.shape != tuple(made):
        raise ValueError(f"observed must have the operator's output shape {made}, got shape {values.shape}")
    b, start = b.ravel(), np.empty(shape, b.dtype)
    _check_adjoint(operator, start.size, b)
    lipschitz, fitted = _lipschitz(operator, start, b), np.empty_like(b)
    operator[1].apply(b, start.ravel())
    start /= lipschitz
    operator[0].apply(start.ravel(), fitted)
    start *= _dot(fitted, b) / (_dot(fitted, fitted) or 1.0)
    return Problem(operator, b, start, lipschitz, math.inf, lipschitz)


class Foreign:
    """The `matvec` or the `rmatvec` of a SciPy or PyLops `LinearOperator`."""

    def __init__(self, product: Callable[[Array], Any]) -> None:
        self._product = product

    def apply(self, values: Array, out: Array) -> None:
        try:
            result = np.ravel(self._product(values.copy()))  # Some operators work in place.
        except NotImplementedError as error:
            raise ValueError("the operator needs both a matvec and its adjoint, an rmatvec") from error
        if result.dtype.kind == "c":
            raise ValueError(
                "the operator gives complex values, and the solver is real; stack the real and imaginary "
                "parts of its output, and of observed"
            )
        if result.size != out.size:
            raise ValueError(f"the operator gave {result.size} values where its shape promises {out.size}")
        out[:] = result


def _image_shape(operator: Any, shape: Any, truth: ArrayLike | None) -> tuple[int, int]:
    if shape is None and len(getattr(operator, "dims", ())) == 2:
        shape = operator.dims
    if shape is None and truth is not None:
        shape = as_image(truth, "truth").shape
    if shape is None:
        raise ValueError("this operator does not know the image's shape; pass shape=(rows, columns)")
    return as_shape("shape", shape)


def _check_adjoint(operator: Pair, pixels: int, b: Array) -> None:
    """The dot test: ⟨Px, y⟩ = ⟨x, Pᵀy⟩ for random x and y."""
    rng = np.random.default_rng(0)
    forward, back = np.empty_like(b), np.empty(pixels, b.dtype)
    for _ in range(3):
        x, y = (rng.standard_normal(size, b.dtype) for size in (pixels, b.size))
        operator[0].apply(x, forward)
        operator[1].apply(y, back)
        there, here, usual = _dot(forward, y), _dot(x, back), math.sqrt(_dot(forward, forward))
        if not 0 < usual < math.inf or not math.isfinite(here):
            raise ValueError(f"the operator gives {'only zeros' if usual == 0 else 'NaN or infinity'}")
        if abs(there - here) > 1e-3 * usual:
            raise ValueError(
                f"the operator's rmatvec is not the adjoint of its matvec: for random x and y, ⟨Ax, y⟩ is "
                f"{there:.6g} but ⟨x, Aᵀy⟩ is {here:.6g}"
            )


def _lipschitz(operator: Pair, image: Array, data: Array) -> float:
    """An estimate of λmax(PᵀP) from above. `image` and `data` give the sizes and the precision."""
    vector = np.random.default_rng(0).standard_normal(image.size).astype(image.dtype)
    between, length = np.empty(data.size, image.dtype), math.sqrt(_dot(vector, vector))
    for _ in range(POWER_STEPS):
        operator[0].apply(vector / length, between)
        operator[1].apply(between, vector)
        length = math.sqrt(_dot(vector, vector))
    return POWER_MARGIN * length


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("i,i", first, second, dtype=np.float64))
