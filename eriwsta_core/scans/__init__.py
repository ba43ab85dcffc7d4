"""Read scans from files and uploads, and encode restored slices.

`formats` has a module for each format, `finding` sorts an input's slices into series, `reading` decodes one,
and `writing` makes the results' files. Parsers and decoders run only in the `decoding_process`, which imports
this package, so nothing heavy is imported here.
"""

from typing import TYPE_CHECKING

from .model import Caution, Choice, Limits, Scan, ScanError, SeveralSeries
from .reading.reader import ScanReader, list_series, open_scan, read_scan
from .writing.encoders import new_uid, to_dicom, to_nifti, to_npy, to_png, to_tiff

if TYPE_CHECKING:
    from ..plus import settings_json
else:

    def __getattr__(name: str) -> object:
        if name != "settings_json":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .. import settings_json

        return settings_json


__all__ = [
    "Caution",
    "Choice",
    "Limits",
    "Scan",
    "ScanError",
    "ScanReader",
    "SeveralSeries",
    "list_series",
    "new_uid",
    "open_scan",
    "read_scan",
    "settings_json",
    "to_dicom",
    "to_nifti",
    "to_npy",
    "to_png",
    "to_tiff",
]
