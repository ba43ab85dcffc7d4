"""``eriwsta restore``: restore a file, a series, or every series of a study."""

import argparse
import contextlib
import sys
from signal import SIGTERM, default_int_handler, signal
from typing import Any

from tqdm import tqdm

from .. import series
from ..scans import Caution, ScanReader, open_scan
from ..scans.model import counted, printable
from ..scans.writing.outputs import FORMATS
from .arguments import Parser, path, real
from .console import say
from .info_command import facts

_EPILOG = """\
examples:
  eriwsta restore slice.dcm -o restored.dcm
  eriwsta restore study.zip -o restored.nii.gz --series 3 --blur auto --grain 0.2
  eriwsta restore study.zip -o restored --each
  eriwsta restore other.zip -o other --settings restored.nii.gz.json

exit status:
  0    every slice was restored
  1    some slices or series failed, and the others were written
  2    the arguments, the input or the output were refused, or writing or the workers failed
  130  interrupted; the same command carries on
"""


def parser() -> Parser:
    about = "Restore a scan with ERIWSTA+, each slice for its own noise. Not for diagnosis."
    add = (parser := Parser("restore", about, _EPILOG)).add_argument
    outputs = "a folder, a .nii, .nii.gz, .tif or .npy file, or for one slice .dcm or .png"
    add("-o", "--output", required=True, type=path, help=outputs)
    add("--each", action="store_true", help="restore every series, each to its own output in the folder")
    blurs = "none (the default: only denoise), auto, box:5, gaussian:1.2, gaussian:0.6mm, disc:2, motion:9:30"
    add("--blur", type=path, help=f"{blurs}, or an image of a point spread function")
    add("--strength", type=real, help="above 1 smooths more, below 1 less (default: 1)")
    add("--grain", type=real, help="the share of the noise to leave in, such as 0.2 (default: 0)")
    add("--sigma", type=real, help="the noise's standard deviation in the scan's units (default: measured)")
    add("--settings", type=path, metavar="FILE", help="repeat a run; only --strength and --grain override it")
    add("--format", help=f"of a folder's files: {', '.join(FORMATS)} (default: as suits the input)")
    add("--window", nargs=2, type=real, metavar=("LOW", "HIGH"), help="the values PNG draws black and white")
    add("-j", "--jobs", type=int, help="slices to restore at once (default: one for each core)")
    add("-f", "--overwrite", "--force", action="store_true", help="replace existing output, never an input")
    add("-q", "--quiet", action="store_true", help="print only warnings, failures and errors")
    return parser


def run(options: argparse.Namespace) -> int:
    report, opening = _Report(options.quiet), {"axis": options.axis, "limits": options.limits}
    options.window = options.window and tuple(options.window)
    passed = "sigma", "strength", "grain", "settings", "format", "window", "jobs", "overwrite"
    how = {name: getattr(options, name) for name in passed}
    how.update(progress=report.progress, notify=report.notice)
    if options.each and (options.series or "all").lower() != "all":
        raise ValueError("--each restores every series, and --series only one. Leave one of them out.")
    with contextlib.ExitStack() as stack, contextlib.closing(report):
        # A request to terminate counts as Ctrl-C, so that no half-written file is left behind.
        with contextlib.suppress(ValueError):  # Only the main thread gets signals.
            stack.callback(signal, SIGTERM, signal(SIGTERM, default_int_handler))
        if options.each:
            how.update(opening, starting=report.starting)
            outcomes = series.restore_each(options.input, options.output, options.blur, **how)
            report.close()
            return _tabulate(outcomes, options.quiet)
        report.starting(reader := open_scan(options.input, series=options.series, **opening))
        result = series.restore_series(reader, options.output, options.blur, keep_unfinished=True, **how)
    for failure in result.failures:
        say(f"failed: {failure.message}")
    if not options.quiet:
        say(result.summary)
    if result.failures or not options.quiet:
        total = counted(result.restored + len(result.failures), "slice")
        say(f"Restored {result.restored} of {total} to {printable(options.output)} (series {result.series})")
    return 1 if result.failures else 0


def _tabulate(outcomes: "tuple[series.SeriesOutcome, ...]", quiet: bool) -> int:
    """Print what became of each series, or if `quiet` of those that failed, and give the exit status."""
    rows = [["Series", "Input", "Output", "State", ""]] + [
        [each.series, each.source, each.output.name if each.output else "", each.state, each.message]
        for each in outcomes
        if each.state == "failed" or not quiet
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if len(rows) > 1 else ():
        say(printable("  ".join(map(str.ljust, row, widths)).rstrip(), 1000))
    if not any(each.result or each.state == "done already" for each in outcomes):
        raise ValueError("No series was restored.")
    return int(any(each.state == "failed" for each in outcomes))


class _Report:
    """Says what is about to be restored once the output is accepted, and then shows notices and a bar."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._heading = quiet, ""
        self._bar: Any = None

    def starting(self, reader: ScanReader) -> None:
        self.close()
        self._bar, self._series = None, reader.series
        self._heading = f"Restoring series {reader.series}: {reader.label}\n  {facts(reader)}"

    def _begin(self) -> None:
        if self._heading and not self._quiet:
            say(self._heading)
        self._heading = ""

    def notice(self, text: str) -> None:
        self._begin()
        if isinstance(text, Caution):
            say(f"warning: {text}" + f" (series {self._series})" * self._quiet)
        elif not self._quiet:
            say(f"note: {text}")

    def progress(self, done: int, total: int) -> None:
        self._begin()
        if self._bar is None:
            pause = 0.1 if sys.stderr.isatty() else 10  # A log file gets few lines.
            self._bar = tqdm(desc="Tuning", total=total, unit="slice", disable=self._quiet, mininterval=pause)
        if done:
            self._bar.set_description_str("Restoring", refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
