"""Read scans from files and uploads, and encode restored slices.

`reader` lists the input's files (`sources`), recognises each (`formats`), and sorts their slices into series
(`grouping`). The modules of the formats, and `derived`, run only in the `helper` process, so importing this
package loads no parser or decoder.
"""

from .finding.reader import ScanReader, open_scan, read_scan
from .model import Choice, Limits, Scan, ScanError, SeveralSeries
from .writing.encoders import new_uid, settings_json, to_dicom, to_npy, to_png, to_tiff

__all__ = [
    "Choice",
    "Limits",
    "Scan",
    "ScanError",
    "ScanReader",
    "SeveralSeries",
    "new_uid",
    "open_scan",
    "read_scan",
    "settings_json",
    "to_dicom",
    "to_npy",
    "to_png",
    "to_tiff",
]
