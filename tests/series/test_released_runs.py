"""Runs that commit c859f3a left unfinished after two of four slices carry on, and end as they would have.

released/unfinished.zip holds their inputs, what that release left, and under whole/ what it went on to write.
"""

import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scan_makers import ct, dicom, noisy_disc

from eriwsta_core import open_scan, read_scan, restore_series

WRITTEN = 1_700_000_000  # When the inputs were, which a zip does not keep exactly.
STACK = {"kernel": "gaussian:0.4mm", "grain": 0.2}


@pytest.fixture(autouse=True)
def unfinished(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).parent / "released" / "unfinished.zip") as archive:
        archive.extractall(tmp_path)
    for path in (*tmp_path.glob("in/*"), tmp_path / "in.nii"):
        os.utime(path, (WRITTEN, WRITTEN))
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("source", "output", "options"),
    [("in", "dicom", {}), ("in", "stack.nii.gz", STACK), ("in.nii", "png", {"format": "png"})],
)
def test_the_same_command_carries_on(source, output, options):
    steps = []
    result = restore_series(source, output, progress=lambda done, _: steps.append(done), **options)
    assert (steps, result.restored) == ([0, 3, 4], 4)
    assert np.abs(read_scan(output).pixels - read_scan(f"whole/{output}").pixels).mean() < 0.02
    assert len({plane.member and plane.member.series_uid for plane in open_scan(output).planes}) == 1
    assert not [
        path for path in (*Path(output).glob("*"), *Path().glob(f".{output}*")) if "unfin" in path.name
    ]


@pytest.mark.parametrize("options", [{"strength": 1.01}, {"sigma": 12}, {"kernel": "box:3"}])
def test_other_settings_do_not(options):
    with pytest.raises(ValueError, match="unfinished run with other settings"):
        restore_series("in", "dicom", **options)


def test_another_input_does_not():
    before = read_scan("dicom").pixels
    Path("in/0.dcm").write_bytes(dicom(ct(noisy_disc(9))))
    with pytest.raises(ValueError, match="unfinished run with other settings"):
        restore_series("in", "dicom")
    assert_allclose(read_scan("dicom").pixels, before)
