"""The blur P, its adjoint and its norm, and the degradation b = P·truth + noise."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .checks import Array, as_image, as_kernel, number, whole
from .compiled import loops

Banded = tuple[Array, Array]
Term = tuple[Banded, Banded]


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
        return self._apply(self._terms, image)

    def adjoint(self, image: Array) -> Array:
        """Pᵀ·image."""
        return self._apply(self._terms if self.symmetric else self._transposed_terms, image)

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
    def _terms(self) -> list[Term]:
        return self._matrices(transpose=False)

    @cached_property
    def _transposed_terms(self) -> list[Term]:
        return self._matrices(transpose=True)

    def _matrices(self, transpose: bool) -> list[Term]:
        rows, columns = self.shape
        return [
            (_banded(down, rows, transpose, self.dtype), _banded(across, columns, transpose, self.dtype))
            for down, across in _outer_products(self.kernel)
        ]

    def _apply(self, terms: list[Term], image: Array) -> Array:
        if image.shape != self.shape:
            raise ValueError(f"this blur takes images of shape {self.shape}, got shape {image.shape}")
        flat = np.ascontiguousarray(image, self.dtype).ravel()
        out, line = np.empty_like(flat), np.empty(self.shape[1], self.dtype)
        for index, (down, across) in enumerate(terms):
            loops.separable(out, flat, line, *down, *across, self.kernel.shape[1] // 2, index > 0)
        return out.reshape(self.shape)


def _outer_products(kernel: Array) -> list[tuple[Array, Array]]:
    """Pairs of a column and a row whose outer products add up to `kernel`; a single pair if it separates."""
    i, j = np.unravel_index(np.abs(kernel).argmax(), kernel.shape)
    down, across = kernel[:, j] / kernel[i, j], kernel[i]
    if np.allclose(np.outer(down, across), kernel, rtol=1e-14, atol=0):
        return [(down, across)]
    return [((kernel == row).all(axis=1) * 1.0, row) for row in np.unique(kernel, axis=0) if row.any()]


def _banded(taps: Array, size: int, transpose: bool, dtype: np.dtype) -> Banded:
    """The matrix of a 1-D blur with mirrored ends, as the columns and values of each row's entries."""
    used = np.flatnonzero(taps)
    rows, tap = np.repeat(np.arange(size), used.size), np.tile(used, size)
    columns = np.pad(np.arange(size), taps.size, "symmetric")[taps.size + rows + taps.size // 2 - tap]
    if transpose:
        order = np.argsort(columns, kind="stable")
        rows, columns, tap = columns[order], rows[order], tap[order]
    slot = np.arange(rows.size) - np.searchsorted(rows, rows)
    width = (slot.max() // loops.TAPS_AT_ONCE + 1) * loops.TAPS_AT_ONCE
    at, values = np.zeros((size, width), np.uint32), np.zeros((size, width), dtype)
    at[rows, slot], values[rows, slot] = columns, taps[tap]
    return at, values
