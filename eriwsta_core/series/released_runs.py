"""Carry on a run that the release with version 2 settings left unfinished.

Its journal's digest cannot be made again, since tuning and the headers as read have changed. So the run is
known by what was asked of it, by its inputs being older than it, and by some of its slices coming out again.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..plus import SavedSettings, read_settings
from ..scans import ScanReader, read_scan
from ..scans.writing.destination import Disk
from .deciding import StatedBlur, given_sigma
from .slices import Failure, Job, Window, restored_slices


def released_job(
    disk: Disk,
    reader: ScanReader,
    blur: StatedBlur | None,
    sigma: float | None,
    saved: SavedSettings | None,
    leanings: dict[str, Any],
    window: Window,
) -> Job | None:
    """The job of such a run on `disk`, if it is the one asked for. A `blur` of None stands for auto."""
    done = [index for index, path in enumerate(disk.files) if disk.earlier and path.is_file()]
    if not (disk.earlier and disk.earlier.get("version") == 2 and done):
        return None
    with contextlib.suppress(ValueError):
        earlier, began = read_settings(disk.plan.journal), disk.plan.journal.stat().st_mtime
        asked = replace(saved.recipe if saved else replace(earlier.recipe, strength=1, grain=0), **leanings)
        job = Job.planned(reader, earlier.blur, earlier.recipe, disk.plan, window)
        if (
            asked == earlier.recipe
            and (saved or sigma == given_sigma(asked))
            and (blur is None or np.array_equal(blur, earlier.blur))
            and disk.earlier.get("output", {}).get("slices", len(reader)) == len(reader)
            and all(path.stat().st_mtime <= began for path in disk.inputs)
            and all(_repeats(job, disk, index) for index in {done[0], done[len(done) // 2], done[-1]})
        ):
            return job
    return None


def _repeats(job: Job, disk: Disk, index: int) -> bool:
    (outcome,) = restored_slices(job, [index], None, 1)
    if isinstance(outcome, Failure):
        return False
    new, old = read_scan(outcome.data).pixels, read_scan(disk.files[index]).pixels
    return new.shape == old.shape and bool(np.abs(new - old).mean() <= 1e-4 * np.ptp(old))
