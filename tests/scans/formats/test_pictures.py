"""PNG, JPEG, TIFF, NPY and MATLAB files give the right values."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from scan_makers import mat, npy, pattern, picture, tiff, written

from eriwsta_core.scans import ScanError, SeveralSeries, read_scan

LUMA = [0.299, 0.587, 0.114]
BYTES = pattern(dtype="uint8", high=256)


@pytest.mark.parametrize("image", [BYTES, pattern(dtype="uint16", high=2**16)])
def test_grey_png(image):
    scan = read_scan(picture(image))
    assert_array_equal(scan.pixels, [image])
    assert (scan.units, scan.spacing, scan.notices) == ("", None, ())


@pytest.mark.parametrize(
    "encode", [imagecodecs.png_encode, lambda a: tiff(a, photometric="rgb", compression="lzw")]
)
@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("bits", [8, 16])
def test_colour_keeps_its_depth(encode, channels, bits):
    colour = pattern((12, 10, channels), f"uint{bits}", high=2**bits)
    scan = read_scan(encode(colour))
    assert_allclose(scan.pixels[0], colour[..., :3] @ LUMA, rtol=1e-6)
    assert "grey" in scan.notices[-1]
    assert ("alpha" in " ".join(scan.notices)) == (channels == 4)


def test_16_bit_grey_with_alpha():
    image = pattern((12, 10, 2), "uint16", high=2**16)
    assert_array_equal(read_scan(imagecodecs.png_encode(image)).pixels[0], image[..., 0])


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_a_palette_is_applied(format):
    colours = pattern((256, 3), "uint8", seed=1, high=256)
    image = Image.fromarray(BYTES)
    image.putpalette(colours.tobytes())
    assert_allclose(read_scan(picture(image, format)).pixels[0], colours[BYTES] @ LUMA, rtol=1e-6)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(format, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    stored = Image.open(io.BytesIO(picture(BYTES, format))).copy()
    stored.getexif()[0x0112] = orientation
    assert_array_equal(
        read_scan(picture(BYTES, format, exif=exif)).pixels[0], ImageOps.exif_transpose(stored)
    )


@pytest.mark.parametrize("mode", ["RGB", "CMYK"])
def test_colour_jpeg(mode):
    image = Image.new("RGB", (16, 8), (200, 100, 50)).convert(mode)
    assert_allclose(read_scan(picture(image, "JPEG", quality=98, progressive=True)).pixels, 124.2, atol=1.5)


def test_16_bit_jpeg():
    image = pattern(dtype="uint16", high=2**16)
    assert_array_equal(
        read_scan(imagecodecs.jpeg8_encode(image, lossless=True, bitspersample=16)).pixels[0], image
    )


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


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [">i2", "<f2", ">f8", "bool"])
@pytest.mark.parametrize("shape", [(12, 10), (12, 10, 1), (3, 12, 10), (3, 1, 12, 10)])
def test_npy(order, dtype, shape):
    array = pattern(shape, dtype, high=3)
    pixels = read_scan(npy(np.asarray(array, order=order))).pixels
    assert_array_equal(pixels, array.reshape(-1, 12, 10))
    assert pixels.dtype == np.float32
    assert pixels.flags.c_contiguous


def test_float64_is_kept_where_one_slice_needs_it():
    stack = np.stack([pattern(dtype="int64"), pattern(dtype="int64") + 2**30 + 1])
    assert_array_equal(read_scan(npy(stack)).pixels, stack)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{"a": 1}]), "pickled"),
        (np.ones((5, 5), complex), "complex"),
        (np.full((5, 5), "a"), "text"),
        (np.ones(5), r"shape \(5,\)"),
        (np.ones((0, 5)), r"shape \(0, 5\)"),
        (np.ones((2, 2, 5, 5)), "not an image"),
        (np.array([[1, np.nan], [np.inf, 2]]), "2 NaN or infinite values"),
    ],
)
def test_arrays_that_are_not_images(array, cause):
    with pytest.raises(ScanError, match=cause):
        read_scan(npy(array))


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
