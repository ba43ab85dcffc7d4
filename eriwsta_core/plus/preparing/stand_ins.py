"""Stand-ins for what a blur mixed in but the image does not hold: padding, clipped pixels, beyond a crop.

Whatever the blur could not have made turns into ringing when it is undone. So a rough restoration is fitted
to the measured pixels alone, and the stand-ins are what the blur makes of it. Images here have a range of 1.
"""

import copy

import numpy as np
from scipy import fft, ndimage

from ...blur import Blur
from ...checks import Array
from ..noise import BINS, Noise
from ..progress import Meter
from ..recipe import HAAR, Setting, usual_level
from ..shrinking.iterations import Solver
from ..shrinking.tight_frames import HaarDual
from ..spectra import response
from .padding import fill, find_clipped, is_drawing, looks_noisy
from .scaled import Scaled

ACCURACY = 3e-4  # How well stand-ins suit the blur.
FEWEST_STEPS, MOST_STEPS = 20, 300
SETTLED = 5e-4  # A stand-in is done when a step moves it less than this, or it has stayed within the noise.
CROPPED = 1.4  # Margins are kept if, somewhere, mirrored borders leave this many times their misfit.
DENSE = 0.25  # Stand-ins that go this far beyond the range are too rough a guess to rule out ringing.
SLACK = 0.003  # How firmly P·x is tied to v. The looser, the faster the unknown pixels move.

Margins = list[tuple[int, int]]


def with_stand_ins(plain: Scaled, kernel: Array, meter: Meter) -> Scaled:
    """`plain`, with stand-ins wherever it is not what its blur made."""
    scaled, image, given, padding = copy.copy(plain), plain.image, plain.given, plain.padding
    start, unfilled = plain.observed, plain.rescale(image)
    if not given.any() and is_drawing(start, padding) and not looks_noisy(start, padding):
        # Its constant regions went through the blur like the rest.
        start, free, under, over = unfilled, given, given, given
    else:
        under, over = (each & ~given for each in find_clipped(fill(image, given)))
        free = padding & ~under & ~over
        scaled.limits = -_ceiling(-image, under, over, padding), _ceiling(image, over, under, padding)
    low, high = np.where(free | under, -np.inf, unfilled), np.where(free | over, np.inf, unfilled)
    scaled.observed, margins = _stand_in(start, low, high, kernel, meter)
    guessed = np.pad(low < high, margins, constant_values=True)
    scaled.guessed, scaled.missing = bool(guessed.any()), guessed | np.pad(padding, margins)
    if over.any() and (dense := scaled.observed > start.max() + DENSE).any():
        scaled.beside_metal = ndimage.maximum_filter(dense, [2 * side + 15 for side in kernel.shape])
    scaled.corner = margins[0][0], margins[1][0]
    return scaled


def _ceiling(image: Array, over: Array, under: Array, padding: Array) -> Array:
    """The most that a result may be: the value of the clipped pixels `over`, or less beside a region.

    How far a clipped region goes beyond its bound is a guess: the foot of a large, far step looks like
    that of a small, near one. So the pixels beside it may neither move towards it nor overshoot.
    """
    nearby, bound = ndimage.maximum_filter(image, 5), image[over].min(initial=np.inf)
    ceiling = np.where(ndimage.maximum_filter(under & padding, 9), nearby, bound)
    return np.where(ndimage.maximum_filter(over & padding, 5), image, ceiling)


