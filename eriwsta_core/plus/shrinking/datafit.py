"""The step of ADMM that pulls an estimate v towards the data b = P·x + noise.

    x = v + Pᵀy,    (PPᵀ + N/e²)·y = b − P·v

N is the noise's covariance, and e is how far x is expected to lie from v. With mirrored borders the cosine
transform diagonalises a symmetric blur, and the step is one division. For any other blur, that division
preconditions a few steps of conjugate gradients, which go on from the y of the step before.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ...blur import Blur
from ...checks import Array
from ..spectra import cosine_frequencies, mirrored_power, resample, response

Step = Callable[[Array, float], Array]
dct, idct = partial(fft.dctn, norm="ortho"), partial(fft.idctn, norm="ortho")

LEAST_DAMPING = 1e-7  # With less, float32's rounding would be amplified into view.


class DataFit:
    """The blur and the noise of float32 images of one shape. A `kernel` of None is no blur."""

    def __init__(self, kernel: Array | None, shape: tuple[int, ...], spectrum: Array) -> None:
        kernel = np.ones((1, 1)) if kernel is None else kernel
        frequencies = cosine_frequencies(shape)
        self.blur = Blur(kernel, shape, np.float32)
        self.noise = resample(spectrum, *frequencies).astype(np.float32)
        self.gain = response(kernel, *frequencies).real.astype(np.float32)
        self.power = self.gain**2 if self.blur.symmetric else mirrored_power(kernel, *frequencies)

    def towards(self, observed: Array, conjugate_steps: int = 2) -> Step:
        """The step for b = `observed`, as a function of v and e."""
        data = dct(observed)
        y, pull = np.zeros_like(data), np.zeros_like(data)  # y as cosine coefficients, and Pᵀy.

        def divide(v: Array, level: float) -> Array:
            misfit = data - self.gain * dct(v)
            misfit *= self.gain
            misfit /= self.power + self._damping(level)
            return v + idct(misfit)

        def iterate(v: Array, level: float) -> Array:
            nonlocal y, pull
            damping = self._damping(level)
            diagonal = self.power + damping
            residual = data - dct(self.blur.forward(v + pull)) - damping * y
            direction, before = np.zeros_like(y), 1.0
            for _ in range(conjugate_steps):
                guess = residual / diagonal
                now = dot(residual, guess)
                if now < 1e-24:
                    break
                direction = guess + now / before * direction
                move = self.blur.adjoint(idct(direction))
                change = dct(self.blur.forward(move)) + damping * direction
                length, before = now / dot(direction, change), now
                y += length * direction
                pull += length * move
                residual -= length * change
            return v + pull

        return divide if self.blur.symmetric else iterate

    def _damping(self, level: float) -> Array:
        return self.noise * level**-2 + LEAST_DAMPING


def dot(a: Array, b: Array) -> float:
    """Σ a·b on one core. BLAS would start threads, and its sum would depend on how many."""
    return float((a * b).sum())
