"""`restore_series`: plan the output, say what is about to happen, tune once, and write each slice."""

from __future__ import annotations

import contextlib
import os
import re
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import number, whole
from ..plus import Recipe, SavedSettings, read_settings
from ..plus.recipe import STRONGEST
from ..scans import Caution, Limits, ScanError, ScanReader, open_scan
from ..scans.finding.sources import Source
from ..scans.model import DEFAULT_LIMITS
from ..scans.writing.destination import Destination
from ..scans.writing.outputs import Plan, plan_output
from ..scans.writing.stacks import check_nifti
from .slices import Failure, Job, Progress, check_any_restored, png_window, restored_slices
from .tuning import (
    Notify,
    check_agrees,
    misfit,
    names_a_file,
    resolve_blur,
    series_settings,
    tune_series,
    typical_slices,
)


@dataclass(frozen=True)
class SeriesResult:
    """What `restore_series` did.

    Attributes
    ----------
    written : tuple of Path
        The image files, in the order of their slices.
    settings : Path
        The JSON record of the blur, strength and recipe, from which the run can be repeated.
    recipe : Recipe
        What was chosen for the whole series, on the slice `tuned_on`. That is None with saved settings.
    restored : int
        How many slices were restored.
    failures : tuple of Failure
        The slices that were not. Empty when all went well.
    notices : tuple of str
        Sentences on what was converted, assumed or skipped. Those that matter most are of the type `Caution`.
    series, label : str
        Which series was restored: the value that chooses it, and what it is in words.
    """

    written: tuple[Path, ...]
    settings: Path
    recipe: Recipe
    tuned_on: int | None
    restored: int
    failures: tuple[Failure, ...]
    notices: tuple[str, ...]
    series: str = ""
    label: str = ""


class _Notices:
    """Passes each notice on once, even where its figures differ from slice to slice."""

    def __init__(self, notify: Notify | None) -> None:
        self._notify, self.said = notify, dict[str, str]()

    def add(self, *notices: str) -> None:
        for notice in notices:
            if (kind := re.sub(r"-?[0-9][0-9.]*", "0", notice)) not in self.said:
                self.said[kind] = notice
                if self._notify:
                    self._notify(notice)


def restore_series(
    source: Source | ScanReader,
    output: str | os.PathLike[str],
    kernel: ArrayLike | str | os.PathLike[str] | None = None,
    *,
    sigma: float | None = None,
    strength: float | None = None,
    grain: float | None = None,
    settings: str | os.PathLike[str] | bytes | IO[bytes] | SavedSettings | None = None,
    series: str | int | None = None,
    axis: str | int | None = None,
    format: str | None = None,
    window: tuple[float, float] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    executor: Executor | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    keep_unfinished: bool = False,
    progress: Progress | None = None,
    notify: Notify | None = None,
) -> SeriesResult:
    """Restore every slice of a scan with ERIWSTA+, each for its own noise and spacing, and write them.

    Files are read and written here, and only arrays go to the executor, so its workers need no shared disk.
    A slice that fails is reported in the result, and does not stop the others. After an interrupt, the same
    call carries on from the slices that are done.

    Parameters
    ----------
    source, series, axis, limits
        As for `read_scan`. `source` may also be what `open_scan` returned.
    output : path
        A .dcm or .png file for one slice, a .nii, .nii.gz, .tif or .npy file for any number, or a folder.
    kernel : array, str or path, optional
        The blur; its name, such as "box:5" or "gaussian:0.6mm"; "auto" to estimate it from the edges; or an
        image of a point spread function. None only denoises.
    sigma, strength, grain : float, optional
        As for `restore`.
    settings : path, bytes, binary file or SavedSettings, optional
        An earlier run's settings, which are used without tuning. Only `strength` and `grain` override them.
    format : {"dicom", "nifti", "tiff", "npy", "png"}, optional
        The format of a folder's files. By default DICOM for DICOM input, one NIfTI volume for NIfTI, NRRD and
        MetaImage input, and otherwise float TIFF.
    window : (float, float), optional
        The values that PNG draws black and white. By default the file's own, or a typical slice's range.
    executor : concurrent.futures.Executor, optional
        Where slices are restored. It is left running. By default, `jobs` threads.
    jobs : int, optional
        How many slices to work on at once; up to twice as many are held in memory. By default, one for each
        core of this machine, so raise it for a larger cluster.
    overwrite : bool, optional
        Replace existing output files. An input is never replaced.
    keep_unfinished : bool, optional
        Let a stack in one file carry on too, by leaving its finished slices in a hidden folder beside it.
    progress : callable, optional
        Called as ``progress(done, total)``: with 0 before tuning, and then after each slice. An
        exception that it raises stops the run.
    notify : callable, optional
        Given each of the result's notices as soon as it is known, which for most is before the work.

    Raises
    ------
    ValueError
        If an argument is bad, the output is in the way, or no slice can be restored. Nothing is written.
    OSError
        If the output cannot be written.

    Examples
    --------
    >>> result = restore_series("study.zip", "restored", "gaussian:0.6mm")  # doctest: +SKIP
    >>> result.failures  # doctest: +SKIP
    ()
    """
    leanings = _checked(strength, grain, sigma, window, jobs)
    saved = settings if settings is None or isinstance(settings, SavedSettings) else read_settings(settings)
    if saved:
        check_agrees(saved, kernel, sigma)
    notices, report = _Notices(notify), progress or (lambda done, total: None)
    if not isinstance(source, ScanReader):
        source = open_scan(source, series=series, axis=axis, limits=limits)
    elif series is not None or axis is not None:
        notices.add(Caution("series and axis have no effect on a scan that is open already."))
    reader, plan = source, plan_output(output, source, format)
    destination = Destination(plan, reader, overwrite, [Path(str(kernel))] if names_a_file(kernel) else [])
    notices.add(*_forewarnings(reader, plan, window), *misfit(saved.recipe, reader) if saved else ())

    blur = saved.blur if saved else resolve_blur(kernel, reader, notices.add)
    report(0, len(reader))
    tuned_on, recipe = (None, saved.recipe) if saved else tune_series(reader, blur, sigma=sigma)
    recipe = replace(recipe, **leanings)
    window = png_window(reader, window) if plan.format == "png" else None
    destination.begin(series_settings(reader, blur, recipe), window)
    notices.add(*map(Caution, recipe.notices), *_idle_options(recipe, leanings), *destination.notices)

    job = Job(reader, blur, recipe, plan.format, plan.is_stack, destination.series_uid, window, plan.compress)
    try:
        failures = _write_slices(job, destination, executor, jobs, report, notices)
        written = destination.finish()
    except BaseException:
        if not keep_unfinished:
            destination.discard()
        raise
    if plan.is_stack and failures:
        notices.add("Slices that failed are filled with NaN.")
    notices.add(*destination.notices)
    failures += [Failure(None, message) for message in reader.unreadable]
    outcome = len(destination.done), tuple(failures), tuple(notices.said.values())
    return SeriesResult(
        tuple(written), plan.settings, recipe, tuned_on, *outcome, reader.series, reader.label
    )


