"""The head at a simulated low dose."""

import io

import numpy as np
import pydicom
import pytest

import eriwsta_core as ec
from eriwsta_core.samples import low_dose_file


def test_the_simulated_noise_grows_and_spreads_as_ct_noise_does():
    head, brain = ec.ct_sample("head"), np.s_[192:320, 192:320]
    files = {dose: low_dose_file(dose) for dose in (0.1, 1)}
    tenth, whole = (ec.read_scan(file).pixels[0] - head for file in files.values())
    assert not whole.any()
    assert not tenth[head == -2000].any()
    # With the head's own 3 HU, a tenth of the dose has √10 times the noise.
    assert np.hypot(tenth[brain].std(), 3) == pytest.approx(3 * 10**0.5, rel=0.01)
    assert abs(tenth.mean()) < 0.05
    assert tenth[226:286, 20:60].std() < 0.7 * tenth[brain].std()  # Rays through air keep more photons.
    assert np.corrcoef(tenth[brain][1:].ravel(), tenth[brain][:-1].ravel())[0, 1] > 0.4
    assert pydicom.dcmread(io.BytesIO(files[0.1])).SeriesDescription == "Simulated 10% dose"
    with pytest.raises(ValueError, match="dose"):
        low_dose_file(0)
