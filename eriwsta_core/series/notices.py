"""What a run says: before the work wherever it can, and each thing once."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..scans import Caution, ScanError, ScanReader
from ..scans.writing.outputs import Plan
from ..scans.writing.stacks import check_nifti
from .deciding import Notify, typical_slices
from .slices import REMARKS, SOFT_TISSUE, UNCHANGED, Job


class Notices:
    """Passes on each notice once, whatever its figures: but not the `known`, nor a remark with no slices."""

    def __init__(self, notify: Notify | None, known: Iterable[str] = ()) -> None:
        self._notify, self.said = notify, {_kind(notice): notice for notice in known}

    def add(self, *notices: str) -> None:
        for notice in notices:
            if notice not in REMARKS and _kind(notice) not in self.said:
                self.said[_kind(notice)] = notice
                if self._notify:
                    self._notify(notice)


def named(indices: list[int]) -> str:
    """Write "Slice 4" or "Slices 1 to 3, 7", counting from 1."""
    runs = np.split(numbers := np.unique(indices) + 1, np.flatnonzero(np.diff(numbers) > 1) + 1)
    listed = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
    return f"Slice{'s' * (len(numbers) > 1)} {listed}"


def summary(job: Job, remarks: dict[str, list[int]], restored: int, is_saved: bool) -> str:
    """What was done, with no claim on the slices that came back as they were."""
    if len(set(unchanged := remarks.get(UNCHANGED, []))) == restored:
        return "No noise was removed." if job.recipe.settings or len(remarks) > 1 else job.recipe.summary()
    said = job.recipe.summary(job.reader.units)
    if job.recipe.adapts and (is_saved or not job.recipe.settings):  # Its noise level is not theirs.
        said = "Restored each slice for its own noise."
    return f"{said} {named(unchanged)} came back unchanged." if unchanged else said


def _kind(notice: str) -> str:
    return re.sub(r"-?[0-9][0-9.]*", "0", notice)


def forewarnings(reader: ScanReader, plan: Plan, window: tuple[float, float] | None) -> list[str]:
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


def on_options(job: Job, leanings: dict[str, Any]) -> Iterator[str]:
    """Which options have no effect, and what was chosen in place of one."""
    if not job.recipe.settings and (len(job.reader) == 1 or not job.recipe.adapts):
        yield from (Caution(f"--{name} has no effect: no noise was found to remove.") for name in leanings)
    elif job.recipe.strength == 0 and not job.recipe.deblurs and leanings.get("grain"):
        yield Caution("--grain has no effect at a strength of 0, which removes no noise.")
    if job.window is SOFT_TISSUE:
        yield "The PNG files show soft tissue, from -160 to 240 HU. --window gives another range."
