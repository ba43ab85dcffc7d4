"""Bad and oversized files are refused by name, and harm nothing."""

import io
import os
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import imagecodecs
import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid
from scan_makers import compressed, ct, dicom, mat, npy, pattern, picture, tiff, written, zipped

from eriwsta_core.scans import Limits, ScanError, decoding_process, open_scan, read_scan, to_dicom
from eriwsta_core.scans.finding.sources import File

IMAGE = pattern((40, 36), "uint8", high=256)
STACK = pattern((5, 40, 36))
FILES = {
    "dicom": dicom(ct(STACK[0])),
    "jpeg-2000": compressed(
        ct(IMAGE), uid.JPEG2000Lossless, imagecodecs.jpeg2k_encode(IMAGE, codecformat="j2k")
    ),
    "png": picture(IMAGE),
    "jpeg": picture(IMAGE, "JPEG"),
    "tiff": tiff(STACK),
    "lzw": tiff(STACK, compression="lzw"),
    "npy": npy(STACK),
    "mat": mat({"image": IMAGE}),
    "zipped-mat": mat({"image": IMAGE}, do_compression=True),
    "zip": zipped({"a.png": picture(IMAGE)}),
}


def decoder():
    return decoding_process._decoders[os.getpid()]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("kept", [0.1, 0.3, 0.6, 0.97])
