"""Finding the padding and measuring the noise."""

import numpy as np
import pytest
from scipy import ndimage

from eriwsta_core import box_kernel, degrade, gaussian_kernel, motion_kernel, shepp_logan
from eriwsta_core.plus import choose_recipe, find_padding, flat_regions, noise_level

OUTSIDE = np.hypot(*(np.indices((160, 160)) - 79.5)) > 79.6


def noise(sigma, width=0.0):
    grain = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((160, 160)), width)
    return sigma * grain / grain.std()


@pytest.mark.parametrize("value", [-1500, 5000])
def test_padding_is_found_to_its_thinnest_ends(value):
    image = np.where(OUTSIDE, value, noise(5).round())
    np.testing.assert_array_equal(find_padding(image), OUTSIDE)


def test_given_padding_is_added_and_left_out_of_the_noise():
    image = np.where(OUTSIDE, noise(0.5), noise(5))
    np.testing.assert_array_equal(find_padding(image, OUTSIDE), OUTSIDE)
    assert not flat_regions(image, OUTSIDE)[OUTSIDE].any()
    assert noise_level(image, OUTSIDE) == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("width", [0.0, 0.8])
def test_noise_is_measured_past_edges_padding_and_clipped_air(width):
    image = np.where(OUTSIDE, -1500, np.maximum(1000 * shepp_logan(160) + noise(5, width), 0))
    assert noise_level(image) == pytest.approx(5, rel=0.1)


def test_the_body_is_measured_rather_than_quieter_air():
    body = np.hypot(*(np.indices((160, 160)) - 79.5)) < 55
    assert noise_level(np.where(body, noise(6), noise(4) - 1000)) == pytest.approx(6, rel=0.1)


def test_a_slope_is_not_noise():
    assert noise_level(noise(2) + 3 * np.arange(160)) == pytest.approx(2, rel=0.05)


def test_the_same_regions_can_be_measured_in_another_image():
    image = 1000 * shepp_logan(160) + noise(5)
    regions = flat_regions(image)
    assert noise_level(image, where=regions) == noise_level(image)
    assert noise_level(image * 1e-20, where=regions) * 1e20 == pytest.approx(noise_level(image))
    assert noise_level(image, where=np.zeros_like(regions)) == 0


@pytest.mark.parametrize("kernel", [box_kernel(5), gaussian_kernel(0.5), motion_kernel(7, 30)])
def test_noise_added_after_a_blur_is_measured_as_white(kernel):
    recipe = choose_recipe(degrade(shepp_logan(96), kernel, 3e-3), kernel)
    assert recipe.sigma == pytest.approx(3e-3, rel=0.12)
    assert "white noise" in recipe.describe()
    assert recipe.undone == 1


def test_the_spectrum_follows_the_direction_of_the_grain():
    recipe = choose_recipe(ndimage.convolve1d(noise(1), [1.0, 2.0, 1.0], axis=1))
    expected = (2 + 2 * np.cos(np.linspace(0, np.pi, 9))) ** 2 / 6
    np.testing.assert_allclose(np.mean(recipe.spectrum, axis=0), expected, atol=0.3)
    assert "correlated noise" in recipe.describe()
