"""A derived DICOM image means what its source meant, and breaks no rule that its source kept."""

import io
import os
import shutil
import subprocess
from datetime import UTC, datetime

import imagecodecs
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose
from pydicom import uid
from scan_makers import compressed, ct, dicom, enhanced, item, npy, pattern, public_file, public_files, volume

from eriwsta_core.scans import ScanError, open_scan, read_scan, to_dicom

GEOMETRY = ("ImagePositionPatient", "ImageOrientationPatient", "FrameOfReferenceUID")


def derive(source, change=lambda pixels: pixels):
    scan = open_scan(source).read(0)
    return to_dicom(change(scan.pixels[0]), scan)


def derived(source, change=lambda pixels: pixels):
    return pydicom.dcmread(io.BytesIO(derive(source, change)))


def mapping(**values):
    units = item(CodeValue="mg/cm3", CodingSchemeDesignator="UCUM", CodeMeaning="mg/cm3")
    entry = item(LUTExplanation="Iodine", LUTLabel="I", MeasurementUnitsCodeSequence=[units], **values)
    entry.add_new("RealWorldValueFirstValueMapped", "US", 0)
    entry.add_new("RealWorldValueLastValueMapped", "US", 1999)
    return [entry]


def multi_energy(**values):
    return ct(
        pattern(dtype="uint16"),
        ImageType=["DERIVED", "PRIMARY", "AXIAL", "MAT_SPECIFIC"],
        MultienergyCTAcquisition="YES",
        RescaleType="MGML",
        RealWorldValueMappingSequence=mapping(
            **values or {"RealWorldValueSlope": 0.5, "RealWorldValueIntercept": -3}
        ),
    )


def pet():
    return ct(
        pattern(high=32768),
        SOPClassUID=uid.PositronEmissionTomographyImageStorage,
        Modality="PT",
        ImageType=["ORIGINAL", "PRIMARY"],
        Units="BQML",
        SeriesDate="20200102",
        SeriesTime="030405",
        RescaleSlope=0.25,
        RescaleIntercept=0,
        RadiopharmaceuticalInformationSequence=[item(RadionuclideTotalDose=3e8)],
    )


def knee():
    source = ct(BodyPartExamined="KNEE", TimezoneOffsetFromUTC="+0900")
    source.Laterality = None
    return source


@pytest.fixture
def errors(tmp_path):
    """dciodvfy's errors in a file's bytes."""
    if not shutil.which("dciodvfy") and not os.environ.get("ERIWSTA_REQUIRE_DCIODVFY"):
        pytest.skip("dciodvfy, from dicom3tools, is not installed")

    def check(data):
        (tmp_path / "checked.dcm").write_bytes(data)
        report = subprocess.run(["dciodvfy", tmp_path / "checked.dcm"], capture_output=True).stderr
        return {line for line in report.decode("latin1").splitlines() if "Error" in line}

    return check


@pytest.mark.slow
def test_public_images_gain_no_error(errors):
    gained, checked = {}, 0
    for name, path in public_files().items():
        if path.suffix != ".dcm" or path.stat().st_size > 3e6:
            continue
        try:
            scan = open_scan(path).read(0)
        except ScanError:
            continue
        result, checked = to_dicom(scan.pixels[0], scan), checked + 1
        assert_allclose(
            read_scan(result).pixels, scan.pixels, atol=max(0.5, np.ptp(scan.pixels) / 6e4), err_msg=name
        )
        if (found := errors(result)) and (new := found - errors(path.read_bytes())):
            gained[name] = new
    assert (gained, checked > 100) == ({}, True)


@pytest.mark.parametrize(
    "source",
    [knee(), pet(), multi_energy(), ct(PixelSpacing=None), enhanced(pattern((2, 12, 10)), [0, 1], [1, 2])],
    ids=["knee", "pet", "multi-energy", "no spacing", "enhanced"],
)
def test_our_own_images_gain_no_error(source, errors):
    assert errors(derive(dicom(source), lambda pixels: 1.5 * pixels - 9)) <= errors(dicom(source))


def test_other_formats_give_no_error_and_keep_their_place(errors, tmp_path):
    image = volume(pattern((2, 12, 10)), tmp_path / "a.nrrd")
    assert errors(derive(tmp_path / "a.nrrd")) == errors(derive(npy(pattern()))) == set()
    assert_allclose(derived(tmp_path / "a.nrrd").ImagePositionPatient, image.GetOrigin())


@pytest.mark.parametrize("source", [dicom(ct(PixelSpacing=None)), dicom(ct(), PixelSpacing=("UT", b"1\\2"))])
def test_geometry_is_kept_whatever_the_spacing(source):
    image = derived(source)
    assert [image[keyword].value for keyword in GEOMETRY] == [ct()[keyword].value for keyword in GEOMETRY]
    assert (image.SOPClassUID, image.get("PixelSpacing", [1, 2])) == (uid.CTImageStorage, [1, 2])


def test_the_detectors_spacing_stays_the_detectors():
    source = ct(SOPClassUID=uid.ComputedRadiographyImageStorage, PixelSpacing=None, ImagerPixelSpacing=[1, 2])
    image = derived(dicom(source))
    assert ("PixelSpacing" in image, image.ImagerPixelSpacing) == (False, [1, 2])


def test_empty_elements_stay_and_times_are_in_the_sources_zone():
    image = derived(dicom(knee()))
    assert image["Laterality"].is_empty
    made = datetime.strptime(image.ContentDate + image.ContentTime + "+0900", "%Y%m%d%H%M%S%z")
    assert abs((datetime.now(UTC) - made).total_seconds()) < 600


