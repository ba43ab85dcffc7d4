"""What a visitor asks for, as frozen values: which slice, and how to restore it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import streamlit as st

from eriwsta_core import Scan, ScanReader, open_scan
from eriwsta_core.samples import low_dose_file, sample_path
from eriwsta_core.series.deciding import StatedBlur
from pages.common.server.budget import Claim, largest_upload
from pages.common.server.cache import SHARED, Cache

Files = list[tuple[str, bytes]]


def shelf(name: str) -> Cache:
    """One of this visitor's four caches for their own scan. On a small server it keeps only the latest."""
    shelves = st.session_state.setdefault("restore_shelves", {})
    return shelves.setdefault(name, Cache(largest_upload() // 128))


def shelf_bytes(pixels: int) -> int:
    """The most that they hold: a slice, its measurement, its result and its pictures, and a little more."""
    return 44 * pixels + 4 * (largest_upload() // 128)


@dataclass(frozen=True)
class Source:
    """One slice of an opened scan, and the files and choices that would open it again."""

    reader: ScanReader
    index: int
    files: Files = field(compare=False, repr=False)
    is_hounsfield: bool = True
    sample: str | None = None
    dose: float | None = None  # Simulated, in per cent of the sample's own.
    series: str | None = None
    axis: str | None = None

    def read(self) -> Scan:
        slices = SHARED if self.sample else shelf("slices")
        scan = slices.get(self) or self.reader.read(self.index)
        return slices.put(self, scan, scan.pixels.nbytes)


@st.cache_resource(max_entries=8, show_spinner=False)
def built_in(name: str, dose: float | None = None) -> Source:
    """A built-in slice. A simulated `dose` makes a file of its own, which the command can restore too."""
    if dose:
        files = [(f"{name}-simulated-dose-{dose:g}.dcm", low_dose_file(dose / 100))]
    else:
        files = [(f"{name}.dcm", Path(sample_path(name)).read_bytes())]
    return Source(open_scan(files), 0, files, sample=name, dose=dose)


@dataclass(frozen=True, eq=False)
class SideFile:
    """What was read from a small file that goes with a scan."""

    name: str
    value: Any
    claim: Claim  # For the results that it makes of a built-in slice, which are no longer shared.


@dataclass(frozen=True)
class Request:
    """How to restore. Saved `settings` take the place of a measured `psf`, and that of `blur_text`."""

    strength: float
    grain: float
    blur_text: str = "none"
    psf: SideFile | None = None  # Its value is the kernel, and the notices from reading it.
    settings: SideFile | None = None

    @property
    def blur(self) -> StatedBlur:
        if self.settings:
            return self.settings.value.blur
        return self.psf.value[0] if self.psf else self.blur_text
