"""Turn paths, folders, zips and uploads into a flat list of files, with nothing written to disk."""

import contextlib
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from ..model import Limits, ScanError, printable
from ..stream import ReadAt, open_stream

Content = bytes | bytearray | memoryview | IO[bytes]
Item = str | os.PathLike[str] | Content | tuple[str, Content]
Source = Item | Sequence[Item]

_CHUNK = 2**20


@dataclass(frozen=True, slots=True, eq=False)
class File:
    """One file of the input. Its name is only ever shown or sorted, and never opened."""

    name: str
    size: int
    read_at: ReadAt
    #: Changes when the content does: a time of writing, or a checksum.
    stamp: int = 0
    path: Path | None = None
    is_zipped: bool = False

    @property
    def folder(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def basename(self) -> str:
        return self.name.rpartition("/")[2]

    def blame(self, message: object) -> str:
        """Put the file's name, if it has one, before a message."""
        return f"{printable(self.name)}: {message}" if self.name else str(message)


def list_files(source: Source, limits: Limits) -> tuple[list[File], list[Path]]:
    """List the files in `source`, with zips opened, and the paths on disk that they come from."""
    items: Sequence[Any] = source if isinstance(source, list | tuple) and not _is_pair(source) else [source]
    files: list[File] = []
    paths: list[Path] = []
    total = 0
    unpacker = _Unpacker()
    for item, prefix in zip(items, _prefixes(items), strict=True):
        path = Path(item) if isinstance(item, str | os.PathLike) else None
        if path and os.path.isdir(path):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
            for found in _walk(path):
                files.append(_on_disk(found, prefix + found.relative_to(path).as_posix()))
                paths.append(found.absolute())
                limits.check_files(len(files))
            continue
        file = _on_disk(path, prefix + path.name) if path else _in_memory(item, limits)
        paths += [file.path] if file.path else []
        limits.check_bytes(total + file.size)
        try:
            members = unpacker.members(file) if file.read_at(0, 4) in (b"PK\3\4", b"PK\5\6") else [file]
        except ScanError as error:
            raise ScanError(file.blame(error)) from None
        if members != [file] and len(items) > 1 and file.name:
            members = [replace(member, name=f"{file.name}/{member.name}") for member in members]
        total += sum(member.size for member in members)
        limits.check_bytes(total, "Unpacked, the zip is")
        files += members
        limits.check_files(len(files))
    if not files:
        raise ScanError("The input is empty: it holds no files.")
    return in_order(files), paths


def in_order(files: list[File]) -> list[File]:
    """Sort files by name, and keep one of each that was given twice."""
    unique = {file.path or file: file for file in files}
    return sorted(unique.values(), key=lambda file: natural(file.name))


def _prefixes(items: Sequence[Any]) -> list[str]:
    """What goes before each item's names, so that stacks from different folders stay apart."""
    paths = [Path(item).absolute() if isinstance(item, str | os.PathLike) else None for item in items]
    homes = [path and (path if os.path.isdir(path) else path.parent) for path in paths]  # noqa: PTH112
    counts = Counter(filter(None, homes))
    levels = zip(*(home.parts for home in counts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [
        "".join(f"{part}/" for part in home.parts[shared:])
        if home and (home == path or counts[home] > 1)
        else ""
        for home, path in zip(homes, paths, strict=True)
    ]


def beside(file: File, parts: Sequence[str]) -> File | None:
    """The file on disk that `parts` name in `file`'s folder or below, in any case, as discs are mounted."""
    if file.path is None or any(part in ("", ".", "..") or re.search(r"[/\\:\0]", part) for part in parts):
        return None
    path = file.path.parent
    with contextlib.suppress(OSError, StopIteration, ScanError):
        for part in parts:
            spellings = part, part.lower(), part.upper(), f"{part};1", f"{part}.;1"
            path = next(filter(os.path.exists, map(path.joinpath, spellings)))
        return _on_disk(path, "/".join(filter(None, [file.folder, *parts])))
    return None


def natural(name: str) -> list[str | int]:
    """Sort "slice2" before "slice10"."""
    parts = re.split(r"([0-9]{1,30})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _is_pair(item: Any) -> bool:
    is_named = isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)
    return is_named and not isinstance(item[1], str | os.PathLike | tuple)


def _is_hidden(part: str) -> bool:
    """A Zarr store's hidden header is kept, since nothing else tells what its chunks are."""
    return part not in (".", "..", ".zarray") and part.startswith((".", "__MACOSX"))


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if error.filename == str(folder):
            raise ScanError(f"{printable(folder)}: The folder cannot be opened: {error.strerror}.")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        yield from (path for name in names if not _is_hidden(name) and (path := Path(parent, name)).is_file())


def _on_disk(path: Path, name: str) -> File:
    try:
        status = path.stat()
    except FileNotFoundError:
        raise ScanError(f"{printable(path)}: There is no such file or folder.") from None
    except OSError as error:
        raise ScanError(f"{printable(path)}: The file cannot be opened: {error.strerror}.") from None
    if not path.is_file():
        raise ScanError(f"{printable(path)}: This is a pipe or a device. Give a file, a folder or a zip.")
    path = path.absolute()
    return File(name, status.st_size, partial(_read_path, path), status.st_mtime_ns, path)


def _read_path(path: Path, offset: int, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(count)
    except OSError as error:
        raise ScanError(f"The file cannot be opened: {error.strerror}.") from None


def _in_memory(item: Any, limits: Limits) -> File:
    name, content = item if _is_pair(item) else (getattr(item, "name", ""), item)
    if hasattr(content, "getvalue"):
        content = content.getvalue()
    elif hasattr(content, "read") and isinstance(content.read(0), bytes):
        if getattr(content, "seekable", bool)():
            limits.check_bytes(content.seek(0, os.SEEK_END))
            content.seek(0)
        stream, content = content, bytearray()
        while chunk := stream.read(_CHUNK):
            content += chunk
            limits.check_bytes(len(content))
    if not isinstance(content, bytes | bytearray | memoryview):
        raise ScanError(
            f"Cannot read a scan from a {type(content).__name__}. Give a path, bytes, a file opened in "
            "binary mode, a (name, bytes) pair, or a list of those."
        )
    data = bytes(content)
    name = name if isinstance(name, str) else ""
    return File(name, len(data), lambda offset, count: data[offset : offset + count], zlib.crc32(data))


class _Unpacker:
    """Unpacks zip members in memory, no further than they are read, and keeps only the latest."""

    def __init__(self) -> None:
        self._latest: tuple[zipfile.ZipInfo, IO[bytes], bytearray] | None = None

    def members(self, file: File) -> list[File]:
        try:
            archive = zipfile.ZipFile(open_stream(file.read_at, file.size))
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            raise ScanError("The zip is truncated or damaged.") from None
        shown = [entry for entry in archive.infolist() if not any(map(_is_hidden, entry.filename.split("/")))]
        entries = [entry for entry in shown if not entry.filename.endswith("/")]
        if any(entry.flag_bits & 1 for entry in entries):
            raise ScanError("The zip is encrypted. Unpack it with its password first.")
        # Only for these two methods does zipfile bound what a read may unpack.
        if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
            raise ScanError("The zip uses a compression other than Deflate. Unpack it first.")
        return [
            File(entry.filename, entry.file_size, partial(self._read, archive, entry), entry.CRC, None, True)
            for entry in entries
        ]

    def _read(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, offset: int, count: int) -> bytes:
        try:
            if self._latest is None or self._latest[0] is not entry:
                self._latest = entry, archive.open(entry), bytearray()
            _, stream, data = self._latest
            # Reading a little ahead reaches the end of the member, where its checksum is tested.
            while len(data) < offset + count + _CHUNK and (chunk := stream.read(_CHUNK)):
                data += chunk
        except Exception:
            self._latest = None
            raise ScanError("The file is damaged inside the zip.") from None
        return bytes(data[offset : offset + count])
