"""The files of a restored series as bytes, for an upload that must not touch the disk."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from ..plus import Recipe
from ..scans import ScanReader, new_uid
from ..scans.finding.inventory import SETTINGS
from ..scans.writing.outputs import VOLUME, default_format, format_named, slice_name
from ..scans.writing.stacks import Stack, check_nifti, write_stack
from .slices import Checkpoint, Failure, Job, Progress, check_any_restored, png_window, restored_slices
from .tuning import (
    as_blur,
    series_settings,
)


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
    check_any_restored(failures, len(reader))
    yield from (Failure(None, message) for message in reader.unreadable)
    if is_stack:
        dtype, buffer = np.result_type(*{part.dtype for part in parts.values()}), io.BytesIO()
        write_stack(
            buffer, format, Stack((parts.pop(at, None) for at in range(len(reader))), reader.planes, dtype)
        )
        yield VOLUME, buffer.getvalue()
    yield SETTINGS, series_settings(reader, blur, recipe)
