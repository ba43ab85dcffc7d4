"""NIfTI, NRRD and MetaImage files give the values and the geometry that other readers find in them."""

import bz2
import codecs
import gzip
import zlib

import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import folder, pattern, volume, zipped

from eriwsta_core.scans import Limits, ScanError, SeveralSeries, list_series, open_scan, read_scan
from eriwsta_core.scans.reading import deflated

STACK = pattern((5, 12, 10)) - 1000
NAMES = (
    "a.nii a.nii.gz a.hdr a.img.gz a.nrrd packed.nrrd a.nhdr packed.nhdr a.mha packed.mha a.mhd packed.mhd"
)


def nrrd_file(fields, data):
    return f"NRRD0005\ntype: short\ndimension: 3\nsizes: 10 12 5\n{fields}\n\n".encode() + data


@pytest.mark.parametrize("name", NAMES.split())
def test_values_and_geometry_agree_with_simpleitk(name, tmp_path):
    image = volume(STACK, tmp_path / name)
    uploads = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    header = tmp_path / name.replace(".img", ".hdr")
    for source in (header, tmp_path, list(uploads.items()), zipped(uploads)):
        assert_array_equal(read_scan(source).pixels, STACK)
        reader = open_scan(source)
        assert (*reader.spacing, reader.slice_spacing) == pytest.approx((0.75, 0.5, 1.25))
        assert reader.notices == ()
    for z, plane in enumerate(reader.planes):
        assert_allclose(plane.position, image.TransformIndexToPhysicalPoint((0, 0, z)), atol=1e-4)
        assert_allclose(plane.orientation, np.reshape(image.GetDirection(), (3, 3)).T[:2].ravel(), atol=1e-6)


@pytest.mark.parametrize("name", ["a.nii", "a.nrrd", "a.mha"])
def test_a_single_slice_colour_and_a_fourth_axis(name, tmp_path):
    def saved(array, **options):
        SimpleITK.WriteImage(SimpleITK.GetImageFromArray(array, **options), tmp_path / name)
        return tmp_path / name

    assert_array_equal(read_scan(saved(STACK[0])).pixels, STACK[:1])
    colour = pattern((5, 12, 10, 3), "uint8", high=256)
    channels = np.stack([STACK, -STACK])
    for path in (
        lambda: saved(channels, isVector=False),
        lambda: saved(np.moveaxis(channels, 0, -1), isVector=True),
    ):
        with pytest.raises(SeveralSeries):
            read_scan(path())
        assert_array_equal([read_scan(path(), series=value).pixels for value in (1, 2)], channels)
    if name != "a.nii":  # There SimpleITK writes a vector, whose parts are channels.
        assert_allclose(
            read_scan(saved(colour, isVector=True)).pixels, colour @ [0.299, 0.587, 0.114], rtol=1e-6
        )


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("order", "<>")
def test_nifti_scaling_units_and_byte_order(kind, order):
    image = kind(
        STACK.T / 7 + 5000, np.diag([20, 10, 30, 1]), kind.header_class(endianness=order), dtype="int16"
    )
    image.header.set_xyzt_units("micron")
    scan = read_scan(data := image.to_bytes())
    assert_allclose(scan.pixels, kind.from_bytes(data).get_fdata().T, rtol=1e-7)
    assert scan.spacing == pytest.approx((0.01, 0.02))


@pytest.mark.parametrize(
    ("shape", "steps", "axis"), [((4, 16, 16), (1, 1, 1), 0), ((14, 9, 12), (1, 5, 1), 1)]
)
def test_slices_that_plainly_lie_along_another_axis(shape, steps, axis):
    array = pattern(shape)
    scan = read_scan(nibabel.Nifti1Image(array, np.diag([*steps, 1])).to_bytes())
    assert_array_equal(scan.pixels, np.moveaxis(array, axis, 0).swapaxes(1, 2))
    assert "--axis 2" in scan.notices[0]


