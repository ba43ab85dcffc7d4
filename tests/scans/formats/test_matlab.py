"""MATLAB files give the right values, in every version."""

import struct

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import mat, pattern, written

from eriwsta_core.scans import Limits, ScanError, SeveralSeries, open_scan, read_scan

LUMA = [0.299, 0.587, 0.114]
BYTES = pattern(dtype="uint8", high=256)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_matlab_image_among_other_variables(options):
    data = mat({"sigma": 2.0, "image": pattern() / 7, "map": np.ones((64, 3)), "note": "text"}, **options)
    assert_array_equal(read_scan(data).pixels, [pattern() / 7])


def test_matlab_has_slices_last_and_colour_third():
    volume = pattern((12, 10, 5))
    assert_array_equal(read_scan(mat({"v": volume})).pixels, np.moveaxis(volume, -1, 0))
    assert_array_equal(read_scan(mat({"v": volume[:, :, None]})).pixels, np.moveaxis(volume, -1, 0))
    assert_allclose(read_scan(mat({"v": volume[..., :3]})).pixels[0], volume[..., :3] @ LUMA, rtol=1e-6)


def test_matlab_with_two_images_names_them():
    data = mat({"clean": pattern(), "noisy": pattern(seed=1)})
    with pytest.raises(SeveralSeries, match=r"(?s)clean.*noisy"):
        read_scan(data)
    assert_array_equal(read_scan(data, series="noisy").pixels[0], pattern(seed=1))


def test_matlab_files_that_cannot_be_used():
    with pytest.raises(ScanError, match="holds no image"):
        read_scan(mat({"x": np.arange(9)}))
    with pytest.raises(ScanError, match="truncated"):
        read_scan(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(512))


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


@pytest.mark.parametrize("first", [True, False])
def test_a_string_object_beside_the_image(first):
    """MATLAB saves "text" as an opaque object: flags, three names, and a reference to its content."""
    names = b"".join(element(1, name) for name in (b"note", b"MCOS", b"string"))
    string = element(14, element(6, struct.pack("<II", 17, 0)) + names + mat({"x": np.ones(6, "u4")})[128:])
    data = mat({"image": pattern()})
    data = data[:128] + string + data[128:] if first else data + string
    assert_array_equal(read_scan(data).pixels, [pattern()])


def version_7_3(variables, **options):
    def write(file):
        with h5py.File(file, "w", userblock_size=512) as root:
            root.create_group("#refs#")
            root["elsewhere"] = h5py.ExternalLink("other.h5", "/image")
            for name, (kind, array) in variables.items():
                root.create_dataset(name, data=array.T, **options).attrs["MATLAB_class"] = np.bytes_(kind)
        file.seek(0)
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return written(write)


@pytest.mark.parametrize("options", [{}, {"compression": "gzip"}])
@pytest.mark.parametrize("shape", [(12, 10), (12, 10, 9)])
def test_version_7_3(shape, options):
    volume = pattern(shape)
    data = version_7_3({"v": ("int16", volume), "note": ("char", pattern((8, 8), "uint16"))}, **options)
    assert_array_equal(read_scan(data).pixels, np.moveaxis(np.atleast_3d(volume), 2, 0))


def test_a_compressed_variable_counts_at_its_unpacked_size():
    zeros = np.zeros((200, 200))
    for data in (
        mat({"v": zeros}, do_compression=True),
        version_7_3({"v": ("double", zeros)}, compression="gzip"),
    ):
        with pytest.raises(ScanError, match="320,000 bytes"):
            open_scan(data, limits=Limits(max_bytes=50_000))
