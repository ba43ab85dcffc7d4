"""Restore a whole series: `tuning` decides once, and the `slices` then go `to_disk` or stay `in_memory`."""

from ..scans.writing.outputs import default_format
from .in_memory import restored_files
from .slices import Failure
from .to_disk import SeriesResult, restore_series
from .tuning import estimate_series_blur, measured_blur, tune_series

__all__ = [
    "Failure",
    "SeriesResult",
    "default_format",
    "estimate_series_blur",
    "measured_blur",
    "restore_series",
    "restored_files",
    "tune_series",
]
