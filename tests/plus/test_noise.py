"""Finding the padding and measuring the noise."""

import numpy as np
import pytest
from scipy import ndimage
from skimage.transform import iradon, radon

from eriwsta_core import box_kernel, degrade, gaussian_kernel, motion_kernel, shepp_logan
from eriwsta_core.plus import choose_recipe, find_padding, flat_regions, noise_level, restore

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
    recipe = choose_recipe(ndimage.convolve1d(noise(1), [1.0, 4.0, 1.0], axis=1))
    expected = (4 + 2 * np.cos(np.linspace(0, np.pi, 9))) ** 2 / 18
    np.testing.assert_allclose(np.mean(recipe.spectrum, axis=0), expected, atol=0.3)
    assert "correlated noise" in recipe.describe()


@pytest.mark.parametrize("width", [0.0, 0.7])
def test_the_map_follows_noise_that_varies(width):
    level = np.linspace(10, 40, 160)
    truth = 1000 * ndimage.gaussian_filter(shepp_logan(160), 0.6)
    found = restore(truth + level * noise(1, width)).noise
    assert np.median(np.abs(np.log(found / level))) < 0.1
    assert found[:, 120:].mean() > 2 * found[:, :40].mean()


def test_quiet_air_and_a_loud_body_each_keep_their_level():
    distance = np.hypot(*(np.indices((160, 160)) - 79.5))
    result = restore(np.where(OUTSIDE, -3000, np.where(distance < 45, noise(30), noise(5) - 1000)))
    assert result.recipe.sigma == pytest.approx(30, rel=0.1)
    assert result.noise[distance < 42].mean() == pytest.approx(30, rel=0.1)
    assert np.median(result.noise[(distance > 52) & ~OUTSIDE]) == pytest.approx(5, rel=0.2)
    assert not result.noise[OUTSIDE].any()


def test_thin_lines_are_not_noise():
    lines = 500.0 * (np.arange(160) % 23 == 0)
    assert restore(noise(5) + lines + lines[:, None]).noise.max() < 7


@pytest.mark.parametrize("period", [2.5, 4, 6])
def test_line_pairs_are_not_noise(period):
    truth = np.zeros((160, 160))
    truth[50:90, 60:110] = 100 + 60 * np.sin(2 * np.pi * np.arange(50) / period)
    result = restore(truth + noise(5, 0.5))
    assert result.noise.max() < 8
    assert (result.image - truth)[55:85, 65:105].std() < 4


def test_the_noise_of_real_rays_is_removed_better_with_its_map_than_with_one_level():
    y, x = np.mgrid[-1:1:160j, -1:1:160j]
    body = np.hypot(x / 0.92, y / 0.5) < 1
    truth = body + 0.8 * (np.hypot(np.abs(x) - 0.6, y) < 0.13) + 0.05 * (np.hypot(x, y) < 0.15)
    angles = np.arange(0, 180, 0.75)
    rays = np.exp(radon(truth, angles) / 40) * np.random.default_rng(0).standard_normal((160, len(angles)))
    streaks = iradon(rays, angles, filter_name="cosine")
    noisy = truth + 0.04 * streaks / streaks[body].std()
    result = restore(noisy)
    assert np.sqrt(np.mean(result.noise[body] ** 2)) == pytest.approx(0.04, rel=0.2)
    errors = [(each.image - truth)[body].std() for each in (result, restore(noisy, sigma=0.04))]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("kernel", [None, gaussian_kernel(1)])
def test_a_recipe_restores_each_image_for_its_own_noise(kernel):
    truth = 1000 * ndimage.gaussian_filter(shepp_logan(96), 0.6)
    quiet, loud = (degrade(truth, [[1]] if kernel is None else kernel, sigma) for sigma in (8, 40))
    carried, alone = restore(quiet, kernel, recipe=choose_recipe(loud, kernel)), restore(quiet, kernel)
    assert carried.recipe.sigma == alone.recipe.sigma
    assert (carried.image - truth).std() < 1.15 * (alone.image - truth).std()
