"""Folders, zips and uploads become one ordered series."""

import io
import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor

import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from scan_makers import (
    SERIES,
    ct,
    dicom,
    enhanced,
    folder,
    item,
    npy,
    pattern,
    picture,
    public_file,
    tiff,
    zipped,
)

from eriwsta_core.scans import ScanError, SeveralSeries, list_series, open_scan, read_scan, to_dicom, to_tiff
from eriwsta_core.scans.reading.reader import open_each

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


@pytest.mark.parametrize(("text", "shown"), [("LI_chest", "CT, "), ("Liver", "CT Liver, ")])
def test_a_short_family_name_is_kept_out_of_the_label(text, shown):
    assert open_scan(dicom(ct(PatientName="Li^Bo", SeriesDescription=text))).label.startswith(shown)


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


def choices(source, **options):
    with pytest.raises(SeveralSeries) as caught:
        open_scan(source, **options)
    return {choice.value: levels(source, series=choice.value) for choice in caught.value.choices}


def scout(value, cosines=(1, 0, 0, 0, 0, -1), **tags):
    return flat(
        value, ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"], ImageOrientationPatient=[*cosines], **tags
    )


def shade(value, format="PNG", shape=(6, 5)):
    return picture(np.full(shape, value, "uint8"), format)


def test_a_number_is_the_dicom_series_number_and_the_likeliest_comes_first():
    first = {"SeriesInstanceUID": "1.1", "SeriesNumber": 1}
    files = [scout(11, **first), scout(12, (0, 1, 0, 0, 0, -1), **first), flat(20), flat(21, 1)]
    files += [
        flat(30 + z, z, SeriesInstanceUID="1.3", SeriesNumber=3, SeriesDescription="Late") for z in range(3)
    ]
    files += [flat(40, SeriesInstanceUID="1.4", SeriesNumber=None)]
    expected = {"3": [30, 31, 32], "2": [20, 21], "x1": [40], "1.1": [11], "1.2": [12]}
    assert list(choices(files).items()) == list(expected.items())
    assert choices(files, series=1) == {"1.1": [11], "1.2": [12]}
    assert levels(files, series="003") == levels(files, series="late") == [30, 31, 32]
    assert choices(files, series=4) == expected


@pytest.mark.parametrize("cosines", [(1, 0, 0, 0, 0, -1), (1, 0, 0, 0, 1, 0)])
def test_a_series_number_does_not_mean_its_scout(cosines):
    files = [scout(9, cosines), flat(1), flat(2, 1)]
    assert list(choices(files).values()) == [[1, 2], [9]]
    assert levels(files, series=2) == [1, 2]
    assert "scout" in open_scan(files, series=2).notices[0]


@pytest.mark.parametrize(
    ("keyword", "values", "shift", "label"),
    [
        ("AcquisitionNumber", (1, 2), 0, "acquisition 2"),
        ("AcquisitionNumber", (1, 2), 1, "acquisition 2"),
        ("ConvolutionKernel", ("B30", "B70"), 0, "kernel B70"),
        ("EchoTime", (5, 80), 0, "echo at 80 ms"),
        ("ImageType", [["DERIVED", "PRIMARY", "AXIAL", each] for each in ("VMI", "EFF")], 0.5, "eff"),
        ("ImageComments", ("a", "b"), 0, "pass 2"),
    ],
)
def test_passes_over_one_stretch_are_kept_apart(keyword, values, shift, label):
    files = [
        flat(10 * n + z, 2 * z + n * shift, InstanceNumber=3 * n + z, **{keyword: value})
        for n, value in enumerate(values)
        for z in range(3)
    ]
    assert choices(files[::-1]) == {"2.1": [0, 1, 2], "2.2": [10, 11, 12]}
    assert label in open_scan(files, series="2.2").label
    assert levels(files, series="2.1+2.2") == [0, 10, 1, 11, 2, 12]


def test_the_phases_of_an_enhanced_file():
    source = enhanced(pattern((4, 12, 10)), heights=[0, 0, 1, 1], slopes=[1] * 4)
    for index, frame in enumerate(source.PerFrameFunctionalGroupsSequence):
        frame.FrameContentSequence = [item(TemporalPositionIndex=index % 2 + 1)]
    assert_array_equal(read_scan(dicom(source), series="time 2").pixels, pattern((4, 12, 10))[1::2] - 1000)


