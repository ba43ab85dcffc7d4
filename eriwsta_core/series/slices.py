"""Restore a series' slices on an executor, a few at a time, and encode each as it comes back."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..checks import Array, whole
from ..cores import submitted, threads, usable_cores
from ..plus import Recipe, restore, settings_json
from ..scans import Caution, Scan, ScanError, ScanReader
from ..scans.model import printable
from ..scans.writing.encoders import new_uid, to_dicom, to_nifti, to_npy, to_part, to_png, to_tiff
from ..scans.writing.outputs import Plan
from .deciding import StatedBlur, given_sigma, kernel_for, off_recipe, typical_slices

Window = tuple[float, float] | None
Progress = Callable[[int, int], object]
Checkpoint = Callable[[float], object]


@dataclass(frozen=True)
class Failure:
    """A slice that was not restored. `index` counts from 0, and is None if its place is not known."""

    index: int | None
    message: str


class Encoded(NamedTuple):
    """The slice `at` an index as the bytes of a file, and the notices from reading and restoring it."""

    at: int
    data: bytes
    notices: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """What is done to every slice of a series."""

    reader: ScanReader
    blur: StatedBlur
    recipe: Recipe
    format: str = "npy"
    #: The slices are parts of one file, rather than files of their own.
    is_stack: bool = False
    series_uid: str = ""
    window: Window = None
    compress: bool = True

    @classmethod
    def planned(cls, reader: ScanReader, blur: StatedBlur, recipe: Recipe, plan: Plan, window: Window) -> Job:
        """The job that makes the files of a `plan`, as a new series."""
        window = png_window(reader, window) if plan.format == "png" else None
        return cls(reader, blur, recipe, plan.format, plan.is_stack, new_uid(), window, plan.compress)

    def settings(self) -> bytes:
        """The settings file from which the run can be repeated."""
        sigma = given_sigma(self.recipe)
        return settings_json(self.recipe, blur=self.blur, sigma=sigma, units=self.reader.units)

    @cached_property
    def _off_recipe(self) -> frozenset[int]:
        return off_recipe(self.reader, self.blur)

    def options(self, index: int) -> dict[str, Any]:
        """How `restore` is to treat a slice."""
        if index not in self._off_recipe:
            return {"recipe": self.recipe}
        return {
            "sigma": given_sigma(self.recipe),
            "strength": self.recipe.strength,
            "grain": self.recipe.grain,
        }

    def encode(self, image: NDArray, scan: Scan) -> bytes:
        """The file for an `image` that was restored from the one-slice `scan`."""
        if self.is_stack:
            return to_part(image, self.format, scan)
        match self.format:
            case "dicom":
                blur = self.blur if isinstance(self.blur, str) else "custom"
                how = f"Blur {blur}, strength {self.recipe.strength:g}, grain {self.recipe.grain:g}."
                return to_dicom(image, scan, series_uid=self.series_uid, description=how)
            case "nifti":
                return to_nifti(image, scan, compress=self.compress)
            case "tiff":
                return to_tiff(image, scan=scan)
            case "npy":
                return to_npy(image, scan=scan)
        return to_png(image, self.window, scan.inverted)


def png_window(reader: ScanReader, window: Window) -> tuple[float, float]:
    """One window for all slices: the one given, or the file's own, or a typical slice's range."""
    if window := window or reader.window:
        return window
    content = reader.read(typical_slices(reader)[0]).content()
    return float(content.min()), float(content.max())


class _Stop(Exception):
    """Carries what a checkpoint raised past the handler that makes other errors a slice's failure."""


def restored_slices(
    job: Job,
    indices: Iterable[int],
    executor: Executor | None,
    jobs: int | None,
    checkpoint: Checkpoint | None = None,
) -> Generator[Encoded | Failure, None, None]:
    """Give the slices at `indices` in turn, with at most twice `jobs` of them under way."""
    jobs = usable_cores() if jobs is None else whole("jobs", jobs, 1)
    scans: dict[int, Scan] = {}
    unread: list[Failure] = []

    def calls() -> Iterator[tuple[int, tuple[Any, ...]]]:
        for index in indices:
            try:
                scan = job.reader.read(index)
                arrays = scan.pixels[0], kernel_for(job.blur, scan.spacing), scan.padding_of(0)
            except Exception as error:
                unread.append(_failure(error, index, len(job.reader)))
            else:
                scans[index] = scan
                yield index, (_restore, *arrays, job.options(index), checkpoint)

    with threads(executor, jobs) as pool, closing(submitted(calls(), pool, 2 * jobs, True)) as batches:
        for batch in batches:
            for index, future in batch.items():
                while unread and (unread[0].index or 0) < index:
                    yield unread.pop(0)
                yield _finish(job, index, scans.pop(index), future)
    yield from unread


def _restore(
    image: Array,
    kernel: Array | None,
    padding: NDArray | None,
    options: dict[str, Any],
    checkpoint: Checkpoint | None,
) -> tuple[Array, tuple[str, ...]]:
    def progress(share: float) -> None:
        try:
            if checkpoint:
                checkpoint(share)
        except Exception as error:
            raise _Stop(error) from None

    restoration = restore(image, kernel, padding=padding, progress=progress, **options)
    return restoration.image, restoration.notices


def _finish(job: Job, index: int, scan: Scan, future: Future) -> Encoded | Failure:
    try:
        image, notices = future.result()
        return Encoded(index, job.encode(image, scan), (*scan.notices, *map(Caution, notices)))
    except _Stop as stop:
        raise stop.args[0] from None
    except Exception as error:
        return _failure(error, index, len(job.reader))


def _failure(error: Exception, index: int, count: int) -> Failure:
    if isinstance(error, ScanError) and (count == 1 or str(error).startswith("Slice ")):
        return Failure(index, str(error))
    return Failure(
        index, f"Slice {index + 1} of {count}: {printable(str(error) or type(error).__name__, 400)}"
    )
