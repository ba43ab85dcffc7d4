"""Read the header of every file in an input, and tell slices from the files around them."""

import contextlib
import json
import posixpath
import re
from dataclasses import dataclass, field, replace
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

from .. import decoding_process
from ..formats import HEAD_BYTES, SUPPORTED, SURVEYORS, UNREAD, is_deflated, is_dicomdir, recognise
from ..model import Limits, Plane, ScanError, printable
from .sources import File, Source, beside, in_order, list_files

#: The names under which a folder of results records its run, once it has finished and until then.
SETTINGS, UNFINISHED = "settings.json", "unfinished.json"
_DATA_FILE = re.compile(r"(?i)\.(z?raw|img|vol|bin|dat)(\.gz)?$")


class Slice(NamedTuple):
    """A plane, the file that describes it, and the file that holds its pixels."""

    file: File
    plane: Plane
    data: File


class Refusal(NamedTuple):
    """A file that gave no slice, its format if it has one, and why."""

    file: File
    format: str | None
    message: str
    #: It is plainly something else, such as a report, and not a slice that was damaged.
    is_stray: bool = False


@dataclass
class Survey:
    """Everything in an input."""

    paths: list[Path]
    slices: list[Slice] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    #: The settings files of earlier results.
    records: list[File] = field(default_factory=list)


def survey(source: Source, limits: Limits, axis: str | None) -> Survey:
    """Describe every slice in `source`, or raise a ScanError if there is none."""
    files, paths = list_files(source, limits)
    found = Survey(paths)
    if len(files) == 1:
        files = _indexed(files[0], found, limits) or files
    named = {file.name.casefold(): file for file in files}
    for file in files:
        name, bare = None, "raw" if file.size and file.name.lower().endswith((".raw", ".vol")) else None
        try:
            name = recognise(head := file.read_at(0, HEAD_BYTES)) or bare
            if name in UNREAD:
                raise ScanError(UNREAD["raw" if name == "gzip" and _DATA_FILE.search(file.name) else name])
            reader, pixels = f"formats.{SURVEYORS.get(name or '')}.survey", file.size // 100
            if not (planes := name and decoding_process.call(reader, limits, axis, file=file, pixels=pixels)):
                message = file.blame(_not_an_image(file, head, name))
                found.refused.append(Refusal(file, None, message, is_stray=bool(name) or _is_text(head)))
            elif any(0 in plane.shape for plane in planes):
                raise ScanError("The image is empty: its header gives it no rows or no columns.")
            else:
                found.slices += _with_data(file, planes, named)
        except ScanError as error:
            # These two may have no mark of their own, so bare numbers can start as they do.
            why = UNREAD[bare] if bare and name in ("DICOM", "MATLAB") else error
            found.refused.append(Refusal(file, name, file.blame(why)))
        limits.check_listed(len(found.slices))

    data = {item.data for item in found.slices if item.data is not item.file}
    found.paths += [file.path for file in data if file.path and file.name.casefold() not in named]
    found.slices = [item for item in found.slices if item.file not in data]
    found.refused = [refusal for refusal in found.refused if refusal.file not in data]
    if not found.slices:
        several = f"None of the {len(files)} files is a readable image. " if len(files) > 1 else ""
        vague = None, "gzip", "raw"
        cause = max(found.refused, key=lambda one: (one.format not in vague, not one.is_stray))
        raise ScanError(several + cause.message)
    _mark_results(found)
    return found


def _is_text(head: bytes) -> bool:
    return bool(re.match(rb"\xff\xfe|\xfe\xff|\{|(?=[^\n]*\n)[^\0-\x08]*\Z", head))


def _not_an_image(file: File, head: bytes, format: str | None) -> str:
    if not head:
        return "The file is empty."
    if is_dicomdir(head):
        return "A DICOMDIR only lists a disc's images. Give the whole folder that holds it, or a zip of that."
    if format:
        return "The DICOM file holds no image: it has no pixel data, as in a report or a plan."
    if _DATA_FILE.search(file.name) and not _is_text(head):
        return UNREAD["raw"]
    return f"The file is not an image in a supported format. Use {SUPPORTED}."


