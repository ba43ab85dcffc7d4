"""DICOM files give the right values, whatever their encoding."""

import imagecodecs
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid
from scan_makers import compressed, ct, dicom, enhanced, item, pattern, public_file, written

from eriwsta_core.scans import ScanError, open_scan, read_scan

CODECS = {
    uid.JPEGLosslessSV1: lambda a: imagecodecs.jpeg8_encode(a, lossless=True, predictor=1, bitspersample=16),
    uid.JPEGLSLossless: lambda a: without_spiff(imagecodecs.jpegls_encode(a)),
    uid.JPEG2000Lossless: lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k", reversible=True),
}


def without_spiff(stream):
    return b"\xff\xd8" + stream[stream.index(b"\xff\xf7") :]


def without_meta(data):
    return data[144 + int.from_bytes(data[140:144], "little") :]


def test_values_are_hounsfield_units():
    scan = read_scan(dicom(ct(RescaleSlope=2, WindowCenter=[40, 300], WindowWidth=[400, 1500])))
    assert_array_equal(scan.pixels, [2 * pattern() - 1024])
    assert scan.pixels.dtype == np.float32
    assert (scan.units, scan.spacing, scan.window) == ("HU", (0.5, 0.75), (-160, 240))
    assert (scan.padding, scan.inverted, scan.notices) == (None, False, ())


@pytest.mark.parametrize(
    ("tags", "units"),
    [
        ({"RescaleType": "US"}, "HU"),
        ({"RescaleType": "US", "ImageType": ["DERIVED", "SECONDARY"]}, ""),
        ({"RescaleType": "MGML"}, ""),
        ({"Modality": "MR", "SOPClassUID": uid.MRImageStorage}, ""),
        ({"RescaleSlope": None, "RescaleIntercept": None}, ""),
    ],
)
def test_units_are_claimed_only_when_known(tags, units):
    assert read_scan(dicom(ct(**tags))).units == units


@pytest.mark.parametrize("syntax", uid.UncompressedTransferSyntaxes)
def test_plain_encodings_with_or_without_preamble_and_meta(syntax):
    dataset = ct()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.PixelData = pattern().astype("<i2" if syntax.is_little_endian else ">i2").tobytes()
    data = dicom(dataset)
    for variant in (data, data[128:], data[132:], *([] if syntax.is_deflated else [without_meta(data)])):
        assert_array_equal(read_scan(variant).pixels[0], pattern() - 1024)


@pytest.mark.parametrize("syntax", CODECS)
def test_compressed_frames(syntax):
    stored = pattern((2, 40, 36), "uint16")
    data = compressed(ct(stored), syntax, *map(CODECS[syntax], stored))
    assert_array_equal(read_scan(data).pixels, stored - 1024.0)
    assert_array_equal(read_scan(without_meta(data)).pixels, stored - 1024.0)


@pytest.mark.parametrize("syntax", [uid.JPEGLosslessSV1, uid.JPEGLSLossless])
def test_compressed_negative_values(syntax):
    stored = pattern((40, 36)) - 1000
    data = compressed(ct(stored), syntax, CODECS[syntax](stored.view("uint16")))
    assert_array_equal(read_scan(data).pixels[0], stored - 1024)


def test_rle():
    dataset = ct(pattern() - 500)
    dataset.compress(uid.RLELossless)
    assert_array_equal(read_scan(dicom(dataset)).pixels[0], pattern() - 1524)


