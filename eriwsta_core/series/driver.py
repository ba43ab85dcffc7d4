"""The one driver of a series: `restore_series` points it at a disk, and `restored_files` at memory."""

import io
import json
import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import ArrayLike

from ..checks import number, whole
from ..plus import Recipe, SavedSettings, read_settings
from ..plus.recipe import leanings
from ..scans import Caution, Limits, ScanReader, open_scan
from ..scans.finding.sources import Source
from ..scans.model import DEFAULT_LIMITS
from ..scans.writing.destination import Disk, Memory
from ..scans.writing.outputs import default_format as default_format
from ..scans.writing.outputs import plan_folder, plan_output
from . import deciding
from .notices import Notices, forewarnings, named, on_options, summary
from .slices import REMARKS, UNCHANGED, Checkpoint, Failure, Job, Progress, Window, png_look, restored_slices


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
    series, label, summary : str
        The value that chooses the series, what it is in words, and what was done to it.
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
    summary: str = ""


def restore_series(
    source: Source | ScanReader | np.ndarray,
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
    notify: deciding.Notify | None = None,
) -> SeriesResult:
    """Restore every slice of a scan with ERIWSTA+, each for its own noise and spacing, and write them.

    Files are read and written here, and only arrays go to the executor, so its workers need no shared disk.
    A slice that fails is reported in the result, and does not stop the others. After an interrupt, the same
    call carries on from the slices that are done.

    Parameters
    ----------
    source, series, axis, limits
        As for `read_scan`. `source` may also be what `open_scan` returned, or an array. A masked
        array's masked pixels are left out of the work, and are NaN in the output if it can hold that.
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
        The values that PNG draws black and white. By default the file's own, or soft tissue's for
        Hounsfield units, or a typical slice's range.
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
    concurrent.futures.BrokenExecutor
        If the executor or its workers die. What is done is kept, even of a stack.

    Examples
    --------
    >>> result = restore_series("study.zip", "restored", "gaussian:0.6mm")  # doctest: +SKIP
    >>> result.failures  # doctest: +SKIP
    ()
    """
    whole("jobs", 1 if jobs is None else jobs, 1)
    number("sigma", 0 if sigma is None else sigma)
    if window is not None and not -np.inf < window[0] < window[1] < np.inf:
        raise ValueError(f"The window must be two finite values, the lower first, not {window}.")
    changes = leanings(strength, grain)
    saved = settings if settings is None or isinstance(settings, SavedSettings) else read_settings(settings)
    if saved:
        deciding.check_agrees(saved, kernel, sigma)
    notices = Notices(notify)
    if isinstance(source, ScanReader) and (series is not None or axis is not None):
        notices.add(Caution("series and axis have no effect on a scan that is open already."))
    reader = _open(source, series=series, axis=axis, limits=limits)
    plan = plan_output(output, reader, format)
    disk = Disk(plan, reader, overwrite, [Path(str(kernel))] if deciding.names_a_file(kernel) else [])
    notices.add(*forewarnings(reader, plan, window), *deciding.misfit(saved.recipe, reader) if saved else ())

    blur = saved.blur if saved else deciding.resolve_blur(kernel, reader, notices.add)
    if progress:
        progress(0, len(reader))
    tuned_on = None if saved else disk.earlier.get("tuned_on")
    was_tuned = disk.earlier.get("tuned_on", 0) is not None  # The earliest journals do not say.
    was_estimated = deciding.is_auto(kernel) and "tuned_on" not in disk.earlier  # Their `auto` may differ.

    def is_asked(earlier: SavedSettings) -> bool:
        asked = replace(saved.recipe if saved else replace(earlier.recipe, strength=1, grain=0), **changes)
        is_alike = bool(saved) or (was_tuned and sigma == deciding.given_sigma(asked))
        return is_alike and asked == earlier.recipe and (was_estimated or np.array_equal(blur, earlier.blur))

    if not (job := _unfinished(disk, reader, window, is_asked)):
        disk.start_again()
        tuned_on, recipe = (None, saved.recipe) if saved else deciding.tune_series(reader, blur, sigma=sigma)
        job = Job(reader, blur, replace(recipe, **changes), plan, *png_look(reader, plan, window))
        journal = json.loads(job.settings()) | {"series_uid": job.series_uid, "tuned_on": tuned_on}
        disk.begin(journal, (job.window, job.turns))
    notices.add(*map(Caution, job.recipe.notices), *on_options(job, changes), *disk.notices)

    try:
        failures = tuple(filter(None, _drive(job, disk, notices, progress, executor, jobs)))
    except BaseException as error:
        if not (keep_unfinished or isinstance(error, BrokenExecutor)):
            disk.discard()
        raise
    notices.add(*disk.notices)
    written = (plan.file,) if plan.file else tuple(disk.files[index] for index in sorted(disk.done))
    outcome = len(disk.done), failures, tuple(notices.said.values())
    words = reader.series, reader.label, summary(job, disk.remarks, len(disk.done), bool(saved))
    return SeriesResult(written, plan.settings, job.recipe, tuned_on, *outcome, *words)


