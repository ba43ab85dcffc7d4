"""Slices are drawn as a radiologist expects, and Hounsfield units are told from other values."""

import itertools

import nibabel
import numpy as np
import pytest
import SimpleITK
from numpy.testing import assert_array_equal
from scan_makers import ct, dicom, npy, oblique, pattern, volume

from eriwsta_core.samples import sample_path
from eriwsta_core.scans import Scan, read_scan

#: Whither a drawn slice's columns and rows run, and then its slices, in ITK's letters.
STANDARD = {"RLAP": "LPS", "RLSI": "LIP", "APSI": "PIL"}
NRRD = "NRRD0004\ntype: short\ndimension: 2\nsizes: 10 12\nendian: little\nencoding: raw\n"
META = "{}\nElementType = MET_SHORT\nElementDataFile = LOCAL\n"


@pytest.mark.parametrize(
    "name", ["a.nii", *(pytest.param(name, marks=pytest.mark.slow) for name in ("a.nrrd", "a.mha"))]
)
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_every_orientation_is_turned_as_simpleitk_turns_it(name, order, tmp_path):
    for signs in itertools.product((1, -1), repeat=3):
        direction = oblique((12, -15, 9)) @ np.eye(3)[:, order] * signs
        image = volume(pattern((3, 6, 5)), tmp_path / name, direction)
        scan = read_scan(tmp_path / name)
        view = scan.view(1)
        assert view.sides == ["APSI", "RLSI", "RLAP"][order[2]]
        expected = SimpleITK.GetArrayFromImage(SimpleITK.DICOMOrient(image, STANDARD[view.sides]))
        assert_array_equal(view.turn(scan.pixels)[1], expected[1])
        assert view.is_transposed == (expected.shape != scan.pixels.shape)


def test_a_prone_patient_is_turned_and_an_animal_is_not():
    stored, prone = pattern(), [-1, 0, 0, 0, -1, 0]
    view = read_scan(dicom(ct(stored, ImageOrientationPatient=prone))).view()
    assert_array_equal(view.turn(stored), np.rot90(stored, 2))
    animal = ct(ImageOrientationPatient=prone, AnatomicalOrientationType="QUADRUPED")
    assert read_scan(dicom(animal)).view().sides == ""


@pytest.mark.parametrize(
    "header",
    [
        NRRD + "spacings: -1 -1\n\n",
        NRRD + "space: 3D-right-handed\nspace directions: (-1,0,0) (0,-1,0)\n\n",
        META.format("NDims = 3\nDimSize = 10 12 1\nElementSpacing = 1 1 1"),
        META.format("NDims = 2\nDimSize = 10 12\nElementSpacing = 1 1\nRotation = -1 0 0 -1"),
    ],
    ids=["spacings", "no-patient", "no-matrix", "flat"],
)
def test_a_frame_that_is_not_a_patients_is_left_as_stored(header):
    view = read_scan(header.encode() + pattern().tobytes()).view()
    assert view.sides == ""
    assert_array_equal(view.turn(pattern()), pattern())


def test_no_geometry_gives_no_sides():
    files = (
        npy(pattern()),
        dicom(ct(ImageOrientationPatient=None)),
        nibabel.Nifti1Image(pattern(), None).to_bytes(),
    )
    assert {scan.view().sides for scan in (*map(read_scan, files), Scan(np.ones((1, 2, 2))))} == {""}


def test_hounsfield_units_are_told_by_air_and_water():
    random = np.random.default_rng(0)
    hu = np.pad(read_scan(sample_path("spine")).pixels[0], 20, constant_values=-1000)
    noisy = hu + random.normal(0, 80, hu.shape)
    for image in (hu, noisy, np.pad(noisy, 30, constant_values=-3024), np.maximum(noisy, -1024)):
        assert Scan(image[None]).is_hounsfield
    assert not Scan(hu[None], units="Bq/ml").is_hounsfield
    others = [hu + 1024, hu / 1000, hu * 5, np.where(hu < -900, -999, random.random(hu.shape)), 0 * hu - 2000]
    others += [random.normal(mean, sigma, hu.shape) for mean in (0, -500, -1000) for sigma in (50, 400, 2000)]
    others += [random.uniform(low, 1000, hu.shape) for low in (-1000, -1300, -4096)]
    assert [Scan(image[None]).is_hounsfield for image in others] == [False] * len(others)
