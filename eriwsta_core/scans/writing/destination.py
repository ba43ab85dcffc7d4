"""Where a run's slices go: into `Memory`, or to a `Disk`, where it can carry on after an interrupt."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import re
import shutil
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..finding.inventory import is_recorded, read_record
from ..model import Caution, counted, printable
from ..reading.reader import ScanReader
from .encoders import new_uid
from .outputs import DRAFT, FORMATS, VOLUME, Plan, atomic_file, check_clear, is_input
from .stacks import Stack, write_stack


class Memory:
    """Takes a run's slices, and holds the names and bytes of its `files` until they are taken away."""

    def __init__(self, plan: Plan, reader: ScanReader, settings: bytes) -> None:
        self.plan, self._reader, self._settings = plan, reader, settings
        self._parts: dict[int, NDArray] = {}
        self.files: list[tuple[str, bytes]] = []
        self.done: set[int] = set()

    def write(self, index: int, data: bytes) -> None:
        """Keep a slice: its own file, or as NPY its part of the stack."""
        if self.plan.is_stack:
            self._parts[index] = np.load(io.BytesIO(data))
        else:
            self.files.append((self.plan.targets[index].name, data))

    def finish(self) -> None:
        """Put a stack together, and add the settings."""
        if self.plan.is_stack:
            dtype, buffer = np.result_type(*{part.dtype for part in self._parts.values()}), io.BytesIO()
            parts = (self._parts.pop(index, None) for index in range(self.plan.count))
            write_stack(buffer, self.plan.format, Stack(parts, self._reader.planes, dtype))
            self.files.append((self.plan.targets[0].name, buffer.getvalue()))
        self.files.append((self.plan.settings.name, self._settings))


class Disk:
    """Takes a run's slices, and never mixes two runs unannounced. Nothing changes until the first comes.

    Until `finish`, a journal lies beside the slices. It holds a digest of the input and the settings, by
    which the same run knows them as its own.
    """

    def __init__(self, plan: Plan, reader: ScanReader, overwrite: bool, also_read: list[Path]) -> None:
        self.inputs = [path for path in reader.paths if path not in reader.results] + also_read
        self.plan, self._reader, self._overwrite = plan, reader, overwrite
        self.earlier = _record(plan.journal)
        # Whether an unfinished run's slices are in the way is known only once the settings are.
        check_clear(plan, self.inputs, overwrite or bool(self.earlier and not plan.file))
        parts = (plan.journal.with_name(f"{index}.npy") for index in range(plan.count))
        self.files = list(parts) if plan.is_stack else plan.targets
        self._record: dict[str, Any] = {}
        self._is_open = False
        self.series_uid = new_uid()
        self.done: set[int] = set()
        self.notices: list[str] = []

    def begin(self, settings: bytes, window: object, is_own: bool = False) -> None:
        """Take what shapes the run's files, and see what is done already, in a run that `is_own` or alike."""
        self._record = json.loads(settings)
        if not self.plan.file:
            self._record["output"] = {"suffix": FORMATS[self.plan.format][0], "slices": self.plan.count}
        facts = ascii((self._record, (window,), self._reader.fingerprint()))
        self._digest = hashlib.sha256(facts.encode()).hexdigest()
        if self.earlier and (is_own or self.earlier.get("run") == self._digest):
            self.series_uid, self._is_open = self.earlier.get("series_uid", self.series_uid), True
            self.done = {index for index, path in enumerate(self.files) if path.is_file()}
            for draft in self.plan.journal.parent.glob(DRAFT.format("*")):  # Left by a run that was killed.
                draft.unlink()
            self.notices.append(f"Carrying on: {counted(len(self.done), 'slice')} done already.")
        elif self.earlier and not self.plan.file and not self._overwrite:
            raise ValueError(
                f"{printable(self.plan.folder)} holds an unfinished run with other settings or input. "
                "Repeat its command to carry on, pass --overwrite to start again, or write elsewhere."
            )
        elif self.earlier:
            self.notices.append(
                "An unfinished run had other settings or another input, so this starts again."
            )

    def write(self, index: int, data: bytes) -> None:
        """Keep a slice: its own file, or as NPY its part of the stack."""
        if not self._is_open and (self.plan.is_stack or not self.plan.file):
            self._open()
        with atomic_file(self.files[index], self._overwrite) as file:
            file.write(data)
        self.done.add(index)

    def _open(self) -> None:
        self._is_open = True
        if self.plan.is_stack:
            self.discard()
        elif self._overwrite and self.plan.settings.parent.is_dir():
            self._clear_earlier_run()
        with atomic_file(self.plan.journal, self._overwrite) as file:
            _dump(file, self._record | {"run": self._digest, "series_uid": self.series_uid})

    def _clear_earlier_run(self) -> None:
        """Remove what is to be replaced before any of it is, so that no interrupt leaves half of each run."""
        # Only a record that counts its slices shows that a file beyond this run's is not the user's own.
        records = [each for each in (self.earlier, _record(self.plan.settings)) if each and "output" in each]
        suffix = FORMATS[self.plan.format][0]
        beyond = [
            path
            for path in self._other_slices()
            if path.name.endswith(suffix) and any(is_recorded(path.name, record) for record in records)
        ]
        for path in (*self.files, *beyond, self.plan.settings):
            path.unlink(missing_ok=True)
        if beyond:
            self.notices.append(
                Caution(f"Removed {counted(len(beyond), 'further slice')} of the earlier run.")
            )

    def _other_slices(self) -> list[Path]:
        """The files in the folder that are named as results, but are neither this run's nor its input."""
        beside = set(self.plan.folder.iterdir() if self.plan.folder else ()) - set(self.plan.targets)
        pattern = rf"slice_[0-9]{{4,}}\..*|{VOLUME}"
        others = [path for path in beside if re.fullmatch(pattern, path.name) and path.is_file()]
        return [
            path for path, is_read in zip(others, is_input(others, self.inputs), strict=True) if not is_read
        ]

    def finish(self) -> None:
        """Put a stack together, and write the settings."""
        if self.plan.is_stack:
            kinds = {np.load(self.files[index], "r").dtype for index in self.done}
            parts = (np.load(path) if index in self.done else None for index, path in enumerate(self.files))
            stack = Stack(parts, self._reader.planes, np.result_type(*kinds))
            with atomic_file(self.plan.targets[0], self._overwrite) as file:
                write_stack(file, self.plan.format, stack, self.plan.compress)
        # A run that was stopped at its very end may have written this already.
        with atomic_file(
            self.plan.settings, self._overwrite or _record(self.plan.settings) == self._record
        ) as file:
            _dump(file, self._record)
        self.discard()
        self.plan.journal.unlink(missing_ok=True)
        if others := self._other_slices():
            what = counted(len(others), "file" if any(path.name == VOLUME for path in others) else "slice")
            self.notices.append(Caution(f"The output folder also holds {what} from an earlier run."))

    def discard(self) -> None:
        """Remove the slices that wait to become a stack."""
        if self.plan.is_stack and self._is_open:
            shutil.rmtree(self.plan.journal.parent, ignore_errors=True)


def _record(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError):
        return read_record(path.read_bytes())
    return None


def _dump(file: BinaryIO, record: dict[str, Any]) -> None:
    file.write((json.dumps(record, indent=2) + "\n").encode())