def _indexed(index: File, found: Survey, limits: Limits) -> list[File]:
    """The files on disk that `index` lists, if it is a DICOMDIR. Those that are missing are refused."""
    if not index.path or not is_dicomdir(index.read_at(0, HEAD_BYTES)):
        return []
    entries = decoding_process.call("formats.dicom.dicom_file.index_entries", file=index, pixels=index.size)
    limits.check_files(len(entries))
    files = []
    for parts in entries:
        if file := beside(index, parts):
            files.append(file)
        else:
            missing = replace(index, name="/".join(parts), path=None)
            message = missing.blame("The DICOMDIR lists it, but it is missing.")
            found.refused.append(Refusal(missing, "DICOM", message))
    if not files:
        raise ScanError(index.blame("The DICOMDIR lists no file beside it. Give the images' folder."))
    found.paths += [file.path for file in files if file.path]
    return in_order(files)


def _with_data(file: File, planes: list[Plane], named: dict[str, File]) -> list[Slice]:
    """Find each plane's data file, which may have been packed since its header was written."""
    slices = []
    for payload, share in groupby(planes, lambda plane: plane.payload):
        data = _data_file(file, payload.name, named) if payload and payload.name else file
        if payload and payload.deflated_at is None:
            if is_deflated(head := data.read_at(0, HEAD_BYTES)):
                payload = replace(payload, deflated_at=0)
            elif payload.is_plain and data.size < payload.size:
                short = "The data file is truncated: it is shorter than its header says."
                raise ScanError(data.blame(UNREAD.get(recognise(head) or "", short)))
        slices += [Slice(file, replace(plane, payload=payload), data) for plane in share]
    return slices


def _data_file(header: File, name: str, named: dict[str, File]) -> File:
    """Find a header's data in the input, or beside it on disk. A header cannot lead out of its own folder."""
    name = name.replace("*", re.sub(r"(?i)\.hdr(\.gz)?$", "", header.basename)).replace("\\", "/")
    for stem, suffix in product((posixpath.normpath(name), posixpath.basename(name)), ("", ".gz", ".Z")):
        file = named.get(posixpath.normpath(posixpath.join(header.folder, stem + suffix)).casefold())
        if file := file or beside(header, (stem + suffix).split("/")):
            return file
    raise ScanError(f"Its data file {printable(name)} is missing from the header's folder. Give both in one.")


def read_record(data: bytes) -> dict[str, Any] | None:
    """What a settings file of ours holds, or None if `data` is no such file."""
    with contextlib.suppress(ValueError, RecursionError, AttributeError):
        if (record := json.loads(data)).get("format") == "eriwsta-settings":
            return record
    return None


def is_recorded(name: str, record: dict[str, Any]) -> bool:
    """Whether the run in a folder's `record` wrote the file `name`. The first version names no files."""
    if not (match := re.fullmatch(r"slice_([0-9]{4,9})(\.[a-z.]+)", name)):
        return False
    output = record.get("output")
    if not isinstance(output, dict) or not isinstance(output.get("slices"), int):
        return True
    return match[2] == output.get("suffix") and int(match[1]) <= output["slices"]


def _mark_results(found: Survey) -> None:
    """Recognise earlier results by the settings beside them, since not every format can say so itself."""
    strays = [each.file for each in found.refused if each.is_stray and each.file.name.endswith(".json")]
    records = {file.name: record for file in strays if (record := read_record(file.read_at(0, 2**23)))}
    found.records = [file for file in strays if file.name in records]
    found.refused = [each for each in found.refused if each.file not in found.records]
    for index, item in enumerate(found.slices if records else []):
        names = (posixpath.join(item.file.folder, name) for name in (SETTINGS, UNFINISHED))
        in_folder = any(is_recorded(item.file.basename, records[name]) for name in names if name in records)
        if in_folder or f"{item.file.name}.json" in records:
            found.slices[index] = item._replace(plane=replace(item.plane, is_result=True))
