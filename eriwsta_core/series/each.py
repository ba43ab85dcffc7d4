"""`restore_each`: every series of a study in turn, each to an output that is named after it."""

import itertools
import os
import re
import shutil
import unicodedata
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple

import numpy as np

from ..plus import SavedSettings, read_settings
from ..scans import Limits, ScanReader
from ..scans.finding.sources import Source, natural
from ..scans.model import DEFAULT_LIMITS
from ..scans.reading.reader import open_each
from ..scans.writing.outputs import FORMATS, atomic_file, inputs_among, plan_folder
from .driver import SeriesResult, restore_series

#: Until every series is whole, this folder has a note of the fingerprint and options of each that is.
LEDGER = ".eriwsta-unfinished"


class SeriesOutcome(NamedTuple):
    """What became of a `series`, which is named as for `read_scan`, and lies in the file or folder `source`.

    The `message` says what was done, or why not. There is a `result` if this call wrote the `output`, even
    one that has failed in some slices. A file that cannot be read has only a `state` and a `message`.
    """

    state: Literal["restored", "done already", "passed over", "failed"]
    message: str = ""
    series: str = ""
    source: str = ""
    output: Path | None = None
    result: SeriesResult | None = None


def restore_each(
    source: Source,
    folder: str | os.PathLike[str],
    kernel: Any = None,
    *,
    axis: str | int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    starting: Callable[[ScanReader], object] | None = None,
    **options: Any,
) -> tuple[SeriesOutcome, ...]:
    """Restore every series or volume in `source` into `folder`, each tuned for itself.

    Scouts and earlier results are passed over, and a series that fails does not stop the others. After an
    interrupt or a failure, the same call carries on. `starting` is told of each series before its turn.
    All else is as for `restore_series`; a ValueError is raised only if every series fails with the same one.
    """
    is_file = str(folder).lower().endswith(sum(FORMATS.values(), ())) and not Path(folder).is_dir()
    if is_file or not os.fspath(folder) or Path(folder).is_file():
        raise ValueError(f"Each series gets an output of its own, so give a folder, not {str(folder)!r}.")
    if not isinstance(settings := options.get("settings"), SavedSettings | None):
        options["settings"] = read_settings(settings)
    readers, refused = open_each(source, axis=axis, limits=limits)
    readers.sort(key=lambda reader: natural(reader.series))
    outcomes: list[SeriesOutcome] = []
    while readers:  # Each is let go after its turn, since it may hold a whole volume.
        reader = readers.pop(0)
        where = reader.files[0] if len(reader.files) == 1 else f"{PurePosixPath(reader.files[0]).parent}/"
        if (plane := reader.planes[0]).is_result or plane.is_scout:
            why = "An earlier result." if plane.is_result else "A scout."
            outcomes.append(SeriesOutcome("passed over", why, reader.series, where))
            continue
        output = _output(reader, Path(folder), options.get("format"), outcomes)
        if starting:
            starting(reader)
        turn = SeriesOutcome("restored", "", reader.series, where, output)
        outcomes.append(_restore(reader, kernel, options, turn))
    tried = [each for each in outcomes if each.output]
    is_refused = all(each.state == "failed" and not each.result for each in tried)
    if is_refused and len({each.message for each in tried}) == 1:
        raise ValueError(tried[0].message)
    if not refused and all(each.state != "failed" for each in tried):
        shutil.rmtree(Path(folder, LEDGER), ignore_errors=True)
    return (*outcomes, *(SeriesOutcome("failed", message) for message in refused))


def _restore(reader: ScanReader, kernel: Any, options: dict[str, Any], turn: SeriesOutcome) -> SeriesOutcome:
    output = turn.output or Path()
    asked = [options.get(name) for name in ("sigma", "strength", "grain", "format", "window")]
    saved = (settings := options.get("settings")) and (np.asarray(settings.blur).tolist(), settings.recipe)
    facts = ascii((reader.fingerprint(), np.asarray(kernel).tolist(), asked, saved)).encode()
    entry = output.parent / LEDGER / output.name
    is_volume = plan_folder(output, reader, options.get("format")).file
    try:
        if output.exists() and entry.is_file() and entry.read_bytes() == facts:
            return turn._replace(state="done already")
        reader.check_limits()
        if options.get("overwrite"):
            entry.unlink(missing_ok=True)
        target = output if is_volume else f"{output}{os.sep}"
        result = restore_series(reader, target, kernel, **{"keep_unfinished": True, **options})
    except (ValueError, OSError, MemoryError) as error:
        return turn._replace(state="failed", message=str(error) or "There is not enough memory.")
    if failures := result.failures:
        message = f"{len(failures)} of {len(reader)} slices. {failures[0].message}"
        return turn._replace(state="failed", message=message, result=result)
    with atomic_file(entry, overwrite=True) as file:
        file.write(facts)
    return turn._replace(message=result.summary, result=result)


def _output(reader: ScanReader, folder: Path, format: str | None, earlier: list[SeriesOutcome]) -> Path:
    """A path that any system can hold, and that is neither an input's nor an `earlier` series'."""
    if member := reader.planes[0].member:  # DICOM files and folders are often named after the patient.
        name = f"series {'' if member.series_number is None else reader.series} {member.description}"
    else:
        stem = re.sub(r"(?i)\.\w{1,5}(\.gz)?$", "", reader.files[0])
        stem = re.sub(r"[0-9]+(?=[^0-9/]*$)", "", stem) if len(reader.files) > 1 else stem
        name = f"{stem} {reader.planes[0].part}"
    name = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name)).encode()[:180].decode(errors="ignore")
    name = re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)\b", r"\1_scan", name.strip("._-")) or "series"
    suffix = ".nii.gz" if plan_folder(folder, reader, format).file else ""
    if inputs_among([folder / f"{name}{suffix}"], set(reader.paths) - reader.results):
        name += "_restored"
    taken = {each.output.name.casefold() for each in earlier if each.output}
    names = (f"{name}{f'_{count}' * (count > 1)}{suffix}" for count in itertools.count(1))
    return folder / next(each for each in names if each.casefold() not in taken)
