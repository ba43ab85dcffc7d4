"""The Restore page's cached work. Whatever owes anything to an upload is kept for its visitor alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from eriwsta_core import Recipe, Restoration, restore
from eriwsta_core.plus import Measurement, measure
from eriwsta_core.series import tune_series
from eriwsta_core.series.deciding import kernel_for, misfit
from eriwsta_core.series.slices import Job
from pages.common.server.budget import in_turn
from pages.common.server.cache import SHARED, Cache
from pages.common.server.pool import Urgency
from pages.common.server.waiting import Progress, in_pool

from .request import Request, Source, shelf


class Result(NamedTuple):
    restoration: Restoration
    recipe: Recipe  # For the whole scan. It is tuned as the command tunes it, so both give the same pixels.
    doubts: list[str]  # What the command would say against applying saved settings to this scan.


def is_awaited(source: Source, request: Request) -> bool:
    """Whether this is another slice than the last, and not yet restored. Then it is first shown as it is."""
    is_new = st.session_state.get("restore_last") != hash(source)
    return is_new and not _caches(source, request)[0].get((source, replace(request, grain=0.0)))


def restored(source: Source, request: Request, status: Any) -> Result:
    """The slice in view, treated as it is within its series. Moving the grain restores nothing again."""
    caches, plain = _caches(source, request), replace(request, grain=0.0)
    if not (found := caches[0].get((source, plain))):
        work = partial(_restore, source, plain, caches)
        progress = Progress(status, "Restoring… A server's first restoration also compiles.")
        found = in_pool(
            Urgency.BATCH, progress, lambda tell: in_turn(source.reader, tell, partial(work, tell))
        )
    st.session_state["restore_last"] = hash(source)
    recipe = replace(found.recipe, grain=request.grain)
    return Result(found.restoration.with_grain(request.grain), recipe, found.doubts)


def _restore(source: Source, request: Request, caches: list[Cache], tell: Callable[[float], None]) -> Result:
    """Each step looks in its cache first: a class that opens the page together waits for one restoration."""
    results, recipes, noises = caches
    reader, blur = source.reader, (request.blur_text, request.psf, request.settings)

    def measured(index: int) -> Measurement:
        """A slice's noise, measured once for the tuning, for every strength and for the figures."""
        if not (found := noises.get((reader, index, blur))):
            scan = reader.read(index)
            kernel = kernel_for(request.blur, scan.spacing)
            found = measure(scan.pixels[0], kernel, padding=scan.padding_of(0), progress=lambda _: tell(0))
        return noises.put((reader, index, blur), found, found.nbytes)

    if not (tuned := recipes.get((reader, blur))):
        if request.settings:
            tuned = request.settings.value.recipe, misfit(request.settings.value.recipe, reader)
        else:
            _, recipe = tune_series(reader, request.blur, measured=measured, progress=lambda at: tell(at / 2))
            tuned = recipe, []
        recipes.put((reader, blur), tuned, 10_000)
    if not (result := results.get((source, request))):
        recipe = replace(tuned[0], strength=request.strength, grain=0.0)
        options = Job(reader, request.blur, recipe).options(source.index)
        slice_ = restore(measured(source.index), progress=lambda done: tell((1 + done) / 2), **options)
        result = Result(slice_, recipe, tuned[1])
    return results.put((source, request), result, 3 * result.restoration.image.nbytes)


def _caches(source: Source, request: Request) -> list[Cache]:
    is_shared = source.sample and not (request.psf or request.settings)
    return [SHARED if is_shared else shelf(name) for name in ("results", "recipes", "noises")]
