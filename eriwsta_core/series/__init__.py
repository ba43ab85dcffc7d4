"""Restore a whole series: plan its output, tune once (`tuning`), and stream its `slices` to files."""

from __future__ import annotations

import contextlib
import io
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import number, whole
from ..plus import Recipe, SavedSettings, read_settings, settings_json
from ..plus.recipe import STRONGEST
from ..scans import Caution, Limits, ScanError, ScanReader, new_uid, open_scan
from ..scans.finding.sources import Source
from ..scans.finding.survey import SETTINGS
from ..scans.model import DEFAULT_LIMITS
from ..scans.writing.destination import Destination
from ..scans.writing.outputs import VOLUME, Plan, default_format, format_named, plan_output, slice_name
from ..scans.writing.stacks import Stack, check_nifti, write_stack
from .slices import Checkpoint, Failure, Job, png_window, restored_slices
from .tuning import (
    Blur,
    Notify,
    as_blur,
    check_agrees,
    estimate_series_blur,
    given_sigma,
    measured_blur,
    names_a_file,
    resolve_blur,
    tune_series,
    typical_slices,
)

__all__ = [
    "Failure",
    "SeriesResult",
    "default_format",
    "estimate_series_blur",
    "measured_blur",
    "restore_series",
    "restored_files",
    "tune_series",
]

Progress = Callable[[int, int], object]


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
    notices.add(*_forewarnings(reader, plan, window))

    blur = saved.blur if saved else resolve_blur(kernel, reader, notices.add)
    report(0, len(reader))
    tuned_on, recipe = (None, saved.recipe) if saved else tune_series(reader, blur, sigma=sigma)
    recipe = replace(recipe, **leanings)
    window = png_window(reader, window) if plan.format == "png" else None
    destination.begin(_settings(reader, blur, recipe), window)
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


def _settings(reader: ScanReader, blur: Blur, recipe: Recipe) -> bytes:
    return settings_json(recipe, blur=blur, sigma=given_sigma(recipe), units=reader.units)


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
    _check_any_restored(failures, total)
    return failures


def _check_any_restored(failures: list[Failure], total: int) -> None:
    if len(failures) == total:
        raise ValueError(f"No slice could be restored. {failures[0].message}")


def restored_files(
    reader: ScanReader,
    blur: ArrayLike | str | None,
    recipe: Recipe,
    *,
    format: str | None = None,
    window: tuple[float, float] | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Iterator[tuple[str, bytes] | Failure]:
    """Restore a series in memory, and give each file's name and bytes, or a slice's `Failure`.

    The files are those that `restore_series` writes to a folder.
    `blur` and `recipe` are as `tune_series` takes and gives them. `checkpoint` is called often within each
    slice, on the executor. What it or `progress` raises ends the run.
    """
    format, blur = format_named(format or default_format(reader)), as_blur(blur)
    if is_stack := format == "nifti":
        check_nifti(reader.planes)
    window = png_window(reader, window) if format == "png" else None
    job = Job(reader, blur, recipe, format, is_stack, new_uid(), window)
    parts, failures = {}, []
    with contextlib.closing(restored_slices(job, range(len(reader)), executor, jobs, checkpoint)) as outcomes:
        for done, outcome in enumerate(outcomes, 1):
            if isinstance(outcome, Failure):
                failures.append(outcome)
                yield outcome
            elif is_stack:
                parts[outcome.at] = np.load(io.BytesIO(outcome.data))
            else:
                yield slice_name(outcome.at, format), outcome.data
            if progress:
                progress(done, len(reader))
    _check_any_restored(failures, len(reader))
    yield from (Failure(None, message) for message in reader.unreadable)
    if is_stack:
        dtype, buffer = np.result_type(*{part.dtype for part in parts.values()}), io.BytesIO()
        write_stack(
            buffer, format, Stack((parts.pop(at, None) for at in range(len(reader))), reader.planes, dtype)
        )
        yield VOLUME, buffer.getvalue()
    yield SETTINGS, _settings(reader, blur, recipe)