@pytest.mark.parametrize("syntax", CODECS)
def test_a_cut_or_oversized_codestream_is_refused(syntax):
    stored = pattern((40, 36), "uint16")
    stream = CODECS[syntax](stored)
    with pytest.raises(ScanError, match="truncated"):
        read_scan(compressed(ct(stored), syntax, stream[: len(stream) // 2]))
    with pytest.raises(ScanError, match="size is not the one in the DICOM header"):
        read_scan(compressed(ct(stored[:8, :8]), syntax, stream))


def test_an_unsupported_compression_is_named():
    with pytest.raises(ScanError, match="MPEG2"):
        read_scan(compressed(ct(), uid.MPEG2MPML, b"\0\0\1\xb3"))


def test_bits_beyond_those_stored_are_ignored():
    data = dicom(ct(pattern(dtype="uint16") | 0x8000, BitsStored=12, HighBit=11))
    assert_array_equal(read_scan(data).pixels[0], pattern() - 1024)


def test_enhanced_frames_have_their_own_rescale_and_are_ordered():
    stored = pattern((3, 12, 10))
    scan = read_scan(dicom(enhanced(stored, heights=[5, -5, 0], slopes=[1, 2, 3])))
    assert_array_equal(scan.pixels, [2 * stored[1] - 1000, 3 * stored[2] - 1000, stored[0] - 1000])
    assert (scan.units, scan.spacing) == ("HU", (0.4, 0.6))


def test_a_truncated_multi_frame_file_keeps_its_first_frames():
    stored = pattern((3, 12, 10))
    reader = open_scan(dicom(ct(stored))[:-20])
    assert_array_equal(reader.read(1).pixels[0], stored[1] - 1024)
    with pytest.raises(ScanError, match=r"Slice 3 of 3.*truncated"):
        reader.read(2)


def test_modality_lookup_table():
    table = item(LUTDescriptor=[4, 0, 16])
    table.add_new("LUTData", "US", [10, 20, 40, 80])
    scan = read_scan(dicom(ct(pattern(dtype="uint16", high=4), ModalityLUTSequence=[table])))
    assert_array_equal(scan.pixels[0], 10 * 2 ** pattern(high=4))


@pytest.mark.parametrize(("vr", "value"), [("SS", -2000), ("US", 2**16 - 2000)])
def test_padding_is_matched_on_stored_values(vr, value):
    stored = pattern()
    stored[0] = -2000
    dataset = ct(stored)
    dataset.add_new("PixelPaddingValue", vr, value)
    scan = read_scan(dicom(dataset))
    assert_array_equal(scan.padding[0], stored == -2000)
    assert_array_equal(scan.pixels[0], stored - 1024)


def test_padding_range():
    dataset = ct()
    dataset.add_new("PixelPaddingValue", "SS", 0)
    dataset.add_new("PixelPaddingRangeLimit", "SS", 300)
    assert_array_equal(read_scan(dicom(dataset)).padding[0], pattern() <= 300)


def test_corners_far_below_air_are_padding_but_air_is_not():
    scan = read_scan(dicom(ct(np.pad(pattern(), 1, constant_values=-2000))))
    assert scan.padding.sum() == 14 * 12 - 12 * 10
    assert "-3024 HU" in scan.notices[0]
    assert read_scan(dicom(ct(np.pad(pattern(), 1)))).padding is None


def test_monochrome1_keeps_its_values_and_is_marked():
    scan = read_scan(dicom(ct(PhotometricInterpretation="MONOCHROME1")))
    assert scan.inverted
    assert_array_equal(scan.pixels[0], pattern() - 1024)


def test_colour_becomes_grey():
    colour = pattern((12, 10, 3), "uint8", high=256)
    scan = read_scan(dicom(ct(colour, PhotometricInterpretation="RGB")))
    assert_allclose(scan.pixels[0], colour @ [0.299, 0.587, 0.114], rtol=1e-6)
    assert scan.units == ""
    assert "grey" in scan.notices[0]


def test_a_bad_spacing_is_unknown_but_a_bad_rescale_is_refused():
    assert read_scan(dicom(ct(PixelSpacing=[0, 0]))).spacing is None
    with pytest.raises(ScanError, match="RescaleSlope is 0"):
        read_scan(dicom(ct(RescaleSlope=0)))
    with pytest.raises(ScanError, match="RescaleIntercept is not a number"):
        read_scan(dicom(ct()).replace(b"-1024.0", b"unknown"))


def test_a_report_is_not_an_image():
    report = item(SOPClassUID=uid.BasicTextSRStorage, SOPInstanceUID="1.2", Modality="SR")
    with pytest.raises(ScanError, match="holds no image"):
        read_scan(written(lambda file: pydicom.dcmwrite(file, report, implicit_vr=True)))


@pytest.mark.parametrize("name", ["CT_small.dcm", "J2K_pixelrep_mismatch.dcm"])
def test_real_slices_agree_with_pydicom(name):
    path = pydicom.data.get_testdata_file(name, download=False)
    dataset = pydicom.dcmread(path)
    assert_array_equal(
        read_scan(path).pixels[0], pydicom.pixels.apply_modality_lut(dataset.pixel_array, dataset)
    )


@pytest.mark.parametrize("syntax", [uid.HTJ2KLossless, uid.HTJ2KLosslessRPCL, uid.HTJ2K])
def test_high_throughput_jpeg_2000(syntax):
    stored = pattern((40, 36)) - 1000
    data = compressed(ct(stored), syntax, imagecodecs.htj2k_encode(stored, reversible=True))
    assert_array_equal(read_scan(data).pixels[0], stored - 1024)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("MR_small_jpeg_ls_lossless.dcm", "MR_small.dcm"),
        ("MR_small_jp2klossless.dcm", "MR_small.dcm"),
        ("SC_rgb_jpeg_gdcm.dcm", "SC_rgb_rle.dcm"),
        ("US1_J2KR.dcm", "US1_UNCR.dcm"),
    ],
)
def test_public_lossless_files_equal_their_twins(name, twin):
    assert_array_equal(*(read_scan(public_file(each)).pixels for each in (name, twin)))


def test_12_bit_colour_jpeg():
    colour = np.full((16, 16, 3), (4000, 2000, 500), "uint16")
    source = ct(colour, PhotometricInterpretation="YBR_FULL", BitsStored=12, HighBit=11)
    data = compressed(source, uid.JPEGExtended12Bit, imagecodecs.jpeg8_encode(colour, 99, bitspersample=12))
    assert_allclose(read_scan(data).pixels, 2427, atol=2)


def test_a_dose_grid_is_scaled_and_placed():
    source = pydicom.dcmread(path := public_file("rtdose.dcm"))
    assert_allclose(read_scan(path).pixels, source.pixel_array * float(source.DoseGridScaling), rtol=1e-7)
    heights = [plane.position[2] for plane in open_scan(path).planes]
    assert_allclose(heights, source.ImagePositionPatient[2] + np.array(source.GridFrameOffsetVector, float))


@pytest.mark.parametrize(("vr", "text"), [("UT", b"0.5\\0.25"), ("DS", b"0,5\\0,25"), ("UN", b"0.5\\0.25")])
def test_numbers_of_the_wrong_type(vr, text):
    assert read_scan(dicom(ct(), PixelSpacing=(vr, text))).spacing == (0.5, 0.25)


def test_a_whole_file_without_pixels_is_not_called_truncated():
    data = dicom(ct(PixelData=None))
    with pytest.raises(ScanError, match="an image's header, but no pixel data"):
        read_scan(data)
    with pytest.raises(ScanError, match="truncated"):
        read_scan(data[:-1])


@pytest.mark.parametrize(
    ("text", "spacing"),
    [(b"0.62", (0.62, 0.62)), (b"0.5,0.7", (0.5, 0.7)), (b"0.5 0.7", (0.5, 0.7)), (b"0,5\\0,7", (0.5, 0.7))]
    + [(text, None) for text in (b"1,5", b"0,5,0,5", b"0\\0", b"none")],
)
def test_a_miswritten_pixel_spacing_is_understood_or_announced(text, spacing):
    scan = read_scan(dicom(ct(), PixelSpacing=("DS", text)))
    assert scan.spacing == spacing
    assert any("Pixel Spacing" in notice for notice in scan.notices) == (spacing is None)
