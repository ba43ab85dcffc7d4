"""The peak memory of `eriwsta restore`, with its decoding process, as the series grows."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pydicom
from pydicom.uid import generate_uid

from eriwsta_core.samples import sample_path

from .peer import pylops_ista_seconds
from .server import megabytes


def write_series(folder: Path, count: int) -> None:
    """Copies of the built-in head, a 512² JPEG 2000 slice, a millimetre apart."""
    dataset = pydicom.dcmread(sample_path("head"))
    for index in range(count):
        dataset.SOPInstanceUID, dataset.ImagePositionPatient = generate_uid(), [0, 0, index]
        dataset.save_as(folder / f"{index}.dcm")


def main() -> None:
    peer = pylops_ista_seconds(512)
    for count in (10, 30, 100):
        with tempfile.TemporaryDirectory() as series, tempfile.TemporaryDirectory() as output:
            write_series(Path(series), count)
            command = [sys.executable, "-m", "eriwsta_core", "restore", series, "-o", output, "--quiet"]
            process, begun, peak = subprocess.Popen(command), time.perf_counter(), 0.0
            while process.poll() is None:
                peak = max(peak, megabytes(process.pid))
                time.sleep(0.05)
            seconds = time.perf_counter() - begun
            if process.returncode:
                sys.exit(process.returncode)
        print(
            f"{count:3} slices: {peak:.0f} MB, {seconds:.1f} s, or {seconds / peer:.1f} PyLops runs at 512²"
        )


if __name__ == "__main__":
    main()