@pytest.mark.parametrize(
    ("fields", "data"),
    [
        ("encoding: raw\nendian: big\nbyte skip: -1", b"junk" + STACK.astype(">i2").tobytes()),
        ("encoding: raw\nendian: little\nline skip: 1\nbyte skip: 2", b"line\n??" + STACK.tobytes()),
        ("encoding: gz\nendian: little\nbyte skip: 3", gzip.compress(b"???" + STACK.tobytes())),
        ("encoding: bzip2\nendian: little\nnote:=a: b", bz2.compress(STACK.tobytes())),
        ("encoding: ascii", " ".join(map(str, STACK.flat)).encode()),
    ],
    ids=range(5),
)
def test_nrrd_encodings(fields, data):
    for mark in (b"", codecs.BOM_UTF8):
        assert_array_equal(read_scan(mark + nrrd_file(fields, data)).pixels, STACK)


@pytest.mark.parametrize("pack", [gzip.compress, zlib.compress])
@pytest.mark.parametrize("level", [0, 9])
def test_data_that_was_packed_behind_its_headers_back_is_unpacked(pack, level):
    data = pack(STACK.tobytes(), level)
    meta = "# A long licence.\n" * 200 + "NDims = 3\nDimSize = 10 12 5\nElementType = MET_SHORT\n"
    for source in (
        nrrd_file("encoding: raw\nendian: little", data),
        f"{meta}ElementDataFile = LOCAL\n".encode() + data,
        [("a.mhd", f"{meta}ElementDataFile = a.raw\n".encode()), ("a.raw", data)],
    ):
        assert_array_equal(read_scan(source).pixels, STACK)


def test_numbers_that_only_start_as_zlib_does_are_numbers():
    stack = STACK.copy()
    stack[0, 0, 0] = 0x0178
    assert_array_equal(read_scan(nrrd_file("encoding: raw\nendian: little", stack.tobytes())).pixels, stack)


@pytest.mark.parametrize(
    ("fields", "assumed"),
    [
        ('space directions: (2,0,0) (0,4,0) (0,0,1)\nspace units: "???" "???" "???"', "millimetres were"),
        ('spacings: 2 4 1\nunits: "px" "px" "px"', "millimetres were"),
        ("space directions: (2,0,0) (0,4,0) (0,0,0)", "1 mm was"),
    ],
)
def test_an_nrrd_with_an_unknown_unit_or_no_step_stays_one_volume(fields, assumed):
    scan = read_scan(nrrd_file(f"encoding: raw\nendian: little\n{fields}", STACK.tobytes()))
    assert_array_equal(scan.pixels, STACK)
    assert scan.spacing == (4, 2)
    assert assumed in scan.notices[0]


def test_nrrd_spaces_and_units(tmp_path):
    header = {"space": "RAS", "space directions": np.diag([1, 2, 3]), "space origin": [1, 2, 3]}
    nrrd.write(str(tmp_path / "a.nrrd"), STACK.T, header | {"space units": ["cm"] * 3})
    plane = open_scan(tmp_path).planes[1]
    assert (plane.position, plane.orientation) == ((-10, -20, 60), (-1, 0, 0, 0, -1, 0))
    data = nrrd_file('encoding: raw\nendian: little\nspacings: 2 4 6\nunits: "µm" "µm" "µm"', STACK.tobytes())
    for each in (data, data.replace("µ".encode(), "µ".encode("cp1252"), 3)):
        assert read_scan(each).spacing == (0.004, 0.002)


@pytest.mark.parametrize(
    "entry", ["s%02d.raw 1 5 1", "LIST\n" + "".join(f"s0{n}.raw\n" for n in range(1, 6))]
)
def test_a_data_file_for_each_slice(entry, tmp_path):
    text = f"NDims = 3\nDimSize = 10 12 5\nElementType = MET_SHORT\nHeaderSize = 2\nElementDataFile = {entry}"
    files = {f"s0{z + 1}.raw": b"??" + image.tobytes() for z, image in enumerate(STACK)}
    folder(tmp_path, files | {"a.mhd": text.replace("\n", "\r\n").encode()})
    assert_array_equal(read_scan(tmp_path / "a.mhd").pixels, STACK)
    assert [reader.notices for reader in list_series(tmp_path)] == [()]


