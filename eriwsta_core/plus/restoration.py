"""`restore` and `choose_recipe`: the checks, the change of units, and the order of the steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_image, as_kernel, number
from .noise import BINS, flat_spectrum, noise_spectrum, variance
from .padding import fill, find_padding
from .recipe import Recipe, Restoration
from .solver import DataFit, Tick, deblur, denoise
from .spectra import blurred_noise
from .tuning import tune

Progress = Callable[[float], object]

QUIETEST = 1e-6
STRONGEST = 100.0


def restore(
    image: ArrayLike,
    kernel: ArrayLike | None = None,
    sigma: float | None = None,
    strength: float | None = None,
    *,
    padding: ArrayLike | None = None,
    recipe: Recipe | None = None,
    progress: Progress | None = None,
    uniform: bool = False,
) -> Restoration:
    """Deblur or denoise `image`, with every parameter chosen from the image itself."""
    if strength is not None:
        strength = number("strength", strength, high=STRONGEST)
    problem = _Problem(image, kernel, padding)
    begun = 0.0
    if recipe is None:
        begun = 0.7
        recipe = _choose(problem, sigma, uniform, _ticker(progress, 0, begun, 1e9))
    if strength is not None:
        recipe = replace(recipe, strength=strength)
    work = problem.observed.size * sum(each.iterations * each.frame**2 for each in recipe.settings)
    restored = _apply(problem, recipe, _ticker(progress, begun, 1, work))
    if progress:
        progress(1.0)
    return Restoration(restored, recipe)


def choose_recipe(
    image: ArrayLike,
    kernel: ArrayLike | None = None,
    sigma: float | None = None,
    strength: float = 1.0,
    *,
    padding: ArrayLike | None = None,
    progress: Progress | None = None,
    uniform: bool = False,
) -> Recipe:
    """The tuning half of `restore`."""
    strength = number("strength", strength, high=STRONGEST)
    recipe = _choose(_Problem(image, kernel, padding), sigma, uniform, _ticker(progress, 0, 1, 1e9))
    if progress:
        progress(1.0)
    return replace(recipe, strength=strength)


class _Problem:
    def __init__(self, image: ArrayLike, kernel: ArrayLike | None, padding: ArrayLike | None) -> None:
        self.image = as_image(image)
        self.kernel = None if kernel is None else as_kernel(kernel, self.image.shape)
        self.padding = find_padding(self.image, padding)
        values = fill(self.image, self.padding).astype(np.float64)
        self.offset, self.scale = float(np.median(values)), float(np.ptp(values)) or 1.0
        self.observed = ((values - self.offset) / self.scale).astype(np.float32)


def _choose(problem: _Problem, sigma: float | None, uniform: bool, tick: Tick) -> Recipe:
    flat = flat_spectrum(problem.observed, problem.padding)
    if problem.kernel is None:
        spectrum = noise_spectrum(flat)
    else:
        spectrum = blurred_noise(problem.observed, problem.kernel, problem.padding, flat)
    measured = variance(spectrum) ** 0.5
    colour = spectrum / measured**2 if measured > QUIETEST else np.ones((BINS, BINS))
    level = measured if sigma is None else number("sigma", sigma) / problem.scale
    recipe = Recipe(level * problem.scale, tuple(map(tuple, colour.tolist())), problem.kernel is not None, ())
    if problem.padding.all() or (level <= QUIETEST and problem.kernel is None):
        return recipe
    level = max(level, QUIETEST)
    settings = tune(problem.observed, problem.kernel, level**2 * colour, problem.padding, uniform, tick)
    return replace(recipe, settings=tuple(replace(s, level=s.level * problem.scale) for s in settings))


def _apply(problem: _Problem, recipe: Recipe, tick: Tick) -> Array:
    if not recipe.settings or not recipe.strength:
        return problem.image.copy()
    colour, total = np.array(recipe.spectrum), np.zeros(problem.observed.shape)
    for setting in recipe.settings:
        level = setting.level / problem.scale
        if problem.kernel is None:
            run = denoise(problem.observed, colour, replace(setting, level=level * recipe.strength), tick)
        else:
            fit = DataFit(
                problem.kernel, total.shape, (recipe.strength * recipe.sigma / problem.scale) ** 2 * colour
            )
            run = deblur(fit, problem.observed, replace(setting, level=level), tick)
        total += setting.share * run
    restored = (total * problem.scale + problem.offset).astype(problem.image.dtype)
    return np.where(problem.padding, problem.image, restored)


def _ticker(progress: Progress | None, start: float, stop: float, total: float) -> Tick:
    done = 0.0

    def tick(work: float) -> None:
        nonlocal done
        done += work
        if progress:
            progress(start + (stop - start) * min(done / (total or 1), 1))

    return tick
