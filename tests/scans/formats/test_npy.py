"""NPY arrays give the right values, along the right axis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import npy, pattern

from eriwsta_core.scans import ScanError, open_scan, read_scan

LUMA = [0.299, 0.587, 0.114]
BYTES = pattern(dtype="uint8", high=256)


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


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "axis"),
    [
        ((16, 16, 6), 2),
        ((16, 16, 20), 2),
        ((30, 24, 5), 2),
        ((16, 5, 16), 1),
        ((20, 16, 16), 0),
        ((30, 14, 12), 0),
    ],
)
def test_the_slices_axis_is_found_and_can_be_given(shape, axis, order):
    array = np.asarray(pattern(shape), order=order)
    reader = open_scan(npy(array))
    assert_array_equal(read_scan(npy(array)).pixels, np.moveaxis(array, axis, 0))
    assert bool(reader.notices) == (shape != (20, 16, 16))
    assert reader.axes[0].value == str(axis)
    for choice in reader.axes:
        scan = read_scan(npy(array), axis=choice.value)
        assert_array_equal(scan.pixels, np.moveaxis(array, int(choice.value), 0))
        assert scan.notices == ()


def test_a_last_axis_of_three_is_colour_if_it_can_be():
    colour, hu = pattern((12, 10, 3)) / 2000, pattern((12, 10, 3)) - 1000
    assert_allclose(read_scan(npy(colour)).pixels[0], colour @ LUMA)
    assert_array_equal(read_scan(npy(colour), axis=2).pixels, np.moveaxis(colour, 2, 0))
    assert_array_equal(read_scan(npy(hu)).pixels, np.moveaxis(hu, 2, 0))


def test_an_axis_that_cannot_apply():
    assert "no effect" in read_scan(npy(BYTES), axis=2).notices[0]
    with pytest.raises(ScanError, match="0, 1, 2 or colour"):
        read_scan(npy(BYTES), axis=3)


def test_nans_around_the_field_are_padding_but_those_inside_are_refused():
    image = pattern((20, 20), "float32")
    outside = np.hypot(*np.ogrid[-1:1:20j, -1:1:20j]) > 1
    image[outside] = np.nan
    scan = read_scan(npy(image))
    assert_array_equal(scan.padding[0], outside)
    assert_array_equal(scan.content(), image[~outside])
    assert np.isfinite(scan.pixels).all()
    image[10, 10] = np.nan
    with pytest.raises(ScanError, match="1 NaN"):
        read_scan(npy(image))
