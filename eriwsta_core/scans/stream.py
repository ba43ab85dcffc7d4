"""A seekable file over any function that reads bytes at an offset."""

import io
from collections.abc import Callable
from typing import Any, BinaryIO, cast

ReadAt = Callable[[int, int], bytes]


def open_stream(read_at: ReadAt, size: int) -> BinaryIO:
    """Wrap ``read_at(offset, count)`` as a buffered binary file of `size` bytes, holding no handle."""
    return cast(BinaryIO, io.BufferedReader(_Stream(read_at, size), buffer_size=2**15))


class _Stream(io.RawIOBase):
    name = "scan"

    def __init__(self, read_at: ReadAt, size: int) -> None:
        self._read_at, self._size, self._position = read_at, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("Cannot seek before the start of the file.")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._size - self._position)
        data = self._read_at(self._position, count) if count > 0 else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
