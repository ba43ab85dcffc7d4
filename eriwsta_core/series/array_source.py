"""Open an array as the scan that its NPY file would be, with a masked array's mask as padding."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from ..scans import Scan, ScanReader, open_scan


def opened(source: Any, **how: Any) -> ScanReader:
    """`open_scan`, for an array or a scan that is open already too."""
    if not isinstance(source, np.ndarray):
        return source if isinstance(source, ScanReader) else open_scan(source, **how)
    np.save(buffer := io.BytesIO(), np.ma.filled(source, source.min() if np.ma.is_masked(source) else 0))
    values = open_scan(buffer, **how)
    if not np.ma.is_masked(source):
        return values
    alike = {"series": values.series, "axis": values.axes[0].value if values.axes else None}
    return _Masked(values, opened(np.ma.getmaskarray(source).astype(np.uint8), **how | alike))


class _Masked(ScanReader):
    """No output has a mask, so masked pixels are NaN wherever the format can hold that."""

    def __init__(self, values: ScanReader, mask: ScanReader) -> None:
        vars(self).update(vars(values), _mask=mask)

    def read(self, index: int) -> Scan:
        scan, masked = super().read(index), vars(self)["_mask"].read(index).pixels > 0
        padding = masked if scan.padding is None else masked | scan.padding
        return replace(scan, padding=padding, _origins=(replace(scan._origins[0], is_nan_padded=True),))
