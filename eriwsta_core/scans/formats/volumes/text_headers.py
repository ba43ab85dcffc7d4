"""The fields of an NRRD or MetaImage header. Whatever is wrong with one is refused by the field's name."""

import contextlib
import math
import re
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...model import Limits, ScanError, printable

_TYPES = {"char": "i1", "short": "i2", "int": "i4", "long": "i4", "longlong": "i8"}
_TYPES |= {f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)}
_TYPES |= {f"u{name}": code.replace("i", "u") for name, code in _TYPES.items()}
_TYPES |= {"float": "f4", "double": "f8"}


class Fields(dict[str, str]):
    """Each field's text, by its name."""

    def __missing__(self, name: str) -> str:
        raise ScanError(f"The header lacks {name}, or is truncated.")

    def refusal(self, name: str, needed: str) -> ScanError:
        return ScanError(f"The header's {name} must be {needed}, not {printable(self[name], 60)}.")

    def numbers(self, name: str, count: int = 1, default: float | None = None) -> NDArray[np.float64]:
        """The first `count` numbers of a field. Among points or brackets, a comma is not a decimal one."""
        if default is not None and not self.get(name):
            return np.full(count, float(default))
        text = self[name].replace(",", " " if re.search(r"[.(]|, ", self[name]) else ".")
        with contextlib.suppress(ValueError):
            return np.array(re.findall(r"[^\s()\"]+", text)[:count], float).reshape(count)
        raise self.refusal(name, f"{count} numbers" if count > 1 else "a number")

    def integers(self, name: str, count: int = 1, low: int = 1, high: int = 2**40) -> list[int]:
        """As `numbers`, but whole and in a range. A field that may be 0 is 0 when it is absent."""
        numbers = self.numbers(name, count, 0 if low <= 0 else None).tolist()
        if not all(low <= number <= high and number.is_integer() for number in numbers):
            raise self.refusal(name, f"whole, from {low} to {high:,}")
        return list(map(int, numbers))

    def dtype(self, name: str, is_big: bool) -> np.dtype:
        """The type of number, in any spelling of either format: MET_USHORT, unsigned short int, uint16_t."""
        kind = re.sub(r"^met_(ascii)?|_array$|_t$|^signed|(?<=[tg]) int$|[ _]", "", self[name].lower())
        if not (code := _TYPES.get(kind.replace("unsigned", "u"))):
            raise self.refusal(name, "a type of integer or float")
        return np.dtype(code).newbyteorder(">" if is_big else "<")


def data_files(entry: str, lines: BinaryIO, sizes: list[int], limits: Limits) -> tuple[str, ...]:
    """Expand a name, "LIST" with the names in `lines`, or a pattern such as "s%03d.raw 1 80 1".

    A last number after the list or the range says how many axes each file holds.
    """
    if match := re.fullmatch(r"LIST(?:\s+(\d+)D?)?", entry, re.IGNORECASE):
        listed = lines.read(2**24).decode(errors="replace").splitlines()
        names, axes = [line.strip().strip('"') for line in listed if line.strip()], match[1]
    elif match := re.fullmatch(r"([^%]*%[.0]*\d?[diu][^%]*?)((?:\s+-?\d+){0,4})", entry):
        first, last, step, axes = [*map(int, match[2].split()), None, None, None, None][:4]
        first = 1 if first is None else first
        last = first + sizes[-1] - 1 if last is None else last
        step = step or max((last - first) // sizes[-1], 1)
        limits.check_files(len(numbers := range(first, last + (1 if step > 0 else -1), step)))
        names = [match[1] % number for number in numbers]
    else:
        names, axes = [entry], None
    if not any(names):
        raise ScanError("The header names no data file, or is truncated.")
    return tuple(names[: math.prod(sizes[min(int(axes or 0), len(sizes) - 1) or -1 :])])
