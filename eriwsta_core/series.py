"""Restore a whole series: tune once, then stream its slices through an executor."""

from __future__ import annotations

import contextlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cores import usable_cores
from .kernels import parse_kernel
from .plus import Recipe, choose_recipe, restore
from .scans import Limits, Scan, ScanError, ScanReader, new_uid, open_scan
from .scans.finding.sources import Source
from .scans.model import DEFAULT_LIMITS, counted, printable
from .scans.writing.encoders import settings_json, tiff_values, to_dicom, to_npy, to_png, to_tiff
from .scans.writing.outputs import atomic_file, plan_output, write_stack


@dataclass(frozen=True)
class Failure:
    """A slice that was not restored. `index` counts from 0, and is None if its place is not known."""

    index: int | None
    message: str


@dataclass(frozen=True)
class SeriesResult:
    """What `restore_series` did.

    Attributes
    ----------
    written : tuple of Path
        The image files, in the order of their slices.
    settings : Path
        The JSON record of the blur, strength and recipe.
    recipe : Recipe
        What was chosen for the whole series, on the slice `tuned_on`.
    restored : int
        How many slices were restored.
    failures : tuple of Failure
        The slices that were not. Empty when all went well.
    notices : tuple of str
        Sentences on what was converted, assumed or skipped.
    """

    written: tuple[Path, ...]
    settings: Path
    recipe: Recipe
    tuned_on: int
    restored: int
    failures: tuple[Failure, ...]
    notices: tuple[str, ...]


