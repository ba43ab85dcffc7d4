"""The two iterations: repeated shrinkage to denoise, and shrinkage inside ADMM to deblur."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..blur import Blur
from ..checks import Array
from .frames import band_noise, shrink
from .recipe import Setting
from .spectra import cosine_frequencies, resample, response

Tick = Callable[[float], None]

LEAST_RHO = 1e-6  # Below this, float32 rounding would be amplified into view.
CONJUGATE_STEPS = 3


def denoise(observed: Array, spectrum: Array, setting: Setting, tick: Tick) -> Array:
    """Shrink `observed` again and again, each band in proportion to its share of the noise `spectrum`."""
    noise = setting.level * band_noise(setting.frame, spectrum)
    image = observed
    for _ in range(setting.iterations):
        image = shrink(image, setting.tau * noise, setting.width * noise, setting.pooled, tick)
    return image


def deblur(fit: "DataFit", observed: Array, setting: Setting, tick: Tick) -> Array:
    """ADMM between the data and the shrinkage, whose level e falls to `setting.level` on the way.

    x = argmin ‖P·x − b‖²/σ² + ‖x − (z − u)‖²/e²,    z = shrink(x + u),    u = u + x − z
    """
    step = fit.stepper(observed, tick)
    z, u = observed, np.zeros_like(observed)
    for level in setting.level * setting.descent ** np.maximum(np.linspace(1, -0.4, setting.iterations), 0):
        u += step(z - u, float(level))
        noise = np.full((setting.frame, setting.frame), level / setting.frame)
        z = shrink(u, setting.tau * noise, setting.width * noise, setting.pooled, tick)
        u -= z
    return z


class DataFit:
    """ADMM's data step, x = v + Pᵀ(PPᵀ + N/e²)⁻¹(b − P·v), for noise with the spectrum N.

    With mirrored borders the cosine transform diagonalises a symmetric blur, and the step is one division.
    For any other blur that division preconditions a few steps of conjugate gradients.
    """

    def __init__(self, kernel: Array, shape: tuple[int, ...], spectrum: Array) -> None:
        self.blur = Blur(kernel, shape, np.float32)
        down, across = cosine_frequencies(shape)
        self.noise = resample(spectrum, down, across).astype(np.float32)
        self.gain = response(kernel, down, across).real.astype(np.float32)
        self.power = sum(
            np.abs(response(kernel, down, way * across)).astype(np.float32) ** 2 / 2 for way in (1, -1)
        )

    def stepper(self, observed: Array, tick: Tick) -> Callable[[Array, float], Array]:
        """The step for b = `observed`, as a function of v and e."""
        data, y = dct(observed), np.zeros_like(observed)

        def rho(level: float) -> Array:
            return np.maximum(self.noise / level**2, LEAST_RHO)

        def divide(v: Array, level: float) -> Array:
            return v + idct((data - self.gain * dct(v)) * self.gain / (self.power + rho(level)))

        def iterate(v: Array, level: float) -> Array:
            nonlocal y
            damping = rho(level)
            x = v + self.blur.adjoint(idct(y))
            residual = data - dct(self.blur.forward(x)) - damping * y
            direction, before = np.zeros_like(y), 1.0
            for _ in range(CONJUGATE_STEPS):
                guess = residual / (self.power + damping)
                now = dot(residual, guess)
                if now < 1e-30:
                    break
                direction = guess + now / before * direction
                move = self.blur.adjoint(idct(direction))
                change = dct(self.blur.forward(move)) + damping * direction
                length = now / dot(direction, change)
                x += length * move
                y += length * direction
                residual -= length * change
                before = now
                tick(0)
            return x

        return divide if self.blur.symmetric else iterate


def dot(a: Array, b: Array) -> float:
    """Σ a·b, by pairwise summation on one core."""
    return float((a * b).sum())


def dct(image: Array) -> Array:
    return fft.dctn(image, norm="ortho")


def idct(coefficients: Array) -> Array:
    return fft.idctn(coefficients, norm="ortho")
