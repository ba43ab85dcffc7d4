"""The order of the steps: an image is prepared, measured, tuned on, shrunk, and put back in its units."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..checks import Array, number
from .choosing.sure import tune, tuning_work
from .measuring.blurred_noise import part_of
from .measuring.measurement import Measurement
from .measuring.sharpness import overstated
from .noise import BINS, Noise
from .preparing.scaled import Scaled
from .preparing.stand_ins import ACCURACY, with_stand_ins
from .progress import Meter, Progress
from .recipe import GROWTH, Recipe, Restoration, leanings
from .scales import ONE, Split, nearest
from .shrinking.tight_frames import without_dots
from .shrinking.two_passes import Passes

# Noise levels, as parts of the image's range. Less than the first is rounding; more than the last leaves
# nothing to restore.
QUIETEST, LOUDEST = 1e-6, 1e3
FINEST = 2e-5  # Deblurring assumes at least this much noise, so that it converges in its few iterations.


def restore(
    image: ArrayLike | Measurement,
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
    w = exp(−|z|/γ): noise is removed, and strong edges are left alone. With no blur to undo, that guides a
    Wiener filter on groups of similar patches. The noise may vary in level and direction across the image,
    and its grains may be many pixels wide. The result is deterministic, and follows the image's units.

    Parameters
    ----------
    image : 2-D array, or a Measurement
        In any units. A masked array's mask counts as padding. `measure`'s result holds its own kernel.
    kernel : 2-D array, optional
        The blur to undo, as `scipy.ndimage.convolve(truth, kernel, mode="reflect")` applies it. Without
        one, only noise is removed; it may be correlated, as CT noise is.
    sigma : float, optional
        The noise's standard deviation in the image's units, taken to be the same everywhere. By default it
        is measured at each place. Raising it smooths more.
    strength : float, optional
        From 0 to 100: the image is treated as if its noise were this many times as large. Raising it
        smooths more, and lowering it keeps more detail and more noise. By default it is 1, or the recipe's.
    grain : float, optional
        From 0 to 1: the share of the removed noise that is left in, so that the result looks like a higher
        dose rather than like wax. By default it is 0, or the recipe's.
    padding : boolean array, optional
        Pixels to leave as they are and out of the noise estimate. Constant regions, such as the padding
        outside a field of view, are treated so without it.
    recipe : Recipe, optional
        From `choose_recipe` or an earlier result with the same kernel. It skips the tuning, so this is the
        quick way to restore a series or to try another `strength`. The noise is still measured anew.
    progress : callable, optional
        Called often with the fraction done. An exception that it raises cancels the work.
    uniform : bool
        Tune with all weights 1, to see what the entropy weights add.

    Returns
    -------
    Restoration
        Its `image` has the shape and units of the input: float32 for float32, and otherwise float64. Its
        `recipe` says what was chosen, `noise` maps the noise found, and `notices` tells what to distrust.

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
    asked, meter = leanings(strength, grain), Meter(progress)
    scaled = _prepare(image, kernel, padding, meter)
    if recipe is not None:
        _check_recipe(recipe, scaled.kernel is not None, sigma, uniform)
    found = image if isinstance(image, Measurement) else None
    if recipe is None or recipe.adapts:
        found = found or Measurement(scaled, meter.pulse)
        if recipe and (recipe.settings or not recipe.scale):
            recipe = _adapt(recipe, found)
        else:  # A recipe from an image with no noise has nothing to say of this one.
            asked = (leanings(recipe.strength, recipe.grain) if recipe else {}) | asked
            recipe = _choose(found, sigma, uniform, meter, until=0.6)
    recipe = replace(recipe, saturated=scaled.beside_metal is not None, **asked)
    noise = _noise(recipe, found)
    restored, noisy = _apply(scaled, recipe, noise, meter)
    meter.finish()
    deviation = scaled.unscale_noise(noise.relative(scaled.observed.shape), recipe.sigma)
    plain = Restoration(scaled.masked(restored), replace(recipe, grain=0.0), deviation, noisy - restored)
    return (replace(plain, flat=found.flat) if found else plain).with_grain(recipe.grain)


def choose_recipe(
    image: ArrayLike | Measurement,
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
    asked, meter = leanings(strength, grain), Meter(progress)
    scaled = _prepare(image, kernel, padding, meter)
    found = image if isinstance(image, Measurement) else Measurement(scaled, meter.pulse)
    recipe = _choose(found, sigma, uniform, meter, until=1)
    meter.finish()
    return replace(recipe, **asked)


def measure(
    image: ArrayLike,
    kernel: ArrayLike | None = None,
    *,
    padding: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Measurement:
    """Measure `image` once, for any number of calls of `restore` and `choose_recipe` to take in its place."""
    meter = Meter(progress)
    return Measurement(_prepare(image, kernel, padding, meter), meter.pulse)


def _prepare(
    image: ArrayLike | Measurement, kernel: ArrayLike | None, padding: ArrayLike | None, meter: Meter
) -> Scaled:
    if isinstance(image, Measurement):
        if kernel is not None or padding is not None:
            raise ValueError("a Measurement holds its own kernel and padding; give them to measure instead")
        return image.scaled
    scaled = Scaled(image, kernel, padding)
    meter.pulse()
    return scaled if scaled.kernel is None else with_stand_ins(scaled, scaled.kernel, meter)


def _noise(recipe: Recipe, found: Measurement | None) -> Split:
    """The noise to remove, with a typical standard deviation of 1."""
    if not (found and recipe.adapts):
        remainder = Noise(np.array(recipe.remainder)) if recipe.remainder else None
        return Split(Noise(np.array(recipe.spectrum)), recipe.scale or ONE, remainder)
    split = found.split if recipe.scale else found.unsplit
    return split.scaled_to(1) if split.sigma > QUIETEST else Split(Noise(np.ones((BINS, BINS))))


def _adapt(recipe: Recipe, found: Measurement) -> Recipe:
    """`recipe` for the noise that was `found`."""
    noise, scale, remainder = _noise(recipe, found)
    sigma = (found.split if recipe.scale else found.unsplit).sigma * found.scaled.scale
    shape = {"spectrum": _table(noise), "remainder": _table(remainder), "scale": recipe.scale and scale}
    unmeasured = found.unmeasured or (not sigma and found.split.sigma > QUIETEST)
    return replace(recipe.for_noise(sigma), undone=found.undone, unmeasured=unmeasured, **shape)


def _table(noise: Noise | None) -> Any:
    return noise and tuple(map(tuple, noise.spectrum.round(6).tolist()))


def _choose(found: Measurement, sigma: float | None, uniform: bool, meter: Meter, until: float) -> Recipe:
    scaled = found.scaled
    blank = Recipe(0.0, (), scaled.kernel is not None, (), adapts=True, scale=ONE)
    recipe = _adapt(replace(blank, saturated=scaled.beside_metal is not None), found)
    if sigma is not None:
        unmeasured = found.unmeasured and bool(scaled.padding.all())  # A sigma cannot help then.
        recipe = replace(recipe, sigma=number("sigma", sigma), adapts=False, unmeasured=unmeasured)
    meter.stage(until, tuning_work(scaled.observed.size, recipe.deblurs))
    if scaled.kernel is not None:
        recipe = replace(recipe, overstated=overstated(scaled.image, scaled.kernel, scaled.given))
    if _is_idle(scaled, recipe):
        return recipe
    passes = _passes(scaled, recipe, _noise(recipe, found), meter)
    # In a copy, a bead is a pixel or two. Only groups keep it, and SURE's sample may well have missed it.
    grouped = 0.6 if passes.share < 1 else 0.0
    tuned = tune(passes.solver, passes.start, nearest(scaled.missing, passes.start.shape), uniform, grouped)
    unit = scaled.scale / passes.share
    return replace(recipe, settings=tuple(replace(s, level=s.level * unit) for s in tuned))


def _is_idle(scaled: Scaled, recipe: Recipe) -> bool:
    """Whether there is neither a blur to undo nor noise to remove, or no pixel that may change."""
    quiet = recipe.strength * recipe.sigma <= QUIETEST * scaled.scale
    return bool(scaled.given.all() if recipe.deblurs else quiet or scaled.padding.all())


def _apply(scaled: Scaled, recipe: Recipe, noise: Split, meter: Meter) -> tuple[Array, Array]:
    """The restored image, and the same with all of the noise left in."""
    if not recipe.settings or _is_idle(scaled, recipe):
        return scaled.image.copy(), scaled.image
    passes = _passes(scaled, recipe, noise, meter)
    lean = max(recipe.strength, 0.01) ** GROWTH if recipe.deblurs else recipe.strength
    blend = np.zeros_like(passes.start)
    meter.stage(1, sum(each.cost for each in recipe.settings) * blend.size)
    for each in recipe.settings:
        level = float(np.clip(each.level * passes.share * lean / scaled.scale, QUIETEST / 10, 10 * LOUDEST))
        blend += each.share * passes.solver.run(passes.start, replace(each, level=level))
    # Groups leave no dots, and recipes from before version 3 repeat what they did.
    if recipe.scale and sum(each.share for each in recipe.settings if each.grouped) < 0.85:
        blend = without_dots(blend, passes.solver.noise.deviation(blend.shape))
    blend = passes.finish(blend)
    # What the result leaves unexplained is the noise. The input itself would bring its blur back too.
    explained = blend if scaled.kernel is None else passes.solver.fit.blur.forward(blend)
    if recipe.scale and scaled.beside_metal is not None:  # Edges there may sharpen, but not overshoot.
        low, high = ndimage.minimum_filter(explained, 3), ndimage.maximum_filter(explained, 3)
        blend = np.where(scaled.beside_metal, blend.clip(low, high), blend)
    return scaled.unscale(blend), scaled.unscale(blend + scaled.observed - explained)


def _passes(scaled: Scaled, recipe: Recipe, noise: Split, meter: Meter) -> Passes:
    least = ACCURACY if scaled.guessed else FINEST if recipe.deblurs else QUIETEST
    sigma = float(np.clip(recipe.strength * recipe.sigma / scaled.scale, least, LOUDEST))
    kernel = None if scaled.kernel is None else part_of(scaled.kernel, recipe.undone)
    return Passes(scaled.observed, kernel, noise.scaled_to(sigma), meter)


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