def test_a_header_reads_nothing_outside_its_folder_and_an_upload_nothing_on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(folder(tmp_path, {"data.raw": STACK.tobytes()}))
    for name in ("../data.raw", tmp_path / "data.raw", "data.raw"):
        header = nrrd_file(f"encoding: raw\nendian: little\ndata file: {name}", b"")
        for source in (folder(tmp_path / "inner", {"a.nhdr": header}), ("a.nhdr", header)):
            with pytest.raises(ScanError, match=r"data\.raw is missing"):
                read_scan(source)
    with pytest.raises(ScanError, match="Give its header"):
        read_scan("data.raw")


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.nrrd", "packed.nrrd", "a.mha", "packed.mha"])
def test_truncation_and_limits(name, tmp_path):
    volume(pattern((20, 40, 36), high=4), tmp_path / name)
    data = (tmp_path / name).read_bytes()
    for kept in (100, len(data) // 2, len(data) - 40):
        with pytest.raises(ScanError, match="truncated"):
            read_scan(data[:kept] if kept > 100 or name != "a.nii" else data[:400])
    for limit in ({"max_bytes": 50_000}, {"max_pixels": 1000}, {"max_slices": 19}):
        with pytest.raises(ScanError, match="limit"):
            open_scan(data, limits=Limits(**limit))


def test_deflated_slices_are_read_in_any_order_and_checked_first(monkeypatch):
    monkeypatch.setattr(deflated, "_BLOCK", 100)
    monkeypatch.setattr(deflated, "_CHUNK", 64)
    plain = nibabel.Nifti1Image(STACK.T, np.eye(4)).to_bytes()
    reader = open_scan(gzip.compress(plain[:700]) + gzip.compress(plain[700:]))
    for z in (3, 0, 4, 1):
        assert_array_equal(reader.read(z).pixels[0], STACK[z])
    damaged = bytearray(gzip.compress(plain + bytes(1), 0))
    damaged[600] ^= 1
    with pytest.raises(ScanError, match="corrupt"):
        open_scan(damaged).read(0)


def test_an_oblong_stack_with_its_slices_first_is_not_cut_into_strips(tmp_path):
    array = pattern((5, 24, 30))
    nrrd.write(str(tmp_path / "a.nrrd"), array)
    scan = read_scan(tmp_path)
    assert_array_equal(scan.pixels, array.transpose(0, 2, 1))
    assert "give --axis 2" in scan.notices[0]


@pytest.mark.parametrize(("old", "new"), [("MET_SHORT", "MET_CHAR"), ("10 12 5", "10 11 5")])
def test_a_header_that_accounts_for_part_of_its_data_gives_a_warning(old, new, tmp_path):
    volume(STACK, header := tmp_path / "a.mhd")
    assert read_scan(header).notices == ()
    header.write_text(header.read_text().replace(old, new))
    assert "longer than its header says" in read_scan(header).notices[0]


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd"])
@pytest.mark.parametrize(
    ("encoding", "end", "cause"),
    [("utf-16", "\r\n", "UTF-16"), ("utf-16-be", "\n", "UTF-16"), ("utf-8", "\r", "carriage return")],
)
def test_a_header_that_an_editor_has_spoilt_is_refused_with_the_cause(name, encoding, end, cause, tmp_path):
    volume(STACK, header := tmp_path / name)
    header.write_bytes(header.read_text().replace("\n", end).encode(encoding))
    for source in (header, tmp_path):
        with pytest.raises(ScanError, match=cause):
            read_scan(source)


def test_a_missing_metaimage_field_is_named():
    with pytest.raises(ScanError, match="lacks DimSize"):
        read_scan(b"NDims = 2\nElementType = MET_CHAR\nElementDataFile = LOCAL\n")


def test_a_flat_specimen_keeps_its_slices_with_a_notice(tmp_path):
    nrrd.write(str(tmp_path / "a.nrrd"), np.zeros((170, 40, 160), "uint8"), {"encoding": "raw"})
    reader = open_scan(tmp_path)
    assert reader.shape == (160, 40, 170)
    assert "give --axis 1" in reader.notices[0]
