"""TIFF stacks, with what ImageJ, OME and tifffile say of them."""

import io

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import pattern, tiff, written

from eriwsta_core.scans import ScanError, SeveralSeries, open_scan, read_scan

LUMA = [0.299, 0.587, 0.114]
BYTES = pattern(dtype="uint8", high=256)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "int32", "float32", "float64"])
@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    "options", [{}, {"compression": "lzw", "predictor": True}, {"tile": (16, 16), "bigtiff": True}]
)
def test_tiff_pages(dtype, byteorder, options):
    stack = (pattern((3, 12, 10), high=700) / 3).astype(dtype)
    pixels = read_scan(tiff(stack, byteorder=byteorder, **options)).pixels
    assert_array_equal(pixels, stack)
    assert pixels.dtype == np.dtype("float64" if dtype == "float64" else "float32")


def test_tiff_with_separate_colour_planes():
    colour = pattern((3, 12, 10), "uint16")
    scan = read_scan(tiff(colour, photometric="rgb", planarconfig="separate"), axis="colour")
    assert_allclose(scan.pixels[0], np.moveaxis(colour, 0, -1) @ LUMA, rtol=1e-6)


@pytest.mark.parametrize("imagej", [False, True])
def test_tiff_stack_that_describes_only_its_first_page(imagej):
    stack = pattern((5, 12, 10), "uint16")
    assert_array_equal(read_scan(tiff(stack, imagej=imagej, truncate=True)).pixels, stack)


def test_tiff_thumbnail_is_left_out_and_min_is_white_is_marked():
    def write(file):
        with tifffile.TiffWriter(file) as writer:
            writer.write(BYTES, photometric="miniswhite")
            writer.write(BYTES[::2, ::2], subfiletype=1)

    scan = read_scan(written(write))
    assert_array_equal(scan.pixels, [BYTES])
    assert scan.inverted


def imagej(stored, text, **options):
    return tiff(stored, description=f"ImageJ=1.54f\n{text}", metadata=None, resolutionunit=1, **options)


def test_imagej_signed_values_and_pixel_size():
    hu = pattern() - 1000
    text = "cf=0\nc0=-32768.0\nc1=1.0\nvunit=HU\nunit=mm\nmin=32608.0\nmax=33008.0\n"
    scan = read_scan(imagej((hu + 32768.0).astype("u2"), text, resolution=(2, 4), byteorder=">"))
    assert_array_equal(scan.pixels[0], hu)
    assert (scan.units, scan.spacing, scan.window) == ("HU", (0.25, 0.5), (-160, 240))


@pytest.mark.parametrize(("unit", "size"), [("micron", 5e-4), ("\\u00B5m", 5e-4), ("cm", 5), ("pixel", None)])
def test_imagej_lengths(unit, size):
    scan = read_scan(imagej(BYTES, f"unit={unit}\nvunit=Gray Value\n", resolution=(2, 2)))
    assert (scan.spacing, scan.units) == (size and pytest.approx((size, size)), "")


def test_imagej_curves_are_applied_or_named():
    stored = BYTES.astype(float)
    assert_allclose(
        read_scan(imagej(BYTES, "cf=1\nc0=1\nc1=2\nc2=0.5\n")).pixels[0], 1 + 2 * stored + stored**2 / 2
    )
    scan = read_scan(imagej(BYTES, "cf=7\nc0=1\nc1=2\nvunit=OD\n"))
    assert_array_equal(scan.pixels[0], stored)
    assert (scan.units, "not a polynomial" in scan.notices[0]) == ("", True)


def test_a_resolution_of_zero_does_not_lose_the_calibration():
    file = io.BytesIO(imagej(BYTES, "cf=0\nc0=-5\nc1=1\nunit=mm\n"))
    with tifffile.TiffFile(file, mode="r+") as opened:
        opened.pages[0].tags["XResolution"].overwrite((0, 0))
    assert_array_equal(read_scan(file).pixels[0], BYTES - 5.0)


def test_other_spacings():
    ome = {
        "axes": "ZYX",
        "PhysicalSizeX": 20,
        "PhysicalSizeY": 10,
        "PhysicalSizeZ": 0.5,
        "PhysicalSizeZUnit": "mm",
    }
    reader = open_scan(tiff(pattern((5, 12, 10)), ome=True, metadata=ome))
    assert (*reader.spacing, reader.slice_spacing) == pytest.approx((0.01, 0.02, 0.5))
    assert read_scan(tiff(BYTES, resolution=(20, 20), resolutionunit="centimeter")).spacing == (0.5, 0.5)
    assert read_scan(tiff(BYTES, resolution=(300, 300), resolutionunit="inch")).spacing is None


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("ZCYX", {"imagej": True}),
        ("ZCYX", {"imagej": True, "truncate": True}),
        ("TCYX", {"imagej": True}),
        ("TZYX", {"imagej": True}),
        ("CZYX", {"ome": True}),
        ("ZCYX", {"ome": True, "compression": "zlib"}),
        ("CZYX", {}),
    ],
)
def test_channels_and_times_are_choices(axes, options):
    parts = pattern((2, 3, 12, 10), "uint16")
    data = tiff(parts if axes[1] == "Z" else parts.swapaxes(0, 1), metadata={"axes": axes}, **options)
    with pytest.raises(SeveralSeries, match=r"(channel|time) 2, 3 slices") as caught:
        read_scan(data)
    assert_array_equal([read_scan(data, series=each.value).pixels for each in caught.value.choices], parts)


def test_pages_appended_one_by_one_are_one_stack():
    def write(file):
        with tifffile.TiffWriter(file) as writer:
            for page in stack:
                writer.write(page)

    stack = pattern((3, 12, 10))
    assert_array_equal(read_scan(written(write)).pixels, stack)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("count", [3, 4])
def test_three_or_four_slices_that_tifffile_marked_as_colour(count, dtype):
    stack = pattern((count, 12, 10), dtype, high=200)
    scan = read_scan(tiff(stack, photometric="rgb", planarconfig="separate"))
    assert_array_equal(scan.pixels, stack)
    assert "--axis colour" in scan.notices[0]


@pytest.mark.parametrize(("shape", "photometric"), [((12, 12, 3), "rgb"), ((12, 12, 5), "minisblack")])
def test_an_array_with_its_slices_last(shape, photometric):
    array = pattern(shape, "float32") - 1000
    assert_array_equal(read_scan(tiff(array, photometric=photometric)).pixels, np.moveaxis(array, 2, 0))


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd", "jpeg"])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 16)}])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_short_strip_or_tile_is_refused(compression, layout, share):
    file = io.BytesIO(tiff(pattern((40, 36), "uint8", high=256), compression=compression, **layout))
    assert read_scan(file).pixels.shape == (1, 40, 36)
    with tifffile.TiffFile(file, mode="r+") as opened:
        page = opened.pages[0]
        first, *others = page.databytecounts
        page.tags["TileByteCounts" if page.is_tiled else "StripByteCounts"].overwrite(
            [int(first * share), *others]
        )
    with pytest.raises(ScanError, match="truncated"):
        read_scan(file)


@pytest.mark.parametrize(
    ("shape", "axes", "across"), [((30, 24, 5), None, 2), ((12, 10, 9), "YXZ", 2), ((30, 24, 5), "ZYX", 0)]
)
def test_an_oblong_array_is_cut_along_its_named_or_thin_axis(shape, axes, across):
    array = pattern(shape)
    data = written(lambda file: tifffile.imwrite(file, array, metadata={"axes": axes} if axes else {}))
    assert_array_equal(read_scan(data).pixels, np.moveaxis(array, across, 0))
