"""The Restore page's cached work. Whatever owes anything to an upload is kept for its visitor alone."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from eriwsta_core import Recipe, Restoration, ScanReader, flat_regions, noise_level, restore
from eriwsta_core.series import estimate_series_blur, tune_series
from eriwsta_core.series.deciding import kernel_for, misfit
from eriwsta_core.series.slices import Job
from pages.common.server.cache import SHARED, Cache, private
from pages.common.server.pool import Urgency
from pages.common.server.waiting import Progress, in_pool

from .request import Request, Source


class Noise(NamedTuple):
    """The standard deviation in the same flat regions before and after, and the change in their mean."""

    before: float
    after: float
    shift: float


class Result(NamedTuple):
    restoration: Restoration
    noise: Noise | None  # None where the slice has no noisy flat region.


class Estimate(NamedTuple):
    """The `blur` that a scan's edges show, as `parse_kernel` takes it, or the reason why they show none."""

    reader: ScanReader
    blur: str = "none"
    refusal: str = ""

    @property
    def width(self) -> float:
        return float(self.blur.partition(":")[2].removesuffix("mm") or 0)

    @property
    def in_mm(self) -> bool:
        return self.blur.endswith("mm")


def recipe_for(source: Source, request: Request, status: Any) -> Recipe:
    """The recipe for the whole scan. It is tuned as the command tunes it, so both give the same pixels."""
    if request.settings:
        recipe = request.settings.value.recipe
    else:
        recipes, key = _cache(source, request, "recipes"), (source.reader, request.blur_text, request.psf)
        if not (recipe := recipes.get(key)):
            progress = Progress(status, "Measuring the noise and tuning… The first time also compiles.")
            _, recipe = in_pool(
                Urgency.BATCH,
                progress,
                lambda report: tune_series(source.reader, request.blur, progress=report),
            )
            recipes.put(key, recipe, 10_000)
    return replace(recipe, strength=request.strength, grain=request.grain)


def doubts(source: Source, request: Request) -> list[str]:
    """What the command would say against applying the saved settings to this scan."""
    if not request.settings:
        return []
    kept, key = _cache(source, request, "recipes"), (source.reader, request.settings)
    if (found := kept.get(key)) is None:
        found = kept.put(key, misfit(request.settings.value.recipe, source.reader), 1000)
    return found


def restored(source: Source, request: Request, recipe: Recipe, status: Any) -> Result:
    """The slice in view, treated as it is within its series. Moving the grain restores nothing again."""
    results, key = _cache(source, request, "restorations"), (source, replace(request, grain=0.0))
    scan = source.read()
    image, padding = scan.pixels[0], scan.padding_of(0)

    def work(report: Callable[[float], None]) -> Restoration:
        kernel = kernel_for(request.blur, scan.spacing)
        job = Job(source.reader, request.blur, replace(recipe, grain=0.0), "npy", False, "")
        return restore(image, kernel, padding=padding, progress=report, **job.options(source.index))

    if not (plain := results.get(key)):
        plain = in_pool(Urgency.BATCH, Progress(status, "Restoring…"), work)
        results.put(key, plain, 3 * plain.image.nbytes)
    regions = _cache(source, request, "regions")
    if (flat := regions.get((source, "flat"))) is None:
        flat = in_pool(Urgency.BATCH, Progress(status, "Restoring…"), lambda _: flat_regions(image, padding))
        regions.put((source, "flat"), flat, image.size)
    done = plain.with_grain(request.grain)
    if not flat.any():
        return Result(done, None)
    before, after = (noise_level(each, where=flat) for each in (image, done.image))
    return Result(done, Noise(before, after, float((done.image - image)[flat].mean(dtype=float))))


def estimated_blur(source: Source, status: Any) -> Estimate:
    """What `--blur auto` finds."""

    def work(_: Callable[[float], None]) -> Estimate:
        try:
            return Estimate(source.reader, estimate_series_blur(source.reader))
        except ValueError as error:
            return Estimate(source.reader, refusal=str(error))

    return in_pool(Urgency.LONG_RUN, Progress(status, "Measuring the edges…"), work)


def _cache(source: Source, request: Request, shelf: str) -> Cache:
    return SHARED if source.sample and not (request.psf or request.settings) else private(shelf)
