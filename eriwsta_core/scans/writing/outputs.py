"""Decide what an output's name means, and write files so that nothing is lost."""

import contextlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from ..finding.inventory import SETTINGS, UNFINISHED
from ..model import counted, printable
from ..reading.reader import ScanReader

#: The suffixes of each output format, the usual one first.
FORMATS = {
    "dicom": (".dcm", ".dicom"),
    "nifti": (".nii.gz", ".nii"),
    "tiff": (".tif", ".tiff"),
    "npy": (".npy",),
    "png": (".png",),
}
#: The name of a NIfTI volume in a folder.
VOLUME = "restored.nii.gz"
#: The name of a file until it is complete.
DRAFT = ".eriwsta-{}.part"
#: A name that ends like this is meant as a file. "run.2", "run.v2" and "scan.restored" are folders.
_FILE_SUFFIX = re.compile(r"\.(?!v\d+$)([a-z][a-z0-9]{0,3}|7z|nifti|numpy|pickle|matlab)$")


@dataclass(frozen=True)
class Plan:
    """Where a series goes: a `folder` with a file for each slice, one `file`, or one file in a folder."""

    format: str
    count: int
    folder: Path | None = None
    file: Path | None = None

    @property
    def is_stack(self) -> bool:
        """Whether slices are put together in the source's order of axes, which NPY keeps even for one."""
        return self.file is not None and (self.count > 1 or self.format == "npy")

    @property
    def compress(self) -> bool:
        """Whether NIfTI is gzipped."""
        return self.targets[0].suffix.lower() == ".gz"

    @property
    def settings(self) -> Path:
        return self.folder / SETTINGS if self.folder else Path(f"{self.file}.json")

    @property
    def journal(self) -> Path:
        """The record of an unfinished run. A stack's slices wait beside it, in a hidden folder."""
        hidden = self.file and self.file.with_name(f".{self.file.name}.unfinished")
        return (hidden or self.settings.parent) / UNFINISHED

    @cached_property
    def targets(self) -> list[Path]:
        """The image files, whose names owe nothing to the input's."""
        names = (f"slice_{index + 1:04d}{FORMATS[self.format][0]}" for index in range(self.count))
        return [self.file] if self.file else [self.settings.with_name(name) for name in names]


def default_format(reader: ScanReader) -> str:
    """The format that keeps most of what a scan says: "dicom", "nifti" or "tiff"."""
    if reader.format in ("NIfTI", "NRRD", "MetaImage") and not reader.gaps:
        return "nifti"
    return "dicom" if reader.format == "DICOM" else "tiff"


def format_named(name: str) -> str:
    """The format that a name or suffix such as "TIF", ".dcm" or "nii.gz" stands for."""
    tidy = str(name).strip().lower().lstrip(".")
    for format, suffixes in FORMATS.items():
        if tidy == format or f".{tidy}" in suffixes:
            return format
    raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {name!r}.")


def plan_folder(path: Path, reader: ScanReader, format: str | None) -> Plan:
    """A file for each slice, except that a NIfTI file is a volume wherever one can be."""
    format = default_format(reader) if format is None else format_named(format)
    return Plan(format, len(reader), path, path / VOLUME if format == "nifti" and not reader.gaps else None)


def plan_output(output: str | os.PathLike[str], reader: ScanReader, format: str | None) -> Plan:
    """Decide what `output` means, and refuse it if it cannot be written."""
    if not os.fspath(output):
        raise ValueError("The output's name is empty. Give a file or a folder.")
    path, shown = Path(output), printable(os.fspath(output))
    name = "" if path.is_dir() or os.fspath(output).endswith(("/", os.sep)) else path.name.lower()
    named = next((each for each, suffixes in FORMATS.items() if name.endswith(suffixes)), None)
    if not named and (suffix := _FILE_SUFFIX.search(name[1:])):
        raise ValueError(
            f"Cannot write {suffix[0]} files. Give a .dcm, .nii, .nii.gz, .tif, .npy or .png file, or a "
            "folder. A name that ends in / is always a folder."
        )
    if named and format is not None and (format := format_named(format)) != named:
        raise ValueError(f"The output {shown} is named as {named}, but the format asked for is {format}.")
    if named in ("dicom", "png") and len(reader) > 1:
        raise ValueError(
            f"{shown} holds one slice, not {len(reader)}. Give a folder, or a .nii.gz, .tif or .npy file."
        )
    plan = Plan(named, len(reader), file=path) if named else plan_folder(path, reader, format)

    existing = next(folder for folder in plan.settings.absolute().parents if os.path.lexists(folder))
    if not existing.is_dir():
        raise ValueError(f"{printable(existing)} is a file, so it cannot be the folder for the output.")
    if not os.access(existing, os.W_OK):
        raise ValueError(f"The folder {printable(existing)} is not writable.")
    return plan


def inputs_among(paths: list[Path], inputs: Iterable[Path]) -> list[Path]:
    """Those of the `paths` that are one of the `inputs`, by any name."""
    identities = set(map(_identity, inputs)) if any(map(os.path.lexists, paths)) else set()
    return [path for path in paths if _identity(path) in identities]


def check_clear(plan: Plan, inputs: list[Path], overwrite: bool) -> None:
    """Refuse now if writing would replace an input, or without `overwrite` anything at all."""
    taken = [target for target in (*plan.targets, plan.settings) if os.path.lexists(target)]
    if read := inputs_among(taken, inputs):
        raise ValueError(f"{printable(read[0])} is an input, which is never overwritten. Write elsewhere.")
    if folder := next(filter(Path.is_dir, taken), None):
        raise ValueError(f"{printable(folder)} is a folder, and is in the way of the output.")
    if taken and not overwrite:
        others = f", with {counted(len(taken) - 1, 'other output file')}" if len(taken) > 1 else ""
        raise ValueError(
            f"{printable(taken[0])} already exists{others}. Write elsewhere, or pass --overwrite."
        )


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
    draft = path.with_name(DRAFT.format(uuid.uuid4().hex))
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
