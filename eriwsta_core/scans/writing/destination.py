"""Where a run's slices go: into `Memory`, or to a `Disk`, where it can carry on after an interrupt."""

import contextlib
import hashlib
import io
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from ..finding.inventory import is_recorded, read_record
from ..model import Caution, counted, printable
from ..reading.reader import ScanReader
from .outputs import DRAFT, FORMATS, VOLUME, Plan, atomic_file, check_clear, inputs_among
from .stacks import Stack, write_stack


class Memory:
    """Takes a run's slices. Its files go `into` a zip, or else wait in `files` until they are taken away."""

    def __init__(self, plan: Plan, reader: ScanReader, settings: bytes, into: ZipFile | None) -> None:
        self.plan, self._reader, self._settings, self._into = plan, reader, settings, into
        self._parts: dict[int, NDArray] = {}
        self.files: list[tuple[str, bytes]] = []
        self.done: set[int] = set()
        self.remarks: dict[str, list[int]] = {}

    @contextlib.contextmanager
    def _file(self, path: Path) -> Iterator[Any]:
        with self._into.open(path.name, "w", force_zip64=True) if self._into else io.BytesIO() as file:
            yield file
            if isinstance(file, io.BytesIO):
                self.files.append((path.name, file.getvalue()))

    def write(self, index: int, data: bytes, has_remarks: bool) -> None:
        """Keep a slice: its own file, or as NPY its part of the stack."""
        if self.plan.is_stack:
            self._parts[index] = np.load(io.BytesIO(data))
        else:
            with self._file(self.plan.targets[index]) as file:
                file.write(data)

    def finish(self) -> None:
        """Put a stack together, and add the settings."""
        if self.plan.is_stack:
            dtype = np.result_type(*{part.dtype for part in self._parts.values()})
            parts = (self._parts.pop(index, None) for index in range(self.plan.count))
            with self._file(self.plan.targets[0]) as file:
                write_stack(file, self.plan.format, Stack(parts, self._reader.planes, dtype))
        with self._file(self.plan.settings) as file:
            file.write(self._settings)


