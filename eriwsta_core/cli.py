"""The ``eriwsta`` command."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NoReturn

from .scans import Limits, SeveralSeries
from .scans.model import counted, printable
from .scans.writing.outputs import FORMATS

_HELP = """\
usage: eriwsta [streamlit's flags]
       eriwsta restore INPUT -o OUTPUT [options]

Restore blurred, noisy CT images. For teaching and research, not for diagnosis.

  eriwsta           open the dashboard; flags such as --server.port 8600 go to Streamlit
  eriwsta restore   restore a file or a series; see eriwsta restore --help
"""
_EPILOG = """\
examples:
  eriwsta restore slice.dcm -o restored.dcm
  eriwsta restore study.zip -o restored --series 3 --blur gaussian:0.6mm

exit status:
  0    every slice was restored
  1    some slices failed, and the others were written
  2    the arguments, the input or the output were refused, or writing failed
  130  interrupted
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``eriwsta restore``, or else open the dashboard, and return the exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if arguments[:1] == ["restore"]:
        return _restore(_parser().parse_args(arguments[1:]))
    if arguments[:1] in (["-h"], ["--help"], ["help"]):
        print(_HELP, end="")
        return 0
    if arguments and not arguments[0].startswith("-"):
        _say(f"error: {arguments[0]!r} is not a command or a flag.\n\n{_HELP.rstrip()}")
        return 2
    from .launcher import launch

    return launch(arguments)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message, 1000))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eriwsta restore",
        description="Restore a scan with ERIWSTA+, tuned once for the whole series. Not for diagnosis.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        nargs="+",
        help="DICOM, PNG, JPEG, TIFF, NPY or .mat files, a folder or a zip",
    )
    add("-o", "--output", required=True, help="a folder, a .tif or .npy file, or for one slice .dcm or .png")
    add(
        "--blur",
        default="none",
        help="none (the default: only denoise), box:5, gaussian:1.2, gaussian:0.6mm, disc:2 or motion:9:30",
    )
    add("--strength", type=float, default=1.0, help="above 1 smooths more, below 1 less (default: 1)")
    add("--sigma", type=float, help="the noise's standard deviation in the scan's units (default: estimated)")
    add("--series", help="which series, when the input holds several")
    add("--format", choices=FORMATS, help="of a folder's files (default: dicom for DICOM input, else tiff)")
    add("--window", nargs=2, type=float, metavar=("LOW", "HIGH"), help="the values PNG draws black and white")
    add("-j", "--jobs", type=int, help="slices to restore at once (default: one for each core)")
    add(
        "-f",
        "--overwrite",
        "--force",
        action="store_true",
        help="replace existing output, but never an input",
    )
    add("-q", "--quiet", action="store_true", help="print only failures and errors")
    limits = parser.add_argument_group("limits on the input")
    for limit in dataclasses.fields(Limits):
        flag = f"--{limit.name.replace('_', '-')}"
        limits.add_argument(flag, type=int, default=limit.default, metavar="N", help="default: %(default)s")
    return parser


def _restore(options: argparse.Namespace) -> int:
    try:
        with _progress_bar(options.quiet) as progress, _stop_on_sigterm():
            from .series import restore_series

            result = restore_series(
                options.input,
                options.output,
                options.blur,
                sigma=options.sigma,
                strength=options.strength,
                series=options.series,
                format=options.format,
                window=options.window and tuple(options.window),
                limits=Limits(
                    **{limit.name: getattr(options, limit.name) for limit in dataclasses.fields(Limits)}
                ),
                jobs=options.jobs,
                overwrite=options.overwrite,
                progress=progress,
            )
    except SeveralSeries as error:
        _say(f"error: {error}\nName one with --series, as in --series {error.choices[0].value}")
        return 2
    except (ValueError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'There is not enough memory.'}")
        return 2
    except KeyboardInterrupt:
        _say("Interrupted. Any files already written are complete.")
        return 130

    for notice in () if options.quiet else result.notices:
        _say(f"note: {notice}")
    for failure in result.failures:
        _say(f"failed: {failure.message}")
    if result.failures or not options.quiet:
        total = counted(result.restored + len(result.failures), "slice")
        _say(f"Restored {result.restored} of {total} to {printable(options.output)}")
    return 1 if result.failures else 0


def _say(text: str) -> None:
    """Print to standard error, which escapes what the terminal's encoding lacks."""
    print("\n".join(printable(line, 1000) for line in text.split("\n")), file=sys.stderr)


@contextlib.contextmanager
def _progress_bar(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    """Give a ``progress(done, total)`` whose bar appears at its first call, after the input is accepted."""
    from tqdm import tqdm

    with contextlib.ExitStack() as stack:
        bar = None

        def progress(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                pause = 0.1 if sys.stderr.isatty() else 10  # A log file gets few lines.
                bar = stack.enter_context(
                    tqdm(desc="Tuning", total=total, unit="slice", disable=quiet, mininterval=pause)
                )
            if done == 1:
                bar.set_description_str("Restoring")
            bar.update(done - bar.n)

        yield progress


@contextlib.contextmanager
def _stop_on_sigterm() -> Iterator[None]:
    """Treat a request to terminate as Ctrl-C, so that no draft file is left behind."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, previous)
        yield
