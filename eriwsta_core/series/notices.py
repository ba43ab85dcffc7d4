"""What a run says: before the work wherever it can, and each thing once."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from typing import Any

from ..plus import Recipe
from ..scans import Caution, ScanError, ScanReader
from ..scans.writing.outputs import Plan
from ..scans.writing.stacks import check_nifti
from .deciding import Notify, typical_slices


class Notices:
    """Passes on each notice that is not `known`, once, even where its figures differ from slice to slice."""

    def __init__(self, notify: Notify | None, known: Iterable[str] = ()) -> None:
        self._notify, self.said = notify, {_kind(notice): notice for notice in known}

    def add(self, *notices: str) -> None:
        for notice in notices:
            if _kind(notice) not in self.said:
                self.said[_kind(notice)] = notice
                if self._notify:
                    self._notify(notice)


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


def idle_options(recipe: Recipe, leanings: dict[str, Any]) -> list[str]:
    if not recipe.settings:
        return [Caution(f"--{name} has no effect: no noise was found to remove.") for name in leanings]
    if recipe.strength == 0 and not recipe.deblurs and leanings.get("grain"):
        return [Caution("--grain has no effect at a strength of 0, which removes no noise.")]
    return []
