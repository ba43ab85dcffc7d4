"""Cached slices and restorations for the Restore page."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from eriwsta_core import (
    Restoration,
    Scan,
    ScanReader,
    flat_regions,
    noise_level,
    open_scan,
    parse_kernel,
    restore,
)
from eriwsta_core.samples import sample_path
from pages.common.server.cache import SHARED, Cache, private
from pages.common.server.pool import Urgency
from pages.common.server.waiting import Progress, in_pool


@dataclass(frozen=True)
class Source:
    """One slice of an opened scan. Results for an upload are cached for its visitor alone."""

    reader: ScanReader
    index: int
    uploaded: bool
    usual_window: str | None = None

    def cache(self, shelf: str) -> Cache:
        return private(shelf) if self.uploaded else SHARED

    def read(self) -> Scan:
        scan = self.cache("slices").get(self) or self.reader.read(self.index)
        return self.cache("slices").put(self, scan, scan.pixels.nbytes)


class Noise(NamedTuple):
    """The standard deviation in the same flat regions before and after, and the change in their mean."""

    before: float
    after: float
    shift: float


class Result(NamedTuple):
    restoration: Restoration
    noise: Noise | None  # None where the slice has no noisy flat region.


@cache
def built_in(name: str) -> ScanReader:
    return open_scan(sample_path(name))


def restored(source: Source, blur: str, strength: float, status: Any) -> Result:
    """The slice restored. The tuning is kept, so that moving the strength only applies it again."""
    results, recipes = source.cache("restorations"), source.cache("recipes")
    if result := results.get((source, blur, strength)):
        return result
    scan, recipe = source.read(), recipes.get((source, blur))
    image, padding = scan.pixels[0], scan.padding_of(0)

    def work(report: Callable[[float], None]) -> Result:
        done = restore(
            image,
            parse_kernel(blur, scan.spacing),
            strength=strength,
            padding=padding,
            recipe=recipe,
            progress=report,
        )
        flat = flat_regions(image, padding)
        if not flat.any():
            return Result(done, None)
        before, after = (noise_level(each, where=flat) for each in (image, done.image))
        return Result(done, Noise(before, after, float((done.image - image)[flat].mean(dtype=float))))

    text = (
        "Restoring…" if recipe else "Measuring the noise, tuning and restoring… The first time also compiles."
    )
    result = in_pool(Urgency.BATCH, Progress(status, text), work)
    recipes.put((source, blur), result.restoration.recipe, 10_000)
    return results.put((source, blur, strength), result, result.restoration.image.nbytes)