class Disk:
    """Takes a run's slices, and never mixes two runs unannounced. Nothing changes until the first comes.

    Until `finish`, a journal lies beside the slices. It holds the settings, the `remarks` made of slices, and
    a digest of the settings and the input, by which the same run knows the slices as its own.
    """

    def __init__(self, plan: Plan, reader: ScanReader, overwrite: bool, also_read: list[Path]) -> None:
        self._inputs = [path for path in reader.paths if path not in reader.results] + also_read
        self.plan, self._reader, self._overwrite = plan, reader, overwrite
        self.earlier = _record(plan.journal)
        # Whether an unfinished run's slices are in the way is known only once the settings are.
        check_clear(plan, self._inputs, overwrite or bool(self.earlier and not plan.file))
        parts = (plan.journal.with_name(f"{index}.npy") for index in range(plan.count))
        self.files = list(parts) if plan.is_stack else plan.targets
        self._is_open = False
        self.done: set[int] = set()
        self.remarks: dict[str, list[int]] = {}
        self.notices: list[str] = []

    def begin(self, journal: dict[str, Any], look: tuple[object, bool]) -> None:
        """Take the run's settings, with its `series_uid` and `tuned_on`, and a `Job`'s window and turn."""
        own = ("run", "series_uid", "tuned_on", "remarks")
        self._record = {key: value for key, value in journal.items() if key not in own}
        if not self.plan.file:
            self._record["output"] = {"suffix": FORMATS[self.plan.format][0], "slices": self.plan.count}
        facts = ascii((self._record, look if look[1] else look[:1], self._reader.fingerprint()))
        self._journal = journal | self._record | {"run": hashlib.sha256(facts.encode()).hexdigest()}

    def carry_on(self, look: tuple[object, bool]) -> bool:
        """Take up the `earlier` run, if it had this input and this `look`. Say whether it had."""
        self.begin(earlier := self.earlier, look)
        if earlier.get("run") != self._journal["run"]:
            return False
        self._is_open, self.remarks = True, earlier.get("remarks", {})
        self.done = {index for index, path in enumerate(self.files) if path.is_file()}
        for draft in self.plan.journal.parent.glob(DRAFT.format("*")):  # Left by a run that was killed.
            draft.unlink()
        self.notices.append(f"Carrying on: {counted(len(self.done), 'slice')} done already.")
        return True

    def start_again(self) -> None:
        """Refuse, or announce, that an unfinished run is given up."""
        if self.earlier and not self.plan.file and not self._overwrite:
            raise ValueError(
                f"{printable(self.plan.folder)} holds an unfinished run with other settings or input. "
                "Repeat its command to carry on, pass --overwrite to start again, or write elsewhere."
            )
        if self.earlier:
            self.notices.append("An unfinished run had other settings or input, so this starts again.")

    def write(self, index: int, data: bytes, has_remarks: bool) -> None:
        """Keep a slice: its own file, or as NPY its part of the stack."""
        if (self.plan.is_stack or not self.plan.file) and (has_remarks or not self._is_open):
            self._write_journal()
        with atomic_file(self.files[index], self._overwrite) as file:
            file.write(data)
        self.done.add(index)

    def _write_journal(self) -> None:
        was_open, self._is_open = self._is_open, True
        if not was_open and self.plan.is_stack:
            self.discard()
        elif not was_open and self._overwrite and self.plan.settings.parent.is_dir():
            self._clear_earlier_run()
        _save(self.plan.journal, self._journal | {"remarks": self.remarks}, self._overwrite or was_open)

    def _clear_earlier_run(self) -> None:
        """Remove what is to be replaced before any of it is, so that no interrupt leaves half of each run."""
        # Only a record that counts its slices shows that a file beyond this run's is not the user's own.
        records = [each for each in (self.earlier, _record(self.plan.settings)) if "output" in each]
        suffix = FORMATS[self.plan.format][0]
        others = [path for path in self._other_slices() if path.name.endswith(suffix)]
        beyond = [path for path in others if any(is_recorded(path.name, record) for record in records)]
        for path in (*self.files, *beyond, self.plan.settings):
            path.unlink(missing_ok=True)
        if beyond:
            further = counted(len(beyond), "further slice")
            self.notices.append(Caution(f"Removed {further} of the earlier run."))

    def _other_slices(self) -> list[Path]:
        """The files in the folder that are named as results, but are neither this run's nor its input."""
        beside = set(self.plan.folder.iterdir() if self.plan.folder else ()) - set(self.plan.targets)
        pattern = rf"slice_[0-9]{{4,}}\..*|{VOLUME}"
        others = [path for path in beside if re.fullmatch(pattern, path.name) and path.is_file()]
        return list(set(others).difference(inputs_among(others, self._inputs)))

    def finish(self) -> None:
        """Put a stack together, and write the settings."""
        if self.plan.is_stack:
            kinds = {np.load(self.files[index], "r").dtype for index in self.done}
            parts = (np.load(path) if index in self.done else None for index, path in enumerate(self.files))
            stack = Stack(parts, self._reader.planes, np.result_type(*kinds))
            with atomic_file(self.plan.targets[0], self._overwrite) as file:
                write_stack(file, self.plan.format, stack, self.plan.compress)
        # A run that was stopped at its very end may have written this already.
        is_written = _record(self.plan.settings) == self._record
        _save(self.plan.settings, self._record, self._overwrite or is_written)
        self.discard()
        self.plan.journal.unlink(missing_ok=True)
        if others := self._other_slices():
            what = counted(len(others), "file" if any(path.name == VOLUME for path in others) else "slice")
            self.notices.append(Caution(f"The output folder also holds {what} from an earlier run."))

    def discard(self) -> None:
        """Remove the slices that wait to become a stack."""
        if self.plan.is_stack and self._is_open:
            shutil.rmtree(self.plan.journal.parent, ignore_errors=True)


def _record(path: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError):
        return read_record(path.read_bytes()) or {}
    return {}


def _save(path: Path, record: dict[str, Any], overwrite: bool) -> None:
    with atomic_file(path, overwrite) as file:
        file.write((json.dumps(record, indent=2) + "\n").encode())
