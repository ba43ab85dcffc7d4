"""Shift-invariant tight frames, and entropy-weighted shrinkage in them.

The frame of size n holds the 2-D cosine transform of every n × n window of the image: n² bands, each as
large as the image. Size 2 is the undecimated Haar frame. With analysis W and mirrored borders, WᵀW = I.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..checks import Array
from . import loops

NAMES = {2: "Haar", 4: "4×4 cosine", 8: "8×8 cosine"}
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


def shrink(
    image: Array, tau: Array, gamma: Array, pooled: bool, tick: Callable[[float], None] = lambda work: None
) -> Array:
    """Wᵀ·soft(z, τ·w) with z = W·image and the entropy weights w = exp(−m/γ), in float32.

    `tau` and `gamma` are n × n, one value a band; the softmax's normaliser is folded into τ. The magnitude
    m is |z|, or if `pooled` the root mean square of z and its four neighbours in the band. The band of
    local means is left alone. `tick` hears of the coefficients done after each tile.
    """
    size = len(tau)
    taps = filters(size).astype(np.float32)
    mirrored = taps[:, ::-1].copy()
    tau, gamma = np.array(tau, np.float64), np.array(gamma, np.float64)
    tau[0, 0] = 0
    result = image.astype(np.float32)
    padded = np.pad(result, size, "symmetric")
    for top in range(0, image.shape[0], TILE):
        for left in range(0, image.shape[1], TILE):
            tile = np.ascontiguousarray(padded[top : top + TILE + 2 * size, left : left + TILE + 2 * size])
            width, removed = tile.shape[1], np.zeros_like(tile)
            work = np.zeros((4, tile.size + size * width), np.float32)
            loops.removed_part(
                removed.ravel(), tile.ravel(), width, taps, mirrored, tau, gamma, int(pooled), work
            )
            inner = removed[size:-size, size:-size]
            result[top : top + TILE, left : left + TILE] -= inner
            tick(inner.size * size**2)
    return result
