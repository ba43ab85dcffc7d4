"""A run that c859f3a left unfinished is known by its input's fingerprint, so these are that release's."""

import nibabel
import numpy as np
import pytest
from scan_makers import npy, public_file

from eriwsta_core.scans import open_scan

STACK = np.arange(600, dtype="<i2").reshape(5, 12, 10)
NRRD = "NRRD0004\ntype: short\ndimension: 3\nsizes: 10 12 5\nendian: little\nencoding: raw\nspace: RAS\n"
NRRD += "space directions: (-1,0,0) (0,1,0) (0,0,2)\nspace origin: (1,2,3)\n\n"
META = (
    "NDims = 3\nDimSize = 10 12 5\nElementSpacing = 1 1 2\nElementType = MET_SHORT\nElementDataFile = a.raw\n"
)
FILES = {
    "dicom": (public_file("CT_small.dcm").read_bytes(), "04ac1e143380"),
    "nifti": (nibabel.Nifti1Image(STACK.T, np.diag([-1, 1, 2, 1])).to_bytes(), "f442ae775058"),
    "nrrd": (NRRD.encode() + STACK.tobytes(), "e7246af75b6c"),
    "metaimage": ([("a.mhd", META.encode()), ("a.raw", STACK.tobytes())], "ecb0ce15234c"),
    "npy": (npy(STACK), "5ea311f3e858"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_fingerprint_is_the_releases(name):
    source, digest = FILES[name]
    assert open_scan(source).fingerprint()[:12] == digest
