"""PNG, JPEG and BMP files give the right values, and TIFF files that hold pictures do too."""

import io

import imagecodecs
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps
from scan_makers import pattern, picture, tiff

from eriwsta_core.scans import read_scan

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


@pytest.mark.parametrize("mode", ["L", "P", "RGB"])
def test_bmp(mode):
    assert_array_equal(read_scan(picture(Image.fromarray(BYTES).convert(mode), "BMP")).pixels, [BYTES])
