"""Plan a series' output files, and write them atomically."""

from __future__ import annotations

import contextlib
import math
import os
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..finding.reader import ScanReader
from ..model import counted, printable

#: The suffixes of each output format, the usual one first.
FORMATS = {"dicom": (".dcm", ".dicom"), "tiff": (".tif", ".tiff"), "npy": (".npy",), "png": (".png",)}
_NOT_WRITTEN = (
    ".jpg",
    ".jpeg",
    ".bmp",
    ".gif",
    ".webp",
    ".mat",
    ".npz",
    ".zip",
    ".gz",
    ".nii",
    ".nrrd",
    ".json",
)


@dataclass(frozen=True)
class Plan:
    """Where a series goes: a folder with a file for each slice, or one file."""

    path: Path
    format: str
    count: int
    is_folder: bool

    @property
    def is_stack(self) -> bool:
        return self.count > 1 and not self.is_folder

    @property
    def settings(self) -> Path:
        return (
            self.path / "settings.json" if self.is_folder else self.path.with_name(f"{self.path.name}.json")
        )

    def target(self, index: int) -> Path:
        """The file for a slice. Its name owes nothing to the input's."""
        return self.path / f"slice_{index + 1:04d}{FORMATS[self.format][0]}" if self.is_folder else self.path

    def leftovers(self, written: Iterable[Path]) -> int:
        """How many slices in the folder are from an earlier run."""
        return (
            len(set(self.path.glob(f"slice_*{FORMATS[self.format][0]}")) - set(written))
            if self.is_folder
            else 0
        )


def plan_output(
    output: str | os.PathLike[str], reader: ScanReader, format: str | None, overwrite: bool
) -> Plan:
    """Decide what `output` means, and refuse now if writing it would lose anything."""
    if format is not None and format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}.")
    if not os.fspath(output):
        raise ValueError("The output's name is empty. Give a file or a folder.")
    path, shown = Path(output), printable(os.fspath(output))
    suffix = "" if path.is_dir() or os.fspath(output).endswith(("/", os.sep)) else path.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise ValueError(f"Cannot write {suffix} files. Give a folder, or a .dcm, .tif, .npy or .png file.")
    named = next((name for name, suffixes in FORMATS.items() if suffix in suffixes), None)
    if named and format not in (None, named):
        raise ValueError(f"The output {shown} is named as {named}, but the format asked for is {format}.")
    if named in ("dicom", "png") and len(reader) > 1:
        raise ValueError(
            f"{shown} holds one slice, not {len(reader)}. Give a folder, or a .tif or .npy file."
        )
    plan = Plan(
        path, named or format or ("dicom" if reader.format == "DICOM" else "tiff"), len(reader), not named
    )

    existing = next(folder for folder in plan.settings.absolute().parents if os.path.lexists(folder))
    if not existing.is_dir():
        raise ValueError(f"{printable(existing)} is a file, so it cannot be the folder for the output.")
    if not os.access(existing, os.W_OK):
        raise ValueError(f"The folder {printable(existing)} is not writable.")
    targets = dict.fromkeys([*map(plan.target, range(plan.count)), plan.settings])
    taken = [target for target in targets if os.path.lexists(target)]
    inputs = set(map(_identity, reader.paths)) if taken else set()
    for target in taken:
        if _identity(target) in inputs:
            raise ValueError(
                f"{printable(target)} is part of the input, which is never overwritten. Write elsewhere."
            )
        if target.is_dir():
            raise ValueError(f"{printable(target)} is a folder, and is in the way of the output.")
    if taken and not overwrite:
        others = f", with {counted(len(taken) - 1, 'other output file')}" if len(taken) > 1 else ""
        raise ValueError(
            f"{printable(taken[0])} already exists{others}. Write elsewhere, or pass --overwrite."
        )
    return plan


def _identity(path: Path) -> object:
    """What two names of one file have in common, through links and letter case."""
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


@contextlib.contextmanager
def atomic_file(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """Open a file that appears at `path` complete, or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".eriwsta-{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not overwrite:
            with contextlib.suppress(OSError):  # Not every file system has hard links.
                os.link(draft, path)  # Unlike a rename, this cannot replace a file made in the meantime.
                return
            if os.path.lexists(path):
                raise FileExistsError(f"{printable(path)} appeared during the run, and was not overwritten.")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_stack(
    file: BinaryIO,
    format: str,
    images: Iterable[NDArray | None],
    shape: tuple[int, int, int],
    dtype: np.dtype,
    inverted: bool,
) -> None:
    """Write slices to one NPY or TIFF file as they come. A missing one is NaN, to keep the order."""
    pages = (np.full(shape[1:], np.nan, dtype) if image is None else image.astype(dtype) for image in images)
    if format == "npy":
        np.lib.format.write_array_header_1_0(
            file, {"descr": dtype.str, "fortran_order": False, "shape": shape}
        )
        for page in pages:
            file.write(page.tobytes())
        return
    import tifffile

    with tifffile.TiffWriter(file, bigtiff=math.prod(shape) * dtype.itemsize > 4e9) as tiff:
        for page in pages:
            tiff.write(page, photometric="miniswhite" if inverted else "minisblack", contiguous=True)
