"""Results overlay their sources in other readers, and keep their order of axes."""

import gzip
import io

import nibabel
import numpy as np
import pytest
import SimpleITK
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scan_makers import ct, dicom, folder, mat, npy, oblique, pattern, tiff, volume

from eriwsta_core import restore_series
from eriwsta_core.scans import open_scan, read_scan, to_nifti, to_npy, to_tiff

STACK = pattern((4, 12, 10))


def copy(source, output, **options):
    """With no noise to remove no value changes, so that all else can be compared exactly."""
    return restore_series(source, output, sigma=0, **options)


def series(positions, cosines=(1, 0, 0, 0, 1, 0)):
    return {
        f"{n}.dcm": dicom(
            ct(
                STACK[n],
                InstanceNumber=n + 1,
                ImagePositionPatient=np.round(position, 5).tolist(),
                ImageOrientationPatient=np.round(cosines, 8).tolist(),
            )
        )
        for n, position in enumerate(positions)
    }


def assert_overlays(path, reference):
    """Every voxel of `reference` is at the same point of space in the file."""
    result = SimpleITK.ReadImage(path)
    assert sorted(result.GetSize()) == sorted(reference.GetSize())
    for index in np.ndindex(reference.GetSize()):
        at = result.TransformPhysicalPointToContinuousIndex(reference.TransformIndexToPhysicalPoint(index))
        assert np.abs(at - np.rint(at)).max() < 1e-3
        assert result[np.rint(at).astype(int).tolist()] == reference[index]


@pytest.mark.parametrize("angles", [(0, 0, 0), (20, -35, 50), (90, 0, 180)])
@pytest.mark.parametrize("step", [2.5, -2.5])
def test_nifti_overlays_its_dicom_series(angles, step, tmp_path):
    axes = oblique(angles)
    folder(
        tmp_path / "in", series([[5, -7, 90] + n * step * axes[:, 2] for n in range(4)], axes.T[:2].ravel())
    )
    copy(tmp_path / "in", tmp_path / "out.nii.gz")
    names = SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(tmp_path / "in"))
    assert_overlays(tmp_path / "out.nii.gz", SimpleITK.ReadImage(names))
    assert read_scan(tmp_path / "out.nii.gz").units == "HU"


@pytest.mark.parametrize("name", ["a.nii.gz", "a.nrrd", "a.mha"])
@pytest.mark.parametrize(("handedness", "axis"), [(1, None), (-1, None), (-1, 0), (1, 1)])
def test_nifti_overlays_its_volume_in_the_same_order(name, handedness, axis, tmp_path):
    source = volume(STACK, tmp_path / name, oblique() * [1, 1, handedness])
    copy(tmp_path / name, tmp_path / "out.nii", axis=axis)
    assert_overlays(tmp_path / "out.nii", source)
    assert_array_equal(nibabel.load(tmp_path / "out.nii").get_fdata(), STACK.T)


@pytest.mark.parametrize("name", ["a.nii", "a.nrrd"])
def test_one_slice_keeps_its_place(name, tmp_path):
    source = volume(STACK, tmp_path / name, oblique() * [1, 1, -1])
    (tmp_path / "out.nii.gz").write_bytes(to_nifti(STACK[2], open_scan(tmp_path / name), 2))
    assert_overlays(tmp_path / "out.nii.gz", source[:, :, 2:3])


def test_both_transforms_of_a_nifti_file_are_repeated():
    source = nibabel.Nifti1Image(STACK.T, None)
    source.set_qform(np.diag([1, 2, 3, 1]), "scanner")
    source.set_sform(np.diag([-1.1, 2.2, 3.3, 1]), "mni")
    scan = read_scan(source.to_bytes())
    result = nibabel.Nifti1Image.from_bytes(gzip.decompress(to_nifti(scan.pixels, scan)))
    np.testing.assert_equal(result.get_qform(True), source.get_qform(True))
    np.testing.assert_equal(result.get_sform(True), source.get_sform(True))


def test_uneven_gaps_are_refused_for_one_file_but_fit_a_folder(tmp_path):
    files = list(series([[0, 0, z] for z in (0, 1, 2, 4)]).items())
    with pytest.raises(ValueError, match="uneven, from 1 to 2 mm"):
        copy(files, tmp_path / "out.nii.gz")
    assert list(tmp_path.iterdir()) == []
    written = copy(files, tmp_path, format="nifti").written
    assert [SimpleITK.ReadImage(path).GetOrigin()[2] for path in written] == [0, 1, 2, 4]


