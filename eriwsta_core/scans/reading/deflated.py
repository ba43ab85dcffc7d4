"""Read anywhere in a deflated volume, without holding it unpacked."""

import bisect
import zlib
from dataclasses import replace
from functools import lru_cache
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
    starts, states = [0], [(zlib.decompressobj(zlib.MAX_WBITS + 32), start)]
    while starts[-1] <= size + _BLOCK:
        data, state = _unpack(file, *states[-1])
        if not data:
            break
        starts.append(starts[-1] + len(data))
        states.append(state)
    block = lru_cache(1)(lambda index: _unpack(file, *states[index])[0])

    def read_at(offset: int, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and (here := offset + len(data)) < starts[-1]:
            index = bisect.bisect_right(starts, here) - 1
            if not (more := block(index)[here - starts[index] :][: count - len(data)]):
                raise ScanError("The file changed while it was being read.")
            data += more
        return bytes(data)

    return replace(file, size=starts[-1], read_at=read_at)


def _unpack(file: File, state: Any, at: int) -> tuple[bytes, tuple[Any, int]]:
    """Unpack one block, from the byte `at` of the file, and give the state for the next."""
    state, data = state.copy(), bytearray()
    while len(data) < _BLOCK:
        chunk = file.read_at(at, _CHUNK)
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