@pytest.mark.parametrize(
    ("heights", "acquisitions"),
    [
        (range(6), [1, 1, 1, 2, 2, 2]),
        (range(6), range(6)),
        ([0, 1, 2, 2, 3, 4], [1, 1, 1, 2, 2, 2]),
        ([0] * 6, range(6)),
        (range(6), [1, 2, 2, 1, 2, 1]),
    ],
    ids=["table steps", "one a slice", "steps that touch", "one place over time", "wavering"],
)
def test_acquisitions_that_are_one_stack(heights, acquisitions):
    places = enumerate(zip(heights, acquisitions, strict=True))
    files = [flat(n, z, InstanceNumber=n, AcquisitionNumber=number) for n, (z, number) in places]
    assert levels(files) == list(range(6))
    assert bool(open_scan(files).notices) == (len(set(heights)) < 6)


@pytest.mark.parametrize("scrambled", [["SeriesInstanceUID"], ["SeriesInstanceUID", "StudyInstanceUID"]])
def test_a_series_uid_for_each_slice(scrambled):
    files = [flat(z, z, **dict.fromkeys(scrambled, f"1.{z}")) for z in (2, 0, 1)]
    assert levels(files) == [0, 1, 2]
    assert "joined" in open_scan(files).notices[0]


@pytest.mark.parametrize("other", [{"PatientID": "another"}, {"SeriesNumber": 5}, {"z": 0}])
def test_single_slices_that_are_no_stack(other):
    assert len(choices([flat(1), flat(2, **{"z": 1, "SeriesInstanceUID": "1.9"} | other)])) == 2


def test_a_truncated_copy_gives_way_to_the_whole_one():
    data = flat(1)
    assert levels([data[:-9], data]) == [1]


@pytest.mark.parametrize(
    "preview",
    [("rec_spr.bmp", shade(99, "BMP")), ("rec_spr.bmp", shade(99, "BMP", (3, 3))), ("rec0.png", shade(99))],
    ids=["same size", "smaller", "other format"],
)
def test_a_preview_neither_joins_nor_replaces_a_stack(preview):
    files = [preview, ("rec1.log", b"[Scan]\n"), *((f"rec{n:04d}.bmp", shade(n, "BMP")) for n in (1, 2, 3))]
    assert levels(files) == [1, 2, 3]
    assert preview[0] in open_scan(files).notices[0]
    assert levels(files, series=preview[0]) == [99]


def test_a_preview_does_not_stand_in_for_slices_that_cannot_be_read():
    files = [("preview.png", shade(9)), *((f"{n}.gif", shade(n, "GIF", (60, 50))) for n in range(3))]
    with pytest.raises(ScanError, match="looks like their preview"):
        read_scan(files)


@pytest.mark.parametrize("name", ["{part}_{z}.png", "{part}/{z}.png", "z{z}_c{n}.png", "scan{n}_{z:03d}.png"])
def test_stacks_are_told_apart_by_their_names(name, tmp_path):
    files = {
        name.format(part=part, n=n, z=z): shade(10 * n + z)
        for n, part in enumerate(["full", "low"])
        for z in range(3)
    }
    folder(tmp_path, files)
    for source in (tmp_path, [tmp_path / each for each in files]):
        assert choices(source) == {"1": [0, 1, 2], "2": [10, 11, 12]}


def test_a_scan_comes_before_its_8_bit_picture():
    files = [("a.png", shade(9)), ("b.png", picture(np.full((6, 5), 900, "uint16")))]
    assert list(choices(files).values()) == [[900], [9]]


def test_unnumbered_files_are_one_stack_and_a_missing_number_is_noticed():
    assert levels([(f"{name}.png", shade(n)) for n, name in enumerate("abc")]) == [0, 1, 2]
    assert open_scan([(f"s{n}.png", shade(n)) for n in (1, 2, 4)]).notices == (
        "The files' numbers jump from 2 to 4.",
    )


def test_earlier_results_are_passed_over_unless_they_are_all_there_is():
    for source, encode in ((flat(1), to_dicom), (tiff(pattern((6, 5))), lambda image, scan: to_tiff(image))):
        scan = read_scan(source)
        result = encode(scan.pixels[0] + 5, scan)
        assert_array_equal(read_scan([("1", result), ("2", source)]).pixels, scan.pixels)
        assert_array_equal(read_scan(result).pixels, scan.pixels + 5)


