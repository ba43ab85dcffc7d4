"""A blur and a noise spectrum as functions of frequency, in cycles a pixel."""

import numpy as np

from ..checks import Array


def response(kernel: Array, down: Array, across: Array) -> Array:
    """The kernel's transfer function H on the grid of frequencies `down` × `across`."""
    rows, columns = (
        np.exp(-2j * np.pi * np.outer(frequencies, np.arange(side) - side // 2))
        for frequencies, side in zip((down, across), kernel.shape, strict=True)
    )
    return _product(rows, kernel, columns)


def mirrored_power(kernel: Array, down: Array, across: Array) -> Array:
    """|H|² averaged over the two diagonal directions, which a cosine transform cannot tell apart."""
    one, other = (np.abs(response(kernel, down, way * across)).astype(np.float32) for way in (1, -1))
    return (one**2 + other**2) / 2


def resample(spectrum: Array, down: Array, across: Array) -> Array:
    """A square table of the power from frequency 0 to ½, interpolated to the grid `down` × `across`."""
    bins = len(spectrum)
    rows, columns = (
        np.maximum(1 - np.abs(frequencies[:, None] * 2 * (bins - 1) - np.arange(bins)), 0)
        for frequencies in (down, across)
    )
    return _product(rows, spectrum, columns)


def cosine_frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The frequencies of the cosine transform's rows and columns."""
    return np.arange(shape[0]) / (2 * shape[0]), np.arange(shape[1]) / (2 * shape[1])


def _product(rows: Array, table: Array, columns: Array) -> Array:
    """rows·table·columnsᵀ without BLAS, whose threads would compete with the caller's own."""
    return np.einsum("ib,bj->ij", np.einsum("ia,ab->ib", rows, table), columns.T.copy())