def test_a_tilted_gantry_is_a_shear_with_a_warning(tmp_path):
    result = copy(list(series([[0, n, 2 * n] for n in range(4)]).items()), tmp_path / "out.nii")
    assert_allclose(nibabel.load(tmp_path / "out.nii").affine @ [0, 0, 3, 1], [0, -3, 6, 1])
    assert "tilted by 26.6°" in " ".join(result.notices)


@pytest.mark.parametrize("shape", [(5, 12, 12), (12, 5, 12), (12, 12, 5)])
def test_a_stack_comes_back_in_its_own_order(shape, tmp_path):
    array = pattern(shape)
    for number, source in enumerate((npy(array), mat({"v": array}))):
        copy(source, tmp_path / f"{number}.npy")
        assert_array_equal(np.load(tmp_path / f"{number}.npy"), array)
    copy(tiff(array), tmp_path / "out.tif")
    assert_array_equal(tifffile.imread(tmp_path / "out.tif"), array)


def test_tiff_keeps_spacing_and_units_as_imagej_reads_them(tmp_path):
    copy(list(series([[0, 0, 3 * n] for n in range(4)]).items()), tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as result:
        assert_array_equal(result.asarray(), STACK - 1024)
        assert result.pages[0].resolution == pytest.approx((1 / 0.75, 1 / 0.5))
        assert {
            "slices": 4,
            "spacing": 3,
            "unit": "mm",
            "vunit": "HU",
        }.items() <= result.imagej_metadata.items()
    scan = read_scan(dicom(ct()))
    again = read_scan(to_tiff(scan.pixels[0], scan=scan))
    assert (again.units, again.spacing) == ("HU", (0.5, 0.75))


def test_nan_padding_is_nan_again(tmp_path):
    stack = STACK.astype("float32")
    stack[:, :3] = stack[0] = np.nan
    assert restore_series(npy(stack), tmp_path / "restored.npy", "box:3").failures == ()
    copy(npy(stack), tmp_path / "out.npy")
    assert_array_equal(np.load(tmp_path / "out.npy"), stack)
    scan = read_scan(npy(stack))
    assert_array_equal(np.load(io.BytesIO(to_npy(scan.pixels[1], scan=scan, index=1))), stack[1])


@pytest.mark.parametrize("shape", [(10, 12), (10, 12, 1), (10, 12, 2)])
def test_one_slice_of_a_volume_keeps_the_headers_order_in_npy(shape, tmp_path):
    array = pattern(shape)
    copy(nibabel.Nifti1Image(array, np.eye(4)).to_bytes(), tmp_path / "out.npy")
    assert_array_equal(np.load(tmp_path / "out.npy"), array.squeeze())


@pytest.mark.parametrize("order", ["LPS", "LAS", "RAS", "PLI", "ARS"])
def test_png_is_upright_with_a_ct_window_and_arrays_stay_as_stored(order, tmp_path):
    shown = np.pad(pattern((2, 30, 20), high=200) - 100, ((0, 0), (5, 9), (4, 8)), constant_values=-1000)
    shown[1] = shown[0]
    SimpleITK.WriteImage(
        SimpleITK.DICOMOrient(SimpleITK.GetImageFromArray(shown), order), source := tmp_path / "in.nii"
    )
    result = copy(source, tmp_path / "png", format="png")
    assert_allclose(Image.open(result.written[0]), np.clip((shown[0] + 160) / 400, 0, 1) * 255, atol=0.51)
    assert "soft tissue" in result.notices[-1]
    copy(source, tmp_path / "out.npy")
    assert_array_equal(np.load(tmp_path / "out.npy"), nibabel.load(source).get_fdata())


@pytest.mark.parametrize("spacings", ["2 3 4", "-2 3 -4"], ids=["no position", "no patient"])
def test_nifti_output_makes_up_no_sides(spacings, tmp_path):
    header = "NRRD0004\ntype: short\ndimension: 3\nsizes: 10 12 4\nendian: little\nencoding: raw\n"
    source = folder(tmp_path, {"a.nrrd": f"{header}spacings: {spacings}\n\n".encode() + STACK.tobytes()})
    copy(source, tmp_path / "out.nii")
    assert_overlays(tmp_path / "out.nii", SimpleITK.ReadImage(tmp_path / "a.nrrd"))
    assert nibabel.load(tmp_path / "out.nii").header["sform_code"] == spacings.startswith("-")
    scan = read_scan(tmp_path / "out.nii")
    assert (scan.spacing, scan.view().sides) == ((3, 2), "")
    assert read_scan(to_nifti(STACK[1], scan, 1)).view().sides == ""


def test_a_spacing_that_is_made_up_is_announced(tmp_path):
    files = [dicom(ct(z=z, PixelSpacing=None)) for z in range(2)]
    assert "1 mm is made up" in " ".join(copy(files, tmp_path / "out.nii").notices)
