"""Restore a series' slices on an executor, a few at a time, and encode each as it comes back."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import whole
from ..cores import submitted, threads, usable_cores
from ..plus import Recipe, restore, settings_json
from ..plus.recipe import SATURATED, UNMEASURED
from ..scans import Caution, Scan, ScanError, ScanReader
from ..scans.model import printable
from ..scans.writing.encoders import new_uid, to_dicom, to_nifti, to_part, to_png, to_tiff
from ..scans.writing.outputs import Plan
from .deciding import StatedBlur, arrays_of, given_sigma, taps, typical_slices

#: The remark on a slice that came back as it went in. It belongs in the summary, and is no warning.
UNCHANGED = "unchanged"
#: The notices that are true of one slice, and are said with its number.
REMARKS = (UNMEASURED, SATURATED, UNCHANGED)
SOFT_TISSUE = (-160.0, 240.0)
Window = tuple[float, float] | None
Progress = Callable[[int, int], object]
Checkpoint = Callable[[float], object]
#: A slice's index, its file's bytes, and the notices from reading and restoring it.
Encoded = tuple[int, bytes, tuple[str, ...]]


@dataclass(frozen=True)
class Failure:
    """A slice that was not restored. `index` counts from 0, and is None if its place is not known."""

    index: int | None
    message: str


@dataclass(frozen=True)
class Job:
    """What is done to every slice of a series."""

    reader: ScanReader
    blur: StatedBlur
    recipe: Recipe
    plan: Plan = field(default_factory=lambda: Plan("npy", 1))
    #: What PNG draws black and white, and whether it turns the slices the right way up.
    window: Window = None
    turns: bool = False
    series_uid: str = field(default_factory=new_uid)

    def settings(self) -> bytes:
        """The settings file from which the run can be repeated."""
        sigma = given_sigma(self.recipe)
        return settings_json(self.recipe, blur=self.blur, sigma=sigma, units=self.reader.units)

    @cached_property
    def _off_recipe(self) -> frozenset[int]:
        """The slices on which the blur has another width in pixels than where the recipe was tuned."""
        spacings = {index: plane.spacing for index, plane in enumerate(self.reader.planes) if plane.spacing}
        if len(set(spacings.values())) < 2 or taps(self.blur, 1) == taps(self.blur, 2):
            return frozenset()
        usual = next(spacings[at] for at in (*typical_slices(self.reader), *spacings) if at in spacings)
        return frozenset(at for at, spacing in spacings.items() if not np.allclose(spacing, usual, rtol=0.05))

    def options(self, index: int) -> dict[str, Any]:
        """How `restore` is to treat a slice. A recipe suits one width, so at another it is tuned anew."""
        recipe = self.recipe
        own = {"sigma": given_sigma(recipe), "strength": recipe.strength, "grain": recipe.grain}
        return own if index in self._off_recipe else {"recipe": recipe}

    def encode(self, image: NDArray, scan: Scan) -> bytes:
        """The file for an `image` that was restored from the one-slice `scan`."""
        if self.plan.is_stack or self.plan.format == "npy":
            return to_part(image, self.plan.format, scan)
        match self.plan.format:
            case "dicom":
                blur = self.blur if isinstance(self.blur, str) else "custom"
                how = f"Blur {blur}, strength {self.recipe.strength:g}, grain {self.recipe.grain:g}."
                return to_dicom(image, scan, series_uid=self.series_uid, description=how)
            case "nifti":
                return to_nifti(image, scan, compress=self.plan.compress)
            case "tiff":
                return to_tiff(image, scan=scan)
        return to_png(scan.view().turn(image) if self.turns else image, self.window, scan.inverted)


def png_look(reader: ScanReader, plan: Plan, window: Window, is_plain: bool = False) -> tuple[Window, bool]:
    """A `Job`'s `window` and `turns`. Runs with version 2 settings were plain: no CT window, and no turn.

    The window is the one given, or the file's own, or soft tissue's, or a typical slice's range.
    """
    if plan.format != "png":
        return None, False
    if not (window := window or reader.window):
        scan = reader.read(typical_slices(reader)[0])
        extremes = float(scan.content().min()), float(scan.content().max())
        window = SOFT_TISSUE if scan.is_hounsfield and not is_plain else extremes
    return window, not is_plain


class _Stop(Exception):
    """Carries what a checkpoint raised past the handler that makes other errors a slice's failure."""


def restored_slices(
    job: Job, indices: list[int], executor: Executor | None, jobs: int | None, checkpoint: Any = None
) -> Generator[Encoded | Failure, None, None]:
    """Give the slices at `indices` in turn, with at most twice `jobs` of them under way."""
    jobs = whole("jobs", usable_cores() if jobs is None else jobs, 1)
    scans: dict[int, Scan] = {}
    unread: list[Failure] = []

    def calls() -> Iterator[tuple[int, tuple[Any, ...]]]:
        for index in indices:
            try:
                arguments = arrays_of(scan := job.reader.read(index), job.blur) | job.options(index)
            except (ValueError, MemoryError) as error:
                unread.append(_failure(error, index, len(job.reader)))
            else:
                scans[index] = scan
                yield index, (_restore, arguments, checkpoint)

    def finish(index: int, future: Future) -> Encoded | Failure:
        scan = scans.pop(index)
        try:
            image, notices = future.result()
            return index, job.encode(image, scan), (*scan.notices, *map(Caution, notices))
        except Exception as error:
            if _is_fatal(error):
                raise
            return _failure(error, index, len(job.reader))

    with threads(executor, jobs) as pool, closing(submitted(calls(), pool, 2 * jobs, True)) as batches:
        try:
            for index, future in (item for batch in batches for item in batch.items()):
                while unread and (unread[0].index or 0) < index:
                    yield unread.pop(0)
                yield finish(index, future)
        except _Stop as stop:
            raise stop.args[0] from None
        except Exception as error:  # No slice is to blame, so none must be written off.
            raise BrokenExecutor(f"The workers have stopped. What is done is kept. {error!r}") from error
    yield from unread


def _restore(arguments: dict[str, Any], checkpoint: Checkpoint | None) -> tuple[NDArray, tuple[str, ...]]:
    def progress(share: float) -> None:
        try:
            if checkpoint:
                checkpoint(share)
        except Exception as error:
            raise _Stop(error) from None

    result = restore(**arguments, progress=progress)
    return result.image, result.notices + (UNCHANGED,) * np.array_equal(result.image, arguments["image"])


def _is_fatal(error: Exception) -> bool:
    """Whether an error comes from a checkpoint, or from the workers or their network, not from a slice."""
    is_remote = type(error).__module__.startswith("distributed") or isinstance(error.__cause__, OSError)
    return is_remote or isinstance(error, _Stop | BrokenExecutor | CancelledError | OSError)


def _failure(error: Exception, index: int, count: int) -> Failure:
    is_placed = isinstance(error, ScanError) and (count == 1 or str(error).startswith("Slice "))
    cause = printable(str(error) or type(error).__name__, 400)
    return Failure(index, str(error) if is_placed else f"Slice {index + 1} of {count}: {cause}")