def _checked(
    strength: float | None,
    grain: float | None,
    sigma: float | None,
    window: tuple[float, float] | None,
    jobs: int | None,
) -> dict[str, Any]:
    """Refuse bad numbers before anything is read, and give those that change a recipe."""
    if jobs is not None:
        whole("jobs", jobs, 1)
    if sigma is not None:
        number("sigma", sigma)
    if window is not None and not -np.inf < window[0] < window[1] < np.inf:
        raise ValueError(f"The window must be two finite values, the lower first, not {window}.")
    asked = {"strength": (strength, STRONGEST), "grain": (grain, 1.0)}
    return {
        name: number(name, value, high=most) for name, (value, most) in asked.items() if value is not None
    }


def _forewarnings(reader: ScanReader, plan: Plan, window: tuple[float, float] | None) -> list[str]:
    """All that can be said before the work, on how the input is read and what the output will lack."""
    notices = list(reader.notices)
    with contextlib.suppress(ScanError):
        notices += reader.read(typical_slices(reader)[0]).notices
    if plan.format == "nifti":
        notices += check_nifti(reader.planes if plan.file else reader.planes[:1])
        notices += [f"Each slice gets a NIfTI file of its own, because {reader.gaps}."] * (not plan.file)
    elif plan.is_stack and reader.gaps:
        notices.append(f"The stack will not record that {reader.gaps}.")
    elif not plan.file and plan.format != "dicom" and reader.planes[0].position:
        notices.append("These files do not record where the slices lie. A .nii.gz output would.")
    if window and plan.format != "png":
        notices.append(Caution(f"--window has no effect: it is for PNG, and the output is {plan.format}."))
    return notices


def _idle_options(recipe: Recipe, leanings: dict[str, Any]) -> list[str]:
    if not recipe.settings:
        return [Caution(f"--{name} has no effect: no noise was found to remove.") for name in leanings]
    if recipe.strength == 0 and not recipe.deblurs and leanings.get("grain"):
        return [Caution("--grain has no effect at a strength of 0, which removes no noise.")]
    return []


def _write_slices(
    job: Job,
    destination: Destination,
    executor: Executor | None,
    jobs: int | None,
    report: Progress,
    notices: _Notices,
) -> list[Failure]:
    """Restore and write the slices that are not done, and give those that failed."""
    total = len(job.reader)
    left = [index for index in range(total) if index not in destination.done]
    failures = []
    with contextlib.closing(restored_slices(job, left, executor, jobs)) as outcomes:
        for done, outcome in enumerate(outcomes, total - len(left) + 1):
            if isinstance(outcome, Failure):
                failures.append(outcome)
            else:
                destination.write(outcome.at, outcome.data)
                notices.add(*outcome.notices)
            report(done, total)
    check_any_restored(failures, total)
    return failures
