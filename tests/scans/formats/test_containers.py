"""Gzipped DICOM opens, and other containers are named, with a way round."""

import gzip
import io
import json
import lzma
import tarfile

import h5py
import imagecodecs
import nibabel
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid
from scan_makers import compressed, ct, dicom, enhanced, folder, pattern, tiff, written, zipped

from eriwsta_core.scans import Limits, ScanError, open_scan, read_scan, to_dicom

STACK = pattern((3, 40, 36))


def tar(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        member = tarfile.TarInfo("a.dcm")
        member.size = len(data := dicom(ct()))
        archive.addfile(member, io.BytesIO(data))


def hdf5(file, **options):
    with h5py.File(file, "w", **options) as root:
        root["exchange/data"] = STACK


MRC = np.array([36, 40, 3, 1], "<i4").tobytes().ljust(208, b"\0") + b"MAP DD".ljust(816, b"\0")
ZARR = {"0.0.0": STACK.tobytes()}
CONTAINERS = {
    "tar archive. Unpack": [{"a": written(tar)}, {"a": gzip.compress(written(tar))}],
    "HDF5 file. Export": [{"a": written(hdf5)}, {"a": written(lambda file: hdf5(file, userblock_size=512))}],
    "MRC file. Export": [{"a": MRC + STACK.tobytes()}],
    "Zarr store. Export": [
        ZARR | {".zarray": json.dumps({"chunks": [3, 40, 36], "zarr_format": 2}).encode()},
        ZARR | {"zarr.json": json.dumps({"zarr_format": 3, "node_type": "array"}).encode()},
        {"c/0/0/0": gzip.compress(STACK), "zarr.json": json.dumps({"zarr_format": 3}).encode()},
    ],
    r"bare raw data.* write a \.mhd": [
        {"a.vol": STACK.tobytes()},
        {"a.RAW.gz": gzip.compress(STACK)},
        {"like-dicom.raw": np.r_[8, 5, 0, 0, STACK.ravel()].astype("<i2").tobytes()},
        {"like-text.raw": (pattern((99, 99), high=200) + 9).astype("uint8").tobytes()},
    ],
    "Analyze 7.5 header. Convert": [{"a.hdr": nibabel.AnalyzeHeader().binaryblock, "a.img": bytes(99)}],
    "xz archive.* Unpack": [{"a": lzma.compress(dicom(ct()))}, {"a": zipped({"a": b""}), "b": b"text\n"}],
    "neither DICOM nor NIfTI. Unpack": [{"a": gzip.compress(tiff(STACK))}],
    "not an image": [{"a.py": b"import numpy\nndims = 3\n"}],
    "truncated": [{"a": gzip.compress(dicom(ct(STACK)))[:size]} for size in (40, 3000)],
}


@pytest.mark.parametrize("cause", CONTAINERS)
def test_what_is_not_read_is_named(cause, tmp_path):
    for number, files in enumerate(CONTAINERS[cause]):
        for source in folder(tmp_path / str(number), files), zipped(files):
            with pytest.raises(ScanError, match=cause):
                read_scan(source)


def test_gzipped_dicom_is_read_and_written_as_the_plain_file_is():
    stored = STACK[0].astype("uint16")
    stream = imagecodecs.jpeg2k_encode(stored, codecformat="j2k", reversible=True)
    for files in (
        [dicom(ct(image, z)) for z, image in enumerate(STACK)],
        [dicom(enhanced(STACK, [4, 2, 0], [1, 2, 3]))],
        [compressed(ct(stored), uid.JPEG2000Lossless, stream)],
    ):
        plain, packed = read_scan(files), read_scan([gzip.compress(data) for data in files])
        assert_array_equal(packed.pixels, plain.pixels)
        assert (packed.units, packed.spacing, packed.notices) == ("HU", plain.spacing, ())
        assert_array_equal(read_scan(to_dicom(packed.pixels[0], packed)).pixels[0], plain.pixels[0])


def test_gzipped_dicom_counts_at_its_unpacked_size():
    with pytest.raises(ScanError, match="Unpacked, the file is too large: 20,000 bytes"):
        open_scan(gzip.compress(dicom(ct(np.zeros((100, 100), "int16")))), limits=Limits(max_bytes=5000))


def test_a_reader_says_what_it_will_hold():
    assert open_scan(tiff(STACK)).held_bytes == 0
    assert open_scan(zipped({"a": (data := tiff(STACK))})).held_bytes == len(data)
    assert open_scan(gzip.compress(dicom(ct(STACK)))).held_bytes >= STACK.nbytes
    interleaved = open_scan(written(lambda file: np.save(file, pattern((12, 12, 5)))))
    assert interleaved.held_bytes >= 4 * 12 * 12 * 5
