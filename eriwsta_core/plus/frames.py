"""Shift-invariant tight frames, and entropy-weighted shrinkage in them.

The frame of size n holds the 2-D cosine transform of every n × n window of the image: n² bands, each as
large as the image. Size 2 is the undecimated Haar frame. With analysis W and mirrored borders, WᵀW = I.

The entropy weights are softmax(−m/γ) of the coefficients' magnitudes m. The softmax's normaliser is folded
into the threshold τ, which leaves w = exp(−m/γ). The band of local means is never shrunk.
"""

import itertools

import numpy as np
from scipy import fft

from ..checks import Array
from . import loops
from .progress import Progress, silent

TILE = 256  # Tiles of this side stay in the processor's cache, whatever the size of the image.


def filters(size: int) -> Array:
    """The frame's 1-D filters, one a row. Band (a, b) is row a down the columns and row b along the rows."""
    return fft.dct(np.eye(size), axis=0, norm="ortho") / np.sqrt(size)


def band_noise(size: int, spectrum: Array) -> Array:
    """The standard deviation in each band of noise whose power, from frequency 0 to ½, is `spectrum`."""
    period = 2 * (len(spectrum) - 1)
    gain = np.abs(fft.fft(filters(size), period)) ** 2 / period
    folded = np.minimum(np.arange(period), period - np.arange(period))
    return np.sqrt(gain @ spectrum[np.ix_(folded, folded)] @ gain.T)


def shrink(image: Array, tau: Array, gamma: Array, progress: Progress = silent) -> Array:
    """Wᵀ·soft(z, τ·exp(−m/γ)) with z = W·image, in float32, in the cosine frame of size 4 or 8.

    `tau` and `gamma` are square, with one value a band. The magnitude m is the root mean square of a
    coefficient and its four neighbours in the band, which tells an edge from noise better than |z| does.
    """
    size = len(tau)
    taps = filters(size).astype(np.float32)
    mirrored = taps[:, ::-1].copy()
    tau, gamma = np.array(tau, np.float64), np.maximum(gamma, 1e-30, dtype=np.float64)
    tau[0, 0] = 0
    result = image.astype(np.float32)
    padded = np.pad(result, size, "symmetric")
    corners = list(itertools.product(*(range(0, side, TILE) for side in image.shape)))
    for done, (top, left) in enumerate(corners, 1):
        tile = np.ascontiguousarray(padded[top : top + TILE + 2 * size, left : left + TILE + 2 * size])
        width, removed = tile.shape[1], np.zeros_like(tile)
        work = np.zeros((4, tile.size + size * width), np.float32)
        loops.cosine_removal(removed.ravel(), tile.ravel(), width, taps, mirrored, tau, gamma, work)
        result[top : top + TILE, left : left + TILE] -= removed[size:-size, size:-size]
        progress(done / len(corners))
    return result


class HaarDual:
    """ADMM's scaled dual variable u for the penalty Σ τ·w·|z|, with z the three Haar details at a pixel.

    |z| is their joint length, and it is also the magnitude m. An edge then costs the same at any angle.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.padded_shape = (shape[0] + 2, shape[1] + 2)
        self.bands = np.zeros((3, self.padded_shape[0] * self.padded_shape[1]), np.float32)

    def update(self, image: Array, tau: float, gamma: float) -> Array:
        """Set u to (W·image + u) − soft(W·image + u, τ·exp(−|W·image|/γ)), and return Wᵀu."""
        (a, b, c), width = self.bands, self.padded_shape[1]
        padded = np.pad(image, 1, "edge")
        loops.haar_dual(a, b, c, padded.ravel(), width, max(tau, 1e-15), 1 / gamma)
        loops.haar_synthesis(padded.ravel(), a, b, c, width)
        return padded[:-2, :-2]