def _open(source: Any, **how: Any) -> ScanReader:
    """As `open_scan`, but an array is read as its NPY file would be, with NaN where it is masked."""
    if not isinstance(source, np.ndarray):
        return source if isinstance(source, ScanReader) else open_scan(source, **how)
    if is_masked := bool(np.ma.is_masked(source)):
        source = np.ma.filled(source.astype(np.result_type(source, np.float32)), np.nan)
    np.save(buffer := io.BytesIO(), np.asarray(source))
    reader = open_scan(buffer, **how)
    reader.is_masked = is_masked
    return reader


def _unfinished(disk: Disk, reader: ScanReader, window: Window, is_asked: Callable) -> Job | None:
    """The job left on `disk`, if it is asked for. With no new tuning, it outlives an upgrade."""
    with suppress(ValueError):  # There is no journal, or none that this version can use.
        if is_asked(earlier := read_settings(disk.plan.journal)):
            for look in (png_look(reader, disk.plan, window, is_plain) for is_plain in (False, True)):
                if disk.carry_on(look):
                    uid = disk.earlier["series_uid"]
                    return Job(reader, earlier.blur, earlier.recipe, disk.plan, *look, uid)
    return None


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
    notify: deciding.Notify | None = None,
    into: ZipFile | None = None,
) -> Iterator[tuple[str, bytes] | Failure]:
    """Restore a series in memory, and give each file's name and bytes, or a slice's `Failure`.

    The files are those that `restore_series` writes to a folder. `blur` and `recipe` are as `tune_series`
    takes and gives them. `checkpoint` is called often within each slice, on the executor. What it or
    `progress` raises ends the run. `notify` is told what restoring the slices brought to light.
    Files are written `into` an open zip, if there is one, instead of being given: that takes half the memory.
    """
    plan = plan_folder(Path(), reader, format or None)
    job = Job(reader, deciding.as_blur(blur), recipe, plan, *png_look(reader, plan, window))
    memory = Memory(plan, reader, job.settings(), into)
    notices = Notices(notify, known=(*reader.notices, *recipe.notices))
    with closing(_drive(job, memory, notices, progress, executor, jobs, checkpoint)) as steps:
        for failure in steps:
            yield from [failure] if failure else memory.files
            memory.files.clear()


def _drive(
    job: Job, output: Disk | Memory, notices: Notices, progress: Progress | None, *workers: Any
) -> Generator[Failure | None, None, None]:
    """Restore the slices that `output` lacks, and finish it. Give each failure, and None after each write."""
    total = len(job.reader)
    left = [index for index in range(total) if index not in output.done]
    failures = []
    with closing(restored_slices(job, left, *workers)) as outcomes:
        for done, outcome in enumerate(outcomes, total - len(left) + 1):
            if isinstance(outcome, Failure):
                failures.append(outcome)
            else:
                index, data, said = outcome
                for remark in (own := [each for each in said if each in REMARKS]):
                    output.remarks.setdefault(remark, []).append(index)
                output.write(index, data, bool(own))
                notices.add(*said)
            yield outcome if isinstance(outcome, Failure) else None
            if progress:
                progress(done, total)
    if len(failures) == total:
        raise ValueError(f"No slice could be restored. {failures[0].message}")
    remarks = {text: named(at) for text, at in output.remarks.items() if text != UNCHANGED}
    notices.add(*(Caution(f"{slices}: {text}") for text, slices in remarks.items()))
    if job.plan.is_stack and failures:
        notices.add("Slices that failed are filled with NaN.")
    yield from (Failure(None, message) for message in job.reader.unreadable)
    output.finish()
    yield None
