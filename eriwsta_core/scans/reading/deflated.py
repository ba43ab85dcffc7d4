"""Read anywhere in a deflated volume, without holding it unpacked."""

import bisect
import zlib
from dataclasses import replace
from typing import Any

from ..finding.sources import File
from ..formats import GZIP
from ..model import ScanError

_BLOCK, _CHUNK = 2**22, 2**16


def inflated(file: File, start: int, size: int) -> File:
    """The gzip or zlib data at `start` as a file, of which `size` bytes are wanted.

    It is unpacked once now, which tests its checksum before any slice is trusted. What is kept is the
    decompressor's state every 4 MB, about a hundredth of the volume.
    """
    blocks = _Blocks(file, start, size)
    return replace(file, size=blocks.starts[-1], read_at=blocks.read_at)


class _Blocks:
    def __init__(self, file: File, start: int, size: int) -> None:
        self._file, self.starts = file, [0]
        self._states: list[tuple[Any, int]] = [(zlib.decompressobj(zlib.MAX_WBITS + 32), start)]
        self._latest = -1, b""
        while self.starts[-1] <= size + _BLOCK:
            data, state = self._unpack(*self._states[-1])
            if not data:
                break
            self.starts.append(self.starts[-1] + len(data))
            self._states.append(state)

    def _unpack(self, state: Any, at: int) -> tuple[bytes, tuple[Any, int]]:
        """Unpack one block, from the byte `at` of the file, and give the state for the next."""
        state, data = state.copy(), bytearray()
        while len(data) < _BLOCK:
            chunk = self._file.read_at(at, _CHUNK)
            if state.eof:
                if not chunk.startswith(GZIP):  # Parallel compressors write many gzip streams in a row.
                    break
                state = zlib.decompressobj(zlib.MAX_WBITS + 16)
            try:
                data += (more := state.decompress(chunk, _BLOCK - len(data)))
            except zlib.error:
                raise ScanError("The compressed data is corrupt, or is not gzip or zlib at all.") from None
            at += len(chunk) - len(state.unused_data if state.eof else state.unconsumed_tail)
            if not chunk and not more:
                break
        return bytes(data), (state, at)

    def read_at(self, offset: int, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and (here := offset + len(data)) < self.starts[-1]:
            index = bisect.bisect_right(self.starts, here) - 1
            if self._latest[0] != index:
                self._latest = index, self._unpack(*self._states[index])[0]
            if not (more := self._latest[1][here - self.starts[index] :][: count - len(data)]):
                raise ScanError("The file changed while it was being read.")
            data += more
        return bytes(data)