def test_a_result_of_the_first_version_is_known_by_its_settings():
    record = b'{"format": "eriwsta-settings", "version": 1}'
    files = {name: npy(np.full((6, 5), n)) for n, name in enumerate(["a.npy", "b.npy", "slice_0001.npy"])}
    assert levels(zipped(files | {"b.npy.json": record, "settings.json": record})) == [0]


def test_a_dicomdir_stands_for_the_files_that_it_lists(tmp_path):
    index = next(path for path in public_file("DICOMDIR-bigEnd").parent.iterdir() if path.name == "DICOMDIR")
    listed = [
        "/".join(each.ReferencedFileID)
        for each in pydicom.dcmread(index).DirectoryRecordSequence
        if "ReferencedFileID" in each
    ]
    # Linux shows a disc's names in lower case.
    folder(tmp_path, {name.lower(): (index.parent / name).read_bytes() for name in ["DICOMDIR", *listed]})
    folder(tmp_path, {"unlisted.dcm": flat(1)})
    assert sum(map(len, list_series(tmp_path / "dicomdir"))) == len(listed)
    with pytest.raises(ScanError, match="A DICOMDIR only lists"):
        read_scan(index.read_bytes())


@pytest.mark.parametrize(
    "names", ["z0.5 z0.75 z1.0 z1.25 z1.5", "0.0mm 0.5mm 1.0mm 1.5mm", "s1.8 s1.9 s1.10 s1.11"]
)
def test_a_point_in_a_name_is_decimal_where_that_gives_even_steps(names):
    files = [(f"{name}.npy", npy(np.full((6, 5), at))) for at, name in enumerate(names.split())]
    assert levels(files) == list(range(len(files)))


def test_passes_that_no_tag_tells_apart_are_not_interleaved_in_silence():
    heights = [0, 2, 4, 0.7, 2.7, 4.7]
    scan = read_scan([flat(at, z, InstanceNumber=at + 1) for at, z in enumerate(heights)])
    assert scan.pixels[:, 0, 0].tolist() == [0, 3, 1, 4, 2, 5]
    assert "may be several passes" in scan.notices[0]
    assert not read_scan([flat(0, z, InstanceNumber=at) for at, z in enumerate(sorted(heights))]).notices


def test_two_patients_under_one_series_uid_give_a_warning():
    scan = read_scan([flat(0, z, PatientID=f"P{z // 2}") for z in range(4)])
    assert scan.notices == ("The slices of this series name 2 different patients.",)


@pytest.mark.parametrize(
    ("differing", "cause"),
    [
        ("PatientID", "are of 2 different patients"),
        ("StudyInstanceUID", "may be of"),
        ("ImageComments", None),
    ],
)
def test_all_joins_only_one_patients_series(differing, cause):
    files = [
        dicom(ct(z=z, SeriesNumber=number, SeriesInstanceUID=f"1.{number}", **{differing: f"1.2.{number}"}))
        for number in (1, 2)
        for z in (0, 2)
    ]
    assert len(open_scan(files, series="1+2")) == 4
    if cause is None:
        assert len(open_scan(files, series="all")) == 4
    else:
        with pytest.raises(ScanError, match=f"{cause}.*--each"):
            open_scan(files, series="all")


def test_all_joins_the_parts_of_a_tiff_stack_but_not_separate_volumes():
    stack = pattern((5, 12, 10))
    assert len(open_scan([tiff(stack), tiff(stack)], series="all")) == 10
    with pytest.raises(ScanError, match=r"separate scans.*--each"):
        open_scan([nibabel.Nifti1Image(stack.T, np.eye(4)).to_bytes()] * 2, series="all")


def test_each_series_is_opened_without_the_others_faults():
    files = {f"{number}/{z}.dcm": dicom(ct(z=z, SeriesNumber=number)) for number in (1, 2) for z in (0, 2)}
    files |= {"2/4.dcm": files["2/0.dcm"][:500], "viewer.exe": b"MZ\0\0", "notes.txt": b"a\n"}
    readers, refused = open_each(list(files.items()))
    assert [reader.files for reader in readers] == [("1/0.dcm", "1/2.dcm"), ("2/0.dcm", "2/2.dcm")]
    assert [reader.notices for reader in readers] == [(), ()]
    assert [message.partition(":")[0] for message in refused] == ["2/4.dcm"]
