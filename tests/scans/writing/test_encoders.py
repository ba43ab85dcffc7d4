"""Downloads hold the right values, and DICOM ones are proper derived images."""

import io

import numpy as np
import pydicom
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pydicom import uid
from scan_makers import SERIES, STUDY, ct, dicom, enhanced, npy, pattern, picture

from eriwsta_core.scans import new_uid, open_scan, read_scan, to_dicom, to_npy, to_png, to_tiff


def load(data):
    dataset = pydicom.dcmread(io.BytesIO(data))
    return dataset, dataset.pixel_array * float(dataset.RescaleSlope) + float(dataset.RescaleIntercept)


def test_png_applies_the_window():
    def shades(*arguments):
        return np.asarray(Image.open(io.BytesIO(to_png([[-500, 0, 20, 100, 775]], *arguments)))).tolist()

    assert shades((0, 100)) == [[0, 0, 51, 255, 255]]
    assert shades((0, 100), True) == [[255, 255, 204, 0, 0]]
    assert shades() == [[0, 100, 104, 120, 255]]
    assert shades((20, 20)) == [[0, 0, 128, 255, 255]]
    with pytest.raises(ValueError, match="lower first"):
        shades((100, 0))


def test_tiff_is_float32_unless_that_would_show_and_npy_is_exact():
    image = pattern() / 7 - 100
    assert_array_equal(tifffile.imread(io.BytesIO(to_tiff(image))), image.astype("float32"), strict=True)
    assert_array_equal(tifffile.imread(io.BytesIO(to_tiff(image + 1e9))), image + 1e9)
    assert_array_equal(np.load(io.BytesIO(to_npy(image))), image, strict=True)
    assert read_scan(to_tiff(image, inverted=True)).inverted


@pytest.mark.parametrize("encode", [to_png, to_tiff, to_npy, to_dicom])
def test_only_finite_slices_are_encoded(encode):
    with pytest.raises(ValueError, match="2-D"):
        encode(np.ones((2, 3, 4)))
    with pytest.raises(ValueError, match="NaN"):
        encode([[np.nan, 1]])


def test_a_derived_image_keeps_study_and_geometry_in_a_new_series():
    source = ct(z=7.5, SpecificCharacterSet="ISO_IR 192", PatientName="Tést^名", KVP=120)
    source.add_new("LargestImagePixelValue", "SS", 5)
    source.private_block(0x0019, "Maker", create=True).add_new(1, "LO", "stale")
    scan = read_scan(dicom(source))
    image, values = load(to_dicom(scan.pixels[0] - 0.7, scan, 0))
    assert_array_equal(values, pattern() - 1025)
    assert (image.SOPClassUID, image.ImageType) == (uid.CTImageStorage, ["DERIVED", "SECONDARY", "AXIAL"])
    assert image.SeriesInstanceUID != SERIES
    assert source.SOPInstanceUID != image.SOPInstanceUID == image.file_meta.MediaStorageSOPInstanceUID
    assert image.SourceImageSequence[0].ReferencedSOPInstanceUID == source.SOPInstanceUID
    assert image.StudyInstanceUID == STUDY
    for keyword in ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing", "SliceThickness"):
        assert image[keyword].value == source[keyword].value
    for keyword in ("FrameOfReferenceUID", "PatientName", "KVP", "RescaleSlope", "RescaleIntercept"):
        assert image[keyword].value == source[keyword].value
    assert "LargestImagePixelValue" not in image
    assert not any(element.is_private for element in image)


@pytest.mark.parametrize(("low", "high", "error"), [(-1100, 3200, 0.5), (0, 64000, 0.5), (-9e4, 9e4, 1.4)])
def test_values_beyond_the_source_range_do_not_wrap(low, high, error):
    scan = read_scan(dicom(ct(pattern(dtype="uint16"), BitsStored=12, HighBit=11)))
    restored = np.linspace(low, high, 120).reshape(12, 10)
    assert_allclose(load(to_dicom(restored, scan))[1], restored, rtol=0, atol=error)


def test_an_enhanced_frame_becomes_a_classic_image():
    source = dicom(enhanced(pattern((2, 12, 10)), heights=[5, -5], slopes=[1, 2]))
    scan = read_scan(source)
    for given in (scan, open_scan(source)):
        image, values = load(to_dicom(scan.pixels[0], given, 0))
        assert_array_equal(values, scan.pixels[0])
        assert (image.SOPClassUID, image.InstanceNumber) == (uid.CTImageStorage, 1)
        assert (image.ImagePositionPatient, image.PixelSpacing) == ([0, 0, -5], [0.4, 0.6])
        assert image.SourceImageSequence[0].ReferencedFrameNumber == 2


def test_padding_and_monochrome1_survive_the_round_trip():
    stored = pattern() + 5
    stored[0] = 0
    source = ct(stored, PhotometricInterpretation="MONOCHROME1")
    source.add_new("PixelPaddingValue", "SS", 0)
    scan = read_scan(dicom(source))
    restored = scan.pixels[0].copy()
    restored[5, 5] = -1024.2
    again = read_scan(to_dicom(restored, scan))
    assert_array_equal(again.padding, scan.padding)
    assert_allclose(again.pixels[0], restored, rtol=0, atol=1)
    assert (again.inverted, again.units) == (True, "HU")


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (picture(pattern(dtype="uint16", high=2**16)), 0),
        (npy(pattern() * 1e-9), 2e-11),
        (npy(np.full((5, 5), 0.3)), 1e-12),
    ],
    ids=["16-bit", "tiny", "constant"],
)
def test_other_sources_become_secondary_captures(data, error):
    scan, series = read_scan(data), new_uid()
    (image, values), (other, _) = (load(to_dicom(scan.pixels[0], scan, series_uid=series)) for _ in range(2))
    assert_allclose(values, scan.pixels[0], rtol=0, atol=error)
    assert (image.SOPClassUID, image.Modality, image.ConversionType) == (
        uid.SecondaryCaptureImageStorage,
        "OT",
        "WSD",
    )
    assert image.PatientName == image.PatientID == ""
    assert (other.StudyInstanceUID, other.SeriesInstanceUID) == (image.StudyInstanceUID, series)
    assert other.SOPInstanceUID != image.SOPInstanceUID


def test_dicom_arguments_are_checked():
    scan = read_scan(dicom(ct()))
    with pytest.raises(ValueError, match="shape"):
        to_dicom(scan.pixels[0].T, scan)
    with pytest.raises(ValueError, match="no slice 1"):
        to_dicom(scan.pixels[0], scan, 1)
    with pytest.raises(ValueError, match="series_uid"):
        to_dicom(scan.pixels[0], scan, series_uid="mine")