def _stand_in(image: Array, low: Array, high: Array, kernel: Array, meter: Meter) -> tuple[Array, Margins]:
    """`image`, with a stand-in for each pixel that is only known to lie from `low` to `high`.

    If the image was cropped after its blur, it also gains margins, given as `numpy.pad` takes them.
    """
    unknown, none = low < high, [(0, 0), (0, 0)]
    noise = Noise(np.full((BINS, BINS), _rough_sigma(image, unknown) ** 2))
    plain = Solver(kernel, image.shape, noise, meter)
    suspect = min(image.shape) >= 32 and _border_strained(image, plain)
    if unknown.all() or not (suspect or unknown.any()):
        return image, none

    margins = [_room(side, reach // 2 + 2) for side, reach in zip(image.shape, kernel.shape, strict=True)]
    inner = tuple(slice(before, -after) for before, after in margins)
    wide = np.pad(image, margins, "edge")
    low, high = np.pad(low, margins, constant_values=-np.inf), np.pad(high, margins, constant_values=np.inf)
    wanted = np.pad(unknown, margins, constant_values=suspect)
    rough = _least_variation(wide, low, high, wanted, kernel, noise.sigma, meter)
    # Measured pixels fade into the stand-ins, because even a small step between them would ring.
    fade = np.maximum(unknown, np.minimum(4 * ndimage.gaussian_filter(unknown.astype(np.float32), 2), 1))
    image = image + fade * (plain.fit.blur.forward(rough[inner]) - image)
    if suspect:
        blurred = Blur(kernel, wide.shape, np.float32).forward(rough)
        wide += np.pad(fade, margins, constant_values=1) * (blurred - wide)
        cropped = _misfit(wide, Solver(kernel, wide.shape, noise, meter), inner)
        if (_misfit(image, plain, np.s_[:, :]) / cropped).max() > CROPPED:
            return wide, margins
    return image, none


def _least_variation(
    b: Array, low: Array, high: Array, wanted: Array, kernel: Array, sigma: float, meter: Meter
) -> Array:
    """The x of least total variation whose blur v = P·x fits b where that is known, and the bounds elsewhere.

    It is found by ADMM, until the `wanted` pixels settle. The margins are unknown, so P can be periodic, and
    one division inverts any kernel.
    """
    unknown, level = low < high, 8 * usual_level(sigma)
    watched = np.nonzero(wanted & ndimage.maximum_filter(~unknown, 3))
    gain = response(kernel, fft.fftfreq(b.shape[0]), fft.rfftfreq(b.shape[1])).astype(np.complex64)
    inverse = gain.conj() / (np.abs(gain) ** 2 + (sigma / level) ** 2 / SLACK)
    dual, before, u = HaarDual(np.full(b.shape, level / 2)), np.zeros_like(b), np.zeros_like(b)
    x = v = blurred = b
    for step in range(MOST_STEPS):
        u += blurred
        v, last = np.where(unknown, np.clip(u, low, high), (b + SLACK * u) / (1 + SLACK)), v
        u -= v
        after = dual.update(x, tau=12, gamma=np.inf)
        spectrum, before = fft.rfft2(x + before - 2 * after), after
        spectrum += inverse * (fft.rfft2(v - u) - gain * spectrum)
        x, blurred = fft.irfft2(spectrum, b.shape), fft.irfft2(gain * spectrum, b.shape)
        meter.pulse()
        moved, moving = np.abs(v[watched] - b[watched]), np.abs(v[watched] - last[watched])
        if step >= FEWEST_STEPS and not np.any((moved > 5 * sigma) & (moving > SETTLED)):
            break
    return x


def _border_strained(image: Array, solver: Solver) -> bool:
    """A quick sign of a crop: a smooth fit with mirrored borders misses more along one than nearly anywhere.

    A strong edge near the border gives the same sign, so it needs confirming.
    """
    smooth = solver.fit.towards(image, 6)(image, 2 * usual_level(solver.noise.sigma))
    misfit = (image - solver.fit.blur.forward(smooth)) ** 2
    worst = [ndimage.uniform_filter(each, (3, 9)).max(axis=1) for each in (misfit, misfit.T)]
    return any(lines[[1, -2]].max() > 1.4 * np.quantile(lines[6:-6], 0.9) + 1e-12 for lines in worst)


def _misfit(image: Array, solver: Solver, inner: tuple[slice, ...]) -> Array:
    """1, plus the power near each `inner` pixel that a total-variation fit leaves, over the noise's."""
    sigma = solver.noise.sigma
    setting = Setting(frame=HAAR, tau=1.5, gamma=None, iterations=20, descent=1.5, level=usual_level(sigma))
    residual = image - solver.fit.blur.forward(solver.run(image, setting))
    return 1 + ndimage.uniform_filter((residual[inner] / sigma) ** 2, 7)


def _rough_sigma(image: Array, unknown: Array) -> float:
    """A quick guess at the noise, which a few pixels that do not suit the blur cannot inflate.

    It is from the median diagonal detail. Across one pixel that misses most of a CT scan's noise, and across
    two it takes in texture, so the guess lies between them.
    """
    medians = []
    for gap in (1, 2):
        rows = image[gap:] - image[:-gap]
        detail = (rows[:, gap:] - rows[:, :-gap])[~unknown[gap:, gap:]] / 2
        medians.append(float(np.median(np.abs(detail))) / 0.6745 if detail.size else 0.0)
    return max(float(np.sqrt(np.prod(medians))), ACCURACY)


def _room(side: int, reach: int) -> tuple[int, int]:
    """Margins of at least `reach`, that leave a side which transforms quickly."""
    return reach, fft.next_fast_len(side + 2 * reach, real=True) - side - reach