@pytest.mark.parametrize("syntax", uid.UncompressedTransferSyntaxes[:2])
def test_text_keeps_its_bytes_under_a_wrong_character_set(syntax):
    source = ct(SpecificCharacterSet="ISO_IR 192", PatientName="Ex#mple", SeriesDescription="T#te")
    source.ProcedureCodeSequence = [item(CodeMeaning="Cr#ne")]
    source.file_meta.TransferSyntaxUID = syntax
    data = dicom(source)
    for text in (b"Ex#mple", b"T#te", b"Cr#ne"):
        data = data.replace(text, text.replace(b"#", b"\xe9"))
    assert [text in derive(data) for text in (b"Ex\xe9mple", b"ERIWSTA+ T\xe9te", b"Cr\xe9ne")] == [True] * 3


@pytest.mark.parametrize("gain", [1, 20, 400])
def test_a_value_mapping_follows_the_new_integers(gain):
    image = derived(dicom(multi_energy()), lambda pixels: gain * (pixels + 1024) - 1024)
    assert image.ImageType == ["DERIVED", "SECONDARY", "AXIAL", "MAT_SPECIFIC"]
    (entry,) = image.RealWorldValueMappingSequence
    real = image.pixel_array * entry.RealWorldValueSlope + entry.RealWorldValueIntercept
    assert_allclose(real, 0.5 * gain * pattern().astype(float) - 3, atol=entry.RealWorldValueSlope)


def test_a_value_table_follows_them_too():
    table = np.sqrt(np.arange(2000.0))
    image = derived(dicom(multi_energy(RealWorldValueLUTData=table.tolist())))
    (entry,) = image.RealWorldValueMappingSequence
    at = image.pixel_array - entry.RealWorldValueFirstValueMapped
    assert_allclose(np.take(entry.RealWorldValueLUTData, at), table[pattern()])


def test_a_perfusion_map_stays_one():
    image = derived(public_file("eCT_Supplemental.dcm"))
    assert image.ImageType[2:] == ["PERFUSION", "RCBF"]
    assert image.RealWorldValueMappingSequence[0].MeasurementUnitsCodeSequence[0].CodeValue == "ml/100ml/s"


def test_pet_keeps_what_an_uptake_value_needs():
    assert read_scan(dicom(pet())).units == "Bq/ml"
    image = derived(dicom(pet()), lambda pixels: 1.5 * pixels - 99)
    assert (image.SOPClassUID, image.Units, image.SeriesTime) == (pet().SOPClassUID, "BQML", "030405")
    assert image.RadiopharmaceuticalInformationSequence[0].RadionuclideTotalDose == 3e8
    assert image.RescaleIntercept == 0
    assert_allclose(image.pixel_array * image.RescaleSlope, 0.375 * pattern(high=32768) - 99, atol=0.2)


def test_a_dose_is_not_scaled_twice():
    path = public_file("rtdose.dcm")
    assert_allclose(read_scan(derive(path)).pixels[0], read_scan(path).pixels[0], atol=1e-5)


@pytest.mark.parametrize(
    ("syntax", "reversible", "flag"),
    [(uid.JPEG2000, False, "01"), (uid.JPEG2000Lossless, False, "01"), (uid.JPEG2000Lossless, True, None)],
)
def test_lossy_jpeg_2000_is_flagged(syntax, reversible, flag):
    stored = pattern((40, 36), "uint16")
    stream = imagecodecs.jpeg2k_encode(
        stored, None if reversible else 60, codecformat="j2k", reversible=reversible
    )
    assert derived(compressed(ct(stored), syntax, stream)).get("LossyImageCompression") == flag


@pytest.mark.parametrize(("charset", "kept"), [("ISO_IR 192", 18), ("GB18030", 27)])
def test_a_long_description_is_cut_to_64_bytes_between_characters(charset, kept):
    source = ct(SpecificCharacterSet=charset, SeriesDescription="肝" * (kept + 3))
    assert derived(dicom(source)).SeriesDescription == "ERIWSTA+ " + "肝" * kept


def test_this_software_is_named_after_the_others_that_contributed(errors):
    purpose = item(CodeValue="109104", CodingSchemeDesignator="DCM", CodeMeaning="De-identifying Equipment")
    earlier = item(Manufacturer="Other", PurposeOfReferenceCodeSequence=[purpose])
    source = dicom(ct(Manufacturer="Maker", ContributingEquipmentSequence=[earlier]))
    image = derived(source)
    assert [
        (each.Manufacturer, each.PurposeOfReferenceCodeSequence[0].CodeValue)
        for each in image.ContributingEquipmentSequence
    ] == [("Other", "109104"), ("ERIWSTA", "109102")]
    assert image.Manufacturer == "Maker"
    assert errors(derive(source)) <= errors(source)


@pytest.mark.parametrize("invalid", ["01.02", "1.02", "1..2", "7.1", "1", "", "1.٢", "1." + "2" * 63])
def test_an_invalid_series_uid_is_refused(invalid):
    with pytest.raises(ValueError, match="valid DICOM UID"):
        to_dicom(pattern(), series_uid=invalid)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(b"0.62", [0.62, 0.62]), (b"0.5,0.5", [0.5, 0.5]), (b"wide", None), (b"nan\\1", None)],
)
def test_an_odd_pixel_spacing_is_written_as_two_numbers_or_not_at_all(typed, meant):
    assert derived(dicom(ct(), PixelSpacing=("DS", typed))).get("PixelSpacing") == meant