def test_a_truncated_file_says_so(name, kept):
    with pytest.raises(ScanError, match="truncated"):
        read_scan(FILES[name][: int(kept * len(FILES[name]))])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"", "is empty"),
        ([], "no files"),
        (zipped({}), "no files"),
        (b"Dear reader", "not an image"),
        (bytes(500), "not an image"),
        (zipped({"a.txt": b"a", "b.txt": b"b"}), "None of the 2 files"),
        (zipped({"a.png": FILES["png"]}, zipfile.ZIP_LZMA), "other than Deflate"),
        ("no/such/scan.dcm", "no such file"),
        (tiff(np.full((4, 4), np.nan, "float32")), "16 NaN"),
        (np.ones((4, 4)), "Give a path"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named(source, cause):
    with pytest.raises(ScanError, match=cause):
        read_scan(source)


@pytest.mark.parametrize("name", FILES)
def test_the_pixel_and_byte_limits_hold_for_every_format(name):
    assert open_scan(FILES[name], limits=Limits(max_pixels=1440)).shape[1:] == (40, 36)
    with pytest.raises(ScanError, match="40 × 36 pixels, over the limit of 1,439"):
        open_scan(FILES[name], limits=Limits(max_pixels=1439))
    with pytest.raises(ScanError, match="limit of 100 bytes"):
        open_scan(io.BytesIO(FILES[name]), limits=Limits(max_bytes=100))


@pytest.mark.parametrize(
    "source",
    [FILES["tiff"], FILES["npy"], dicom(ct(STACK)), mat({"v": STACK.T}), [FILES["png"]] * 5],
    ids=["tiff", "npy", "dicom", "mat", "uploads"],
)
def test_the_limits_on_slices_and_total_pixels(source):
    assert len(read_scan(source, limits=Limits(max_slices=5, max_total_pixels=7200))) == 5
    with pytest.raises(ScanError, match="limit of 4 slices"):
        open_scan(source, limits=Limits(max_slices=4))
    with pytest.raises(ScanError, match="limit of 7,199"):
        read_scan(source, limits=Limits(max_total_pixels=7199))


def test_huge_sizes_are_refused_from_the_header_alone():
    header = {"descr": "<f8", "fortran_order": False, "shape": (60000, 60000)}
    for data in (
        dicom(ct(Rows=60000, Columns=60000)),
        FILES["png"][:16] + struct.pack(">II", 60000, 60000) + FILES["png"][24:],
        written(lambda file: np.lib.format.write_array_header_1_0(file, header)),
    ):
        with pytest.raises(ScanError, match="60000 × 60000"):
            read_scan(data)
    with pytest.raises(ScanError, match="10,000 slices"):
        read_scan(dicom(ct(NumberOfFrames=2**31 - 1)))
    assert open_scan(dicom(ct(Rows=4096, Columns=4096))).shape == (1, 4096, 4096)


def test_a_zip_is_refused_before_it_is_unpacked(monkeypatch):
    large, many = zipped({"zeros": bytes(10**6)}), zipped(dict.fromkeys("abc", b""))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(ScanError, match="Unpacked, the zip is too large: 1,000,000 bytes"):
        read_scan(large, limits=Limits(max_bytes=10**5))
    with pytest.raises(ScanError, match="limit of 2 files"):
        read_scan(many, limits=Limits(max_files=2))


def test_a_file_that_crashes_the_decoder_spares_the_process():
    stored = pattern((40, 36), "uint16")
    stream = bytearray(imagecodecs.jpeg8_encode(stored, lossless=True, bitspersample=16))
    stream[stream.index(b"\xff\xc3") + 4] = 99  # Bits a sample.
    with pytest.raises(ScanError, match="corrupt"):
        read_scan(compressed(ct(stored), uid.JPEGLosslessSV1, stream))
    assert_array_equal(read_scan(FILES["png"]).pixels[0], IMAGE)


def test_a_decoding_process_that_was_killed_is_replaced():
    reader = open_scan(FILES["npy"])
    decoder().process.kill()
    assert_array_equal(reader.read(4).pixels[0], STACK[4])


def test_a_call_that_never_ends_is_stopped(monkeypatch):
    read_scan(FILES["png"])
    monkeypatch.setattr(decoding_process, "PATIENCE_SECONDS", 0.05)
    endless = File("", 2**60, lambda offset, count: bytes(count))
    with pytest.raises(ScanError, match="took over"):
        decoding_process.call("formats.pictures.jpeg.jpeg_header", file=endless)


def test_the_decoding_process_loads_neither_the_solver_nor_gdcm():
    scan = read_scan(FILES["jpeg-2000"])
    to_dicom(scan.pixels[0], scan)
    process = psutil.Process(decoder().process.pid)
    if not hasattr(process, "memory_maps"):
        pytest.skip("this system does not list a process's libraries")
    libraries = [Path(each.path).name for each in process.memory_maps()]
    assert [name for name in libraries if "llvmlite" in name or "gdcm" in name] == [] != libraries


def test_the_decoding_process_stops_when_idle(monkeypatch):
    monkeypatch.setattr(decoding_process, "IDLE_SECONDS", 0.01)
    decoding_process.call("model.counted", 1, "slice")
    decoder().process.wait(60)
    assert decoding_process.call("model.counted", 2, "slice") == "2 slices"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_that_exits_leaves_its_parents_decoding_process_alone():
    script = """
import os, signal, sys
from eriwsta_core.scans import decoding_process
decoding_process.call("model.counted", 1, "slice")
process = decoding_process._decoders[os.getpid()].process
if not os.fork():
    signal.alarm(30)
    sys.exit()
sys.exit(os.wait()[1] or process.returncode)
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2]).returncode == 0


def test_an_upload_reaches_no_log_warning_or_file(tmp_path):
    """A malformed UID and character set make pydicom quote them, where it is allowed to."""
    data = dicom(ct(SpecificCharacterSet="ISO_IR 100")).replace(b"ISO_IR 100", b"Hiddenname")
    data = data.replace(b"1.2.3.4.5\0", b"Hiddenname")
    script = f"""
import logging, sys
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from eriwsta_core.scans import read_scan, to_dicom
logging.basicConfig(level=logging.DEBUG)
scan = read_scan(sys.stdin.buffer.read())
to_dicom(scan.pixels[0], scan)
print(scan, list({{"pydicom", "gdcm", "tifffile", "imagecodecs", "scipy.io"}} & set(sys.modules)))
"""
    run = subprocess.run(
        [sys.executable, "-X", "dev", "-c", script], input=data, capture_output=True, cwd=tmp_path
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout.strip().endswith(b"[]")
    assert b"Hiddenname" not in run.stdout
    assert not list(tmp_path.iterdir())
