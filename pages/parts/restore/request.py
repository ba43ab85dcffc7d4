"""What a visitor asks for, as frozen values: which slice, and how to restore it."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from eriwsta_core import Scan, ScanReader, open_scan
from eriwsta_core.checks import Array
from eriwsta_core.samples import sample_path
from eriwsta_core.series.deciding import StatedBlur
from pages.common.server.cache import SHARED, private

from .uploads import SideFile


@dataclass(frozen=True)
class Source:
    """One slice of an opened scan, and the file names and choices that would open it again."""

    reader: ScanReader
    index: int
    names: tuple[str, ...]
    sample: str | None = None
    series: str | None = None
    axis: str | None = None

    def read(self) -> Scan:
        slices = SHARED if self.sample else private("slices")
        scan = slices.get(self) or self.reader.read(self.index)
        return slices.put(self, scan, scan.pixels.nbytes)


@cache
def built_in(name: str) -> Source:
    return Source(open_scan(sample_path(name)), 0, (f"{name}.dcm",), name)


class Psf(NamedTuple):
    kernel: Array
    notices: list[str]


@dataclass(frozen=True)
class Request:
    """How to restore. Saved `settings` take the place of a measured `psf`, and that of `blur_text`."""

    strength: float
    grain: float
    blur_text: str = "none"
    psf: SideFile | None = None
    settings: SideFile | None = None

    @property
    def blur(self) -> StatedBlur:
        if self.settings:
            return self.settings.value.blur
        return self.psf.value.kernel if self.psf else self.blur_text

    @property
    def deblurs(self) -> bool:
        return not (isinstance(self.blur, str) and self.blur == "none")
