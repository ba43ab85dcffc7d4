"""Folders, zips and uploads become one ordered series."""

import io
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scan_makers import SERIES, ct, dicom, folder, pattern, picture, tiff, zipped

from eriwsta_core.scans import ScanError, SeveralSeries, open_scan, read_scan

STRAYS = {"notes.txt": b"hello", "LOCKFILE": b"", "preview.png": picture(pattern(dtype="uint8"))}


def flat(value, z=0, **tags):
    return dicom(ct(np.full((6, 5), 1024 + value, "int16"), z, **tags))


def levels(source, **options):
    return read_scan(source, **options).pixels[:, 0, 0].tolist()


def test_every_kind_of_source(tmp_path):
    data = flat(7)
    path = tmp_path / "misnamed.png"
    path.write_bytes(data)
    with path.open("rb") as file:
        file.read(9)
        for source in (path, str(path), [path], data, bytearray(data), io.BytesIO(data), file, ("a", data)):
            assert levels(source) == [7]
    with path.open() as text, pytest.raises(ScanError, match="binary mode"):
        read_scan(text)


@pytest.mark.parametrize("kind", ["folder", "zip", "uploads"])
def test_order_comes_from_position_and_strays_are_skipped(kind, tmp_path):
    files = {
        f"deep/{name}": flat(z, z, InstanceNumber=n)
        for name, z, n in [("a", 10, 2), ("b", -5, 3), ("c", 2, 1)]
    }
    files |= STRAYS
    source = {"folder": folder(tmp_path, files), "zip": zipped(files), "uploads": list(files.items())}[kind]
    assert levels(source) == [-5, 2, 10]
    assert open_scan(source).notices == (
        "Passed over series x1 (PNG preview.png, 1 slice of 12 × 10) as a preview or copy.",
        "Skipped 2 stray files.",
    )


def test_order_follows_the_normal_rather_than_z():
    sagittal = {"ImageOrientationPatient": [0, 1, 0, 0, 0, -1]}
    assert levels([flat(x, ImagePositionPatient=[x, 0, x], **sagittal) for x in (1, 3, 2)]) == [3, 2, 1]


def test_without_positions_instance_numbers_decide():
    scan = read_scan([flat(n, ImagePositionPatient=None, InstanceNumber=n) for n in (10, 2, 1)])
    assert scan.pixels[:, 0, 0].tolist() == [1, 2, 10]
    assert "instance number" in scan.notices[0]


def test_pictures_are_in_natural_order():
    assert levels([(f"s{n}.png", picture(np.full((6, 5), n, "uint8"))) for n in (10, 2, 1)]) == [1, 2, 10]


def test_copies_are_read_once():
    first = flat(1, 1)
    assert levels([first, flat(2, 2), first]) == [1, 2]


def test_several_series_are_named_without_patient_tags():
    files = [
        flat(1, SeriesDescription="Bone\x1b[2J"),
        flat(2, 1, SeriesDescription="Bone\x1b[2J"),
        flat(3, SeriesInstanceUID="1.9", SeriesNumber=7, SeriesDescription="Head of HIDDENNAME"),
    ]
    with pytest.raises(SeveralSeries) as caught:
        read_scan(files)
    assert [(choice.value, choice.label) for choice in pickle.loads(pickle.dumps(caught.value)).choices] == [
        ("2", "CT Bone?[2J, axial, 2 slices of 6 × 5"),
        ("7", "CT, axial, 1 slice of 6 × 5"),
    ]
    assert levels(files, series="2") == levels(files, series=SERIES) == [1, 2]
    assert levels(files, series=7) == [3]
    with pytest.raises(SeveralSeries, match="no series 4"):
        read_scan(files, series=4)


def test_a_localiser_is_parted_from_its_stack():
    files = [flat(1), flat(2, 1), flat(9, ImageOrientationPatient=[1, 0, 0, 0, 0, -1])]
    assert levels(files, series="2.1") == [1, 2]
    assert levels(files, series="2.2") == [9]


def test_two_stacks_are_not_joined():
    with pytest.raises(SeveralSeries, match=r"(?s)a\.tif.*b\.tif"):
        read_scan([(name, tiff(pattern((2, 6, 5)))) for name in ("a.tif", "b.tif")])


@pytest.mark.parametrize("damaged", [b"", b"noise" * 50, flat(2)[:400]])
def test_a_file_lost_from_the_series_is_reported(damaged):
    reader = open_scan([("IM1", flat(1)), ("IM2", damaged), ("IM3", flat(3, 3))])
    assert len(reader) == 2
    assert [message[:4] for message in reader.unreadable] == ["IM2:"]
    assert reader.unreadable[0] in reader.notices[0]


def test_a_damaged_zip_member_does_not_lose_the_others():
    data = zipped({"1": flat(1), "2": flat(0x41, 2)}, zipfile.ZIP_STORED).replace(
        b"\x41\4\x41\4", b"\0\0\0\0", 1
    )
    reader = open_scan(data)
    assert reader.unreadable == ("2: The file is damaged inside the zip.",)
    assert reader.read(0).pixels[0, 0, 0] == 1


def test_member_names_are_only_text(tmp_path, monkeypatch):
    monkeypatch.chdir(folder(tmp_path, {"inner/keep": b""}) / "inner")
    assert levels(zipped({"../up.dcm": flat(1), "__MACOSX/._up.dcm": b"\0\5\x16\7"})) == [1]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inner", "keep"]
    with pytest.raises(ScanError, match=r"^a\?\[31m\?b: The file is empty"):
        read_scan(zipped({"a\x1b[31m\nb": b""}))


def test_a_reader_serves_many_threads():
    reader = open_scan(zipped({str(z): flat(z, z) for z in range(12)}))
    assert (reader.shape, reader.units, reader.spacing, reader.format) == (
        (12, 6, 5),
        "HU",
        (0.5, 0.75),
        "DICOM",
    )
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal([scan.pixels[0, 0, 0] for scan in pool.map(reader.read, range(12))], range(12))
    with pytest.raises(IndexError, match="0 to 11"):
        reader.read(12)
