"""Shift-invariant tight frames, and entropy-weighted shrinkage in them.

The frame of size n holds the 2-D cosine transform of every n × n window of the image: n² bands, each as
large as the image. Size 2 is the undecimated Haar frame. With analysis W and mirrored borders, WᵀW = I.

The entropy weights are softmax(−m/γ) of the coefficients' magnitudes m. The softmax's normaliser is folded
into the threshold τ, which leaves w = exp(−m/γ). The band of local means is never shrunk.
"""

import itertools

import numpy as np
from scipy import fft, ndimage

from ...checks import Array
from ...compiled import frame_loops as loops
from ..noise import Noise
from ..progress import Pulse, nothing

TALLEST_DOT = 6.0  # In standard deviations. Anything taller is taken to be real.
TILE = 256  # Tiles of this side stay in the processor's cache, whatever the size of the image.


def filters(size: int) -> Array:
    """The frame's 1-D filters, one a row. Band (a, b) is row a down the columns and row b along the rows."""
    return fft.dct(np.eye(size), axis=0, norm="ortho") / np.sqrt(size)


def shrink(
    image: Array, bands: Array, noise: Noise, tau: float, gamma: float, pulse: Pulse = nothing
) -> Array:
    """Wᵀ·soft(z, s·τ·exp(−m/(s·γ))) with z = W·image, in float32, in the cosine frame of size 4 or 8.

    `bands` holds s for each band and each cell of `noise`. The magnitude m is the root mean square of a
    coefficient and its four neighbours in the band, which tells an edge from noise better than |z| does.
    """
    size = len(bands)
    taps = filters(size).astype(np.float32)
    result, bands = image.astype(np.float32), np.ascontiguousarray(bands, np.float32)
    padded = np.pad(result, size, "symmetric")
    for top, left in itertools.product(*(range(0, side, TILE) for side in image.shape)):
        tile = np.ascontiguousarray(padded[top : top + TILE + 2 * size, left : left + TILE + 2 * size])
        rows = noise.cells(0, top - size // 2 + np.arange(tile.shape[0]))
        columns = noise.cells(1, left - size // 2 + np.arange(tile.shape[1]))
        removed, work = np.zeros_like(tile), np.zeros((5, tile.size + size * len(columns)), np.float32)
        frame = taps, taps[:, ::-1].copy(), bands, rows, columns
        loops.cosine_removal(removed.ravel(), tile.ravel(), *frame, float(tau), max(gamma, 1e-30), work)
        result[top : top + TILE, left : left + TILE] -= removed[size:-size, size:-size]
        pulse()
    return result


def without_dots(image: Array, deviation: Array) -> Array:
    """`image` less each pixel or pair that stands out of level ground by no more than this noise could."""
    around = np.arange(9).reshape(3, 3) != 4
    low, high = (ndimage.rank_filter(image, rank, footprint=around, mode="mirror") for rank in (1, -2))
    dots = image - image.clip(low, high)
    return image - dots * ((np.abs(dots) > 2 * (high - low)) & (np.abs(dots) < TALLEST_DOT * deviation))


class HaarDual:
    """ADMM's scaled dual variable u for the penalty Σ τ·w·|z|, with z the three Haar details at a pixel.

    |z| is their joint length, and it is also the magnitude m. An edge then costs the same at any angle.
    `scale` is s, the unit of τ and γ at each pixel.
    """

    def __init__(self, scale: Array) -> None:
        self.scale = np.pad(np.maximum(scale, 1e-15, dtype=np.float32), 1, "edge")
        self.bands = np.zeros((3, self.scale.size), np.float32)

    def update(self, image: Array, tau: float, gamma: float) -> Array:
        """Set u to (W·image + u) − soft(W·image + u, s·τ·exp(−|W·image|/(s·γ))), and return Wᵀu."""
        (a, b, c), width = self.bands, self.scale.shape[1]
        padded = np.pad(image, 1, "edge")
        loops.haar_dual(a, b, c, padded.ravel(), width, self.scale.ravel(), float(tau), 1 / gamma)
        loops.haar_synthesis(padded.ravel(), a, b, c, width)
        return padded[:-2, :-2]
