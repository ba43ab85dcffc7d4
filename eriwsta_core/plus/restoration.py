"""`restore` and `choose_recipe`: measure the noise, tune, then run and average the chosen settings."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, number
from .blurred_noise import blurred_noise, part_of
from .missing import ACCURACY
from .noise import BINS, flat_spectrum, noise_spectrum, variance
from .progress import Progress, checked, split
from .recipe import GROWTH, STRONGEST, Recipe, Restoration
from .sample import PIXELS
from .scaled import Scaled
from .sharpness import overstated
from .solver import Solver
from .tuning import tune

# Noise levels, as parts of the image's range. Less than the first is rounding; more than the last leaves
# nothing to restore.
QUIETEST, LOUDEST = 1e-6, 1e3
FINEST = 2e-5  # Deblurring assumes at least this much noise, so that it converges in its few iterations.


def restore(
    image: ArrayLike,
    kernel: ArrayLike | None = None,
    sigma: float | None = None,
    strength: float | None = None,
    *,
    grain: float | None = None,
    padding: ArrayLike | None = None,
    recipe: Recipe | None = None,
    progress: Progress | None = None,
    uniform: bool = False,
) -> Restoration:
    """Deblur or denoise `image` by ERIWSTA+, with every parameter chosen from the image itself.

    The coefficients z of a shift-invariant frame are shrunk to soft(z, τ·w), with the entropy weights
    w = exp(−|z|/γ): noise is removed, and strong edges are left alone. The result is deterministic, and a
    scaled and shifted image gives the scaled and shifted result.

    Parameters
    ----------
    image : 2-D array
        In any units.
    kernel : 2-D array, optional
        The blur to undo, as `scipy.ndimage.convolve(truth, kernel, mode="reflect")` applies it. Without
        one, only noise is removed; it may be correlated, as CT noise is.
    sigma : float, optional
        The noise's standard deviation in the image's units, measured by default. Raising it smooths more.
    strength : float, optional
        From 0 to 100: the image is treated as if its noise were this many times as large. Raising it
        smooths more, and lowering it keeps more detail and more noise. By default it is 1, or the recipe's.
    padding : boolean array, optional
        Pixels to leave as they are and out of the noise estimate. Constant regions, such as the padding
        outside a field of view, are treated so without it.
    recipe : Recipe, optional
        From `choose_recipe` or an earlier result with the same kernel. It skips the tuning, so this is the
        quick way to restore a series or to try another `strength`.
    progress : callable, optional
        Called often with the fraction done. An exception that it raises cancels the work.
    uniform : bool
        Tune with all weights 1, to see what the entropy weights add.

    Returns
    -------
    Restoration
        Its `image` has the shape and units of the input: float32 for float32, and otherwise float64. Its
        `recipe` says what was chosen.

    Examples
    --------
    >>> from eriwsta_core import box_kernel, degrade, psnr, shepp_logan
    >>> truth, kernel = shepp_logan(128), box_kernel(5)
    >>> observed = degrade(truth, kernel, sigma=1e-2)
    >>> result = restore(observed, kernel)
    >>> psnr(result.image, truth) > psnr(observed, truth) + 10
    True
    >>> smoother = restore(observed, kernel, recipe=result.recipe, strength=2)
    """
    if strength is not None:
        strength = number("strength", strength, high=STRONGEST)
    if recipe is not None:
        _check_recipe(recipe, kernel is not None, sigma, uniform)
    report = checked(progress)
    parts = split(report, [1, 19])
    scaled = Scaled(image, kernel, padding, next(parts))
    # Tuning runs each setting some seven times on a sample, after one short run on the whole image.
    tuning = 7 * min(scaled.image.size, PIXELS) + scaled.image.size / 4
    parts = split(next(parts), [tuning, scaled.image.size] if recipe is None else [1])
    if recipe is None:
        recipe = _choose(scaled, sigma, uniform, next(parts))
    elif recipe.adapts:
        measured = _measure(scaled, None)
        recipe = replace(recipe.for_noise(measured.sigma), spectrum=measured.spectrum, undone=measured.undone)
    if grain is not None:
        recipe = replace(recipe, grain=number("grain", grain, high=1))
    if strength is not None:
        recipe = replace(recipe, strength=strength)
    restored = _apply(scaled, recipe, next(parts))
    report(1.0)
    return Restoration(restored, recipe, np.where(scaled.padding, 0, recipe.sigma))


def choose_recipe(
    image: ArrayLike,
    kernel: ArrayLike | None = None,
    sigma: float | None = None,
    strength: float = 1.0,
    *,
    grain: float = 0.0,
    padding: ArrayLike | None = None,
    progress: Progress | None = None,
    uniform: bool = False,
) -> Recipe:
    """Tune on `image` without restoring it. The arguments are those of `restore`.

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(40, 5, (3, 64, 64))
    >>> recipe = choose_recipe(series[1])
    >>> round(recipe.sigma)
    5
    >>> restored = [restore(each, recipe=recipe).image for each in series]
    """
    strength = number("strength", strength, high=STRONGEST)
    report = checked(progress)
    parts = split(report, [1, 19])
    recipe = _choose(Scaled(image, kernel, padding, next(parts)), sigma, uniform, next(parts))
    report(1.0)
    return replace(recipe, strength=strength, grain=number("grain", grain, high=1))


def _measure(scaled: Scaled, sigma: float | None) -> Recipe:
    observed, kernel, padding = scaled.observed, scaled.kernel, scaled.missing
    if sigma is not None:
        sigma = number("sigma", sigma)
    adapts = sigma is None
    flat = flat_spectrum(observed, padding)
    if kernel is None:
        spectrum, undone = noise_spectrum(flat), 1.0
    else:
        spectrum, undone = blurred_noise(observed, kernel, padding, flat)
    measured = variance(spectrum) ** 0.5
    colour = spectrum / measured**2 if measured > QUIETEST else np.ones((BINS, BINS))
    if sigma is None:
        sigma = measured * scaled.scale
    table = tuple(map(tuple, colour.round(6).tolist()))
    return Recipe(sigma, table, deblurs=kernel is not None, settings=(), undone=undone, adapts=adapts)


def _choose(scaled: Scaled, sigma: float | None, uniform: bool, progress: Progress) -> Recipe:
    observed, kernel, padding = scaled.observed, scaled.kernel, scaled.missing
    recipe = _measure(scaled, sigma)
    if kernel is not None:
        recipe = replace(recipe, overstated=overstated(scaled.image, kernel, scaled.given))
    if kernel is None and (recipe.sigma <= QUIETEST * scaled.scale or padding.all()):
        return recipe
    settings = tune(_solver(scaled, recipe), observed, padding, uniform, progress)
    return replace(recipe, settings=tuple(replace(s, level=s.level * scaled.scale) for s in settings))


def _apply(scaled: Scaled, recipe: Recipe, progress: Progress) -> Array:
    if not recipe.settings or not (recipe.strength or recipe.deblurs):
        return scaled.image.copy()
    solver, blend = _solver(scaled, recipe), np.zeros_like(scaled.observed)
    lean = max(recipe.strength, 0.01) ** GROWTH if recipe.deblurs else recipe.strength
    for each, part in zip(recipe.settings, split(progress, [s.cost for s in recipe.settings]), strict=True):
        level = float(np.clip(each.level * lean / scaled.scale, QUIETEST / 10, 10 * LOUDEST))
        blend += each.share * solver.run(scaled.observed, replace(each, level=level), part)
    if recipe.grain:
        explained = blend if scaled.kernel is None else solver.fit.blur.forward(blend)
        blend += recipe.grain * (scaled.observed - explained)
    return scaled.unscale(blend)


def _solver(scaled: Scaled, recipe: Recipe) -> Solver:
    least = ACCURACY if scaled.guessed else FINEST if recipe.deblurs else QUIETEST
    sigma = np.clip(recipe.strength * recipe.sigma / scaled.scale, least, LOUDEST)
    kernel = None if scaled.kernel is None else part_of(scaled.kernel, recipe.undone)
    return Solver(kernel, scaled.observed.shape, sigma**2 * np.array(recipe.spectrum))


def _check_recipe(recipe: object, deblurs: bool, sigma: float | None, uniform: bool) -> None:
    if not isinstance(recipe, Recipe):
        raise ValueError(f"recipe must be a Recipe from choose_recipe or restore, got {recipe!r}")
    if recipe.deblurs != deblurs:
        chosen, needs = ("with", "the same kernel") if recipe.deblurs else ("without", "kernel=None")
        raise ValueError(f"this recipe was chosen {chosen} a kernel, so it needs {needs}")
    if sigma is not None or uniform:
        raise ValueError(
            f"a recipe fixes sigma and uniform, got sigma={sigma!r} and uniform={uniform!r} as well; "
            "give them to choose_recipe instead"
        )