def restore_series(
    source: Source | ScanReader,
    output: str | os.PathLike[str],
    kernel: ArrayLike | str | None = None,
    *,
    sigma: float | None = None,
    strength: float = 1.0,
    series: str | int | None = None,
    format: str | None = None,
    window: tuple[float, float] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    executor: Executor | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> SeriesResult:
    """Restore every slice of a scan with ERIWSTA+, tuned once, and write the results.

    Files are read and written here, and only arrays go to the executor, so its workers need no shared disk.
    A slice that fails is reported in the result, and does not stop the others.

    Parameters
    ----------
    source, series, limits
        As for `read_scan`. `source` may also be what `open_scan` returned.
    output : path
        A .dcm or .png file for one slice, a .tif or .npy file for any number, or else a folder.
    kernel : array or str, optional
        The blur, or its name: "box:5", "gaussian:1.2", "gaussian:0.6mm" and so on. None only denoises.
    sigma, strength : float, optional
        As for `restore`.
    format : {"dicom", "tiff", "npy", "png"}, optional
        The format of a folder's files. By default, DICOM for DICOM input and float TIFF otherwise.
    window : (float, float), optional
        The values that PNG draws black and white. By default the file's own, or the tuned slice's range.
    executor : concurrent.futures.Executor, optional
        Where slices are restored. It is left running. By default, `jobs` threads.
    jobs : int, optional
        How many slices to work on at once; up to twice as many are held in memory. By default, one for each
        core of this machine, so raise it for a larger cluster.
    overwrite : bool, optional
        Replace existing output files. An input is never replaced.
    progress : callable, optional
        Called as ``progress(done, total)``: with 0 before tuning, and then after each slice.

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
    if jobs is not None and not (isinstance(jobs, int | np.integer) and jobs >= 1):
        raise ValueError(f"jobs must be a whole number of at least 1, not {jobs!r}.")
    if window is not None and not -np.inf < window[0] < window[1] < np.inf:
        raise ValueError(f"The window must be two finite values, the lower first, not {window}.")
    jobs = jobs or usable_cores()
    reader = source if isinstance(source, ScanReader) else open_scan(source, series=series, limits=limits)
    blur = kernel if isinstance(kernel, str) else "none" if kernel is None else np.asarray(kernel).tolist()
    kernel = parse_kernel(kernel, reader.spacing) if isinstance(kernel, str) else kernel
    plan = plan_output(output, reader, format, overwrite)
    report = progress or (lambda done, total: None)

    report(0, len(reader))
    tuned_on, sample, recipe = _tune(reader, kernel, sigma, strength)
    settings = settings_json(recipe, blur=blur, strength=strength, sigma=sigma, units=reader.units)
    window = window or reader.window or (sample.content().min(), sample.content().max())
    series_uid, how = new_uid(), f"Blur {blur if isinstance(blur, str) else 'custom'}, strength {strength:g}."
    encoders: dict[str, Callable[[NDArray, Scan], bytes]] = {
        "dicom": lambda image, scan: to_dicom(image, scan, series_uid=series_uid, description=how),
        "tiff": lambda image, scan: to_tiff(image, scan.inverted),
        "npy": lambda image, scan: to_npy(image),
        "png": lambda image, scan: to_png(image, window, scan.inverted),
    }
    failures: list[Failure] = []
    notices: dict[str, None] = {}
    written: list[Path] = []

    def finish(started: Iterator[tuple[Scan, Future[NDArray]] | Exception]) -> Iterator[NDArray | None]:
        """Wait for each slice in turn, and write it if it has a file of its own."""
        image: NDArray | None
        for index, job in enumerate(started):
            try:
                if isinstance(job, Exception):
                    raise job
                scan, image = job[0], job[1].result()
                data = None if plan.is_stack else encoders[plan.format](image, scan)
                notices.update(dict.fromkeys(scan.notices))
            except Exception as error:
                failures.append(Failure(index, _explain(error, index, len(reader))))
                image = data = None
            if data is not None:
                with atomic_file(plan.target(index), overwrite) as file:
                    file.write(data)
                written.append(plan.target(index))
            yield image
            report(index + 1, len(reader))
        if len(failures) == len(reader):
            raise ValueError(f"No slice could be restored. {failures[0].message}")

    with (
        contextlib.nullcontext(executor) if executor else ThreadPoolExecutor(jobs) as pool,
        contextlib.closing(_start(reader, kernel, recipe, pool, ahead=2 * jobs)) as started,
    ):
        if plan.is_stack:
            dtype = (tiff_values(sample.pixels) if plan.format == "tiff" else sample.pixels).dtype
            with atomic_file(plan.path, overwrite) as file:
                write_stack(file, plan.format, finish(started), reader.shape, dtype, reader.inverted)
            written.append(plan.path)
        else:
            deque(finish(started), maxlen=0)
    with atomic_file(plan.settings, overwrite) as file:
        file.write(settings)

    if plan.is_stack and failures:
        notices["Slices that failed are filled with NaN."] = None
    if leftovers := plan.leftovers(written):
        notices[f"The output folder also holds {counted(leftovers, 'slice')} from an earlier run."] = None
    restored = len(reader) - len(failures)
    failures += [Failure(None, message) for message in reader.unreadable]
    return SeriesResult(
        tuple(written), plan.settings, recipe, tuned_on, restored, tuple(failures), tuple(notices)
    )


def _start(
    reader: ScanReader, kernel: ArrayLike | None, recipe: Recipe, executor: Executor, ahead: int
) -> Generator[tuple[Scan, Future[NDArray]] | Exception, None, None]:
    """Read and submit slices, at most `ahead` in advance. One that cannot start gives its error."""
    queue: deque[tuple[Scan, Future[NDArray]] | Exception] = deque()
    try:
        for index in range(len(reader)):
            try:
                scan = reader.read(index)
                future = executor.submit(_restore_slice, scan.pixels[0], kernel, scan.padding_of(0), recipe)
                queue.append((scan, future))
            except Exception as error:
                queue.append(error)
            if len(queue) >= ahead:
                yield queue.popleft()
        while queue:
            yield queue.popleft()
    finally:
        for job in queue:
            if not isinstance(job, Exception):
                job[1].cancel()


def _restore_slice(
    image: NDArray, kernel: ArrayLike | None, padding: NDArray | None, recipe: Recipe
) -> NDArray:
    return restore(image, kernel, padding=padding, recipe=recipe).image


def _tune(
    reader: ScanReader, kernel: ArrayLike | None, sigma: float | None, strength: float
) -> tuple[int, Scan, Recipe]:
    """Choose the recipe on the best slice that allows it."""
    errors = []
    noiseless = None
    for index in _tuning_order(reader)[:3]:
        try:
            scan = reader.read(index)
            recipe = choose_recipe(
                scan.pixels[0], kernel, sigma=sigma, strength=strength, padding=scan.padding_of(0)
            )
        except (ValueError, ArithmeticError) as error:
            errors.append(error)
            continue
        if recipe.settings:
            return index, scan, recipe
        # A drawn title page says nothing of the others' noise.
        noiseless = noiseless or (index, scan, recipe)
    if noiseless is None:
        raise errors[0]
    return noiseless


def _tuning_order(reader: ScanReader) -> list[int]:
    """Rank a few slices: those with content first, from the middle outwards, and the unreadable last."""
    count = len(reader)
    if count == 1:
        return [0]
    spread = [count * sixth // 6 for sixth in (3, 2, 4, 1, 5)]
    contrast: dict[int, float] = {}
    # The other slices are looked at only while those seen are blank or bad.
    for index in dict.fromkeys([*spread, *range(count)]):
        if index not in spread and max(contrast.values()) > 0:
            break
        try:
            content = reader.read(index).content()
            contrast[index] = float(content.std(dtype=np.float64)) if np.ptp(content) else 0.0
        except ScanError:
            contrast[index] = -1.0
    enough = max(0.0, *contrast.values()) / 2
    return sorted(contrast, key=lambda index: -min(contrast[index], enough))


def _explain(error: BaseException, index: int, count: int) -> str:
    if isinstance(error, ScanError) and (count == 1 or str(error).startswith("Slice ")):
        return str(error)
    return f"Slice {index + 1} of {count}: {printable(str(error) or type(error).__name__, 400)}"
