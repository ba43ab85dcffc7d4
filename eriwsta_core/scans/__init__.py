"""Read scans from files and uploads, and encode restored slices.

`formats` has a module for each format, `finding` sorts an input's slices into series, and `writing` makes the
results' files. Parsers and decoders run only in the `helper` process, so importing this package loads none.
"""

from ..plus import settings_json
from .finding.reader import ScanReader, list_series, open_scan, read_scan
from .model import Caution, Choice, Limits, Scan, ScanError, SeveralSeries
from .writing.encoders import new_uid, to_dicom, to_nifti, to_npy, to_png, to_tiff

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
