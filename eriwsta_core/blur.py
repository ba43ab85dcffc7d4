"""The blur P, its adjoint and its norm, and the degradation b = P·truth + noise."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .checks import Array, as_image, as_kernel, number, whole
from .compiled.banded import TAPS_AT_ONCE, Banded


def degrade(truth: ArrayLike, kernel: ArrayLike, sigma: float = 1e-2, seed: int = 0) -> Array:
    """Blur `truth`, then add white Gaussian noise of standard deviation `sigma`, drawn from `seed`.

    >>> degrade(np.ones((8, 8)), np.full((2, 2), 0.25), sigma=0).max()
    np.float64(1.0)
    """
    image = as_image(truth, "truth")
    noise = number("sigma", sigma) * np.random.default_rng(whole("seed", seed)).standard_normal(image.shape)
    return (Blur(kernel, image.shape, image.dtype).forward(image) + noise).astype(image.dtype)


class Blur:
    """`scipy.ndimage.convolve(image, kernel, mode="reflect")` as a linear operator on images of one shape.

    It is held as a sum of terms V·image·Hᵀ, where V and H are the matrices of 1-D blurs with the mirrored
    border written into them. Transposing them gives the exact adjoint of any kernel, which flipping the
    kernel does not.
    """

    def __init__(self, kernel: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> None:
        self.kernel = as_kernel(kernel, shape)
        self.shape = tuple(shape)
        self.dtype = np.dtype(dtype)

    def forward(self, image: Array) -> Array:
        """P·image."""
        return self._apply(self.compiled[0], image)

    def adjoint(self, image: Array) -> Array:
        """Pᵀ·image."""
        return self._apply(self.compiled[1], image)

    @cached_property
    def symmetric(self) -> bool:
        """Whether the kernel mirrors itself about its middle row and column, which makes Pᵀ = P."""
        kernel = self.kernel
        return kernel.size % 2 == 1 and all(np.array_equal(kernel, np.flip(kernel, axis)) for axis in (0, 1))

    @cached_property
    def lipschitz(self) -> float:
        """A proven bound L ≥ λmax(PᵀP): exactly 1 for a symmetric, non-negative kernel that sums to one."""
        if self.symmetric:
            gain = float(np.abs(self.kernel).sum())
            return 1.0 if abs(gain - 1) < 1e-12 else gain**2
        # Power iteration nears λmax from below, which is not safe. For M = |P|ᵀ|P| and any positive v,
        # max(Mv / v) lies above it (Collatz-Wielandt), and comes down as v nears the eigenvector.
        positive = Blur(np.abs(self.kernel), self.shape)
        vector, bound = np.ones(self.shape), np.inf
        for _ in range(20):
            product = positive.adjoint(positive.forward(vector))
            bound = min(bound, float((product / vector).max()))
            vector = product / product.max() + 1e-30
        return bound

    @cached_property
    def compiled(self) -> tuple[Banded, Banded]:
        """P and Pᵀ, in the form that the solver's loop takes."""
        forward = self._matrices(transpose=False)
        return forward, forward if self.symmetric else self._matrices(transpose=True)

    def _matrices(self, transpose: bool) -> Banded:
        downs, acrosses = zip(*_outer_products(self.kernel), strict=True)
        down = _banded(downs, self.shape[0], transpose, self.dtype)
        across = _banded(acrosses, self.shape[1], transpose, self.dtype)
        return Banded(*down, *across, self.kernel.shape[1] // 2)

    def _apply(self, matrices: Banded, image: Array) -> Array:
        if image.shape != self.shape:
            raise ValueError(f"this blur takes images of shape {self.shape}, got shape {image.shape}")
        out = np.empty(self.shape, self.dtype)
        matrices.apply(np.ascontiguousarray(image, self.dtype).ravel(), out.ravel())
        return out


def _outer_products(kernel: Array) -> list[tuple[Array, Array]]:
    """Pairs of a column and a row whose outer products add up to `kernel`; a single pair if it separates."""
    i, j = np.unravel_index(np.abs(kernel).argmax(), kernel.shape)
    down, across = kernel[:, j] / kernel[i, j], kernel[i]
    if np.allclose(np.outer(down, across), kernel, rtol=1e-14, atol=0):
        return [(down, across)]
    return [((kernel == row).all(axis=1) * 1.0, row) for row in np.unique(kernel, axis=0) if row.any()]


def _banded(terms: Sequence[Array], size: int, transpose: bool, dtype: np.dtype) -> tuple[Array, Array]:
    """The matrix of each term's 1-D blur with mirrored ends, as the columns and values of its entries."""
    taps, length = np.array(terms), len(terms[0])
    term, tap, rows = np.nonzero(np.broadcast_to(taps[..., None], (*taps.shape, size)))
    columns = np.pad(np.arange(size), length, "symmetric")[length + rows + length // 2 - tap]
    if transpose:
        rows, columns = columns, rows
    order = np.lexsort((columns if transpose else tap, rows, term))
    term, tap, rows, columns = term[order], tap[order], rows[order], columns[order]
    line = term * size + rows
    slot = np.arange(line.size) - np.searchsorted(line, line)
    shape = len(taps), size, (slot.max() // TAPS_AT_ONCE + 1) * TAPS_AT_ONCE
    at, values = np.zeros(shape, np.uint32), np.zeros(shape, dtype)
    at[term, rows, slot], values[term, rows, slot] = columns, taps[term, tap]
    return at, values
