"""``eriwsta info``: list the series in an input."""

import argparse
import sys

from ..scans import ScanError, ScanReader, list_series, open_scan
from .arguments import Parser
from .console import say


def parser() -> Parser:
    return Parser("info", "List the series in an input, the likeliest first. Nothing is written.")


def run(options: argparse.Namespace) -> int:
    how = {"axis": options.axis, "limits": options.limits}
    chosen = options.series is not None and [open_scan(options.input, series=options.series, **how)]
    readers = chosen or list_series(options.input, **how)
    notices = [_notices(reader) for reader in readers]
    shared = [notice for notice in notices[0] if all(notice in others for others in notices)]
    for reader, own in zip(readers, notices, strict=True):
        notes = "".join(f"\n  note: {notice}" for notice in own if notice not in shared)
        say(f"Series {reader.series}: {reader.label}\n  {facts(reader)}{notes}", sys.stdout)
    for notice in shared:
        say(f"note: {notice}", sys.stdout)
    return 0


def facts(reader: ScanReader) -> str:
    """A series' format, spacing and units."""
    spacings = {plane.spacing for plane in reader.planes}
    spacing = "pixels of {:.4g} × {:.4g} mm".format(*reader.spacing) if reader.spacing else "no pixel spacing"
    words = [reader.format, spacing + " in the middle slice" * (len(spacings) > 1)]
    if len(reader) > 1 and reader.slice_spacing:
        words.append(f"slices {reader.slice_spacing:.4g} mm apart")
    named = (member := reader.planes[0].member) and member.rescale_type
    units = reader.units or (named if named != "US" else "")
    return ", ".join([*words, f"values in {units}" if units else "no units"])


def _notices(reader: ScanReader) -> list[str]:
    """What the headers and the middle slice show."""
    uneven = [f"One NIfTI file cannot hold it: {reader.gaps}."] if reader.gaps else []
    try:
        return [*reader.read(len(reader) // 2).notices, *uneven]
    except ScanError as error:
        return [*reader.notices, *uneven, str(error)]
