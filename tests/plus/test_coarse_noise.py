"""Noise whose grains are wider than the pixels, and the specks that any noise can leave."""

import numpy as np
import pytest
from scipy import ndimage

from eriwsta_core import choose_recipe, gaussian_kernel, restore
from eriwsta_core.plus.scales import resize
from eriwsta_core.plus.shrinking.tight_frames import without_dots


def grain(side, cut, seed=0):
    """Noise of deviation 1 with a CT's ramp, and nothing above `cut` cycles a pixel."""
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    gain = np.sqrt(frequency) * np.cos(np.pi / 2 * np.minimum(frequency / cut, 1))
    noise = np.fft.irfft2(np.fft.rfft2(np.random.default_rng(seed).standard_normal((side, side))) * gain)
    return noise / noise.std()


def body(side):
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    image = np.where(np.hypot(x, 1.1 * y) < 0.85, 40.0, -1000) + 100 * (np.hypot(x - 0.3, y) < 0.25)
    return ndimage.gaussian_filter(image, 0.8)


def enlarge(image, factor, order):
    return ndimage.zoom(image, factor, order=order, mode="reflect", grid_mode=True)


def test_resizing_samples_a_slow_wave_anew():
    def wave(rows, columns):
        return np.outer(*(np.cos(3 * np.pi * (np.arange(side) + 0.5) / side) for side in (rows, columns)))

    np.testing.assert_allclose(resize(wave(40, 31), (17, 31)), wave(17, 31), atol=1e-12)
    np.testing.assert_allclose(resize(wave(17, 12), (40, 31)), wave(40, 31), atol=1e-12)


@pytest.mark.parametrize("cut", [0.12, 0.22, 0.32])
def test_water_loses_its_noise_and_keeps_its_bead(cut):
    distance = np.hypot(*(np.indices((160, 160)) - 50))
    bead = 160 * np.exp(-((distance * cut / 0.45) ** 2) / 2)
    result = restore(np.rint(bead + 20 * grain(160, cut)))
    water = result.image[8:-8, 8:-8][distance[8:-8, 8:-8] > 2 / cut]
    assert water.std() < 0.15 * 20
    assert np.abs(water).max() < 0.8 * 20
    assert result.image[50, 50] > 2 * 20
    assert result.noise.mean() == pytest.approx(20, rel=0.12)
    assert result.flat.mean() > 0.3
    assert "coarse noise" in result.recipe.describe()


@pytest.mark.parametrize(("factor", "order"), [(2, 3), (4, 3), (3, 1), (3, 0), ((3, 1), 3)])
def test_an_enlarged_image_is_restored_nearly_as_well_as_before_enlarging(factor, order):
    truth = body(56)
    noisy = truth + 25 * np.random.default_rng(0).standard_normal(truth.shape)
    first = enlarge(restore(noisy).image - truth, factor, order)
    after = restore(enlarge(noisy, factor, order)).image - enlarge(truth, factor, order)
    assert after.std() < 1.3 * first.std()


def test_the_scale_is_found_anew_in_each_image():
    fine, coarse = 20 * grain(96, 0.7), 20 * grain(96, 0.2)
    recipe = choose_recipe(fine)
    carried = restore(coarse, recipe=recipe)
    assert recipe.scale == (1, 1)
    assert min(carried.recipe.scale) > 2
    assert carried.image.std() < 0.2 * 20


def test_a_given_sigma_is_removed_at_the_scale_of_the_noise():
    assert restore(20 * grain(96, 0.2), sigma=20).image.std() < 0.2 * 20


def test_deblurring_removes_coarse_noise_too():
    truth = body(128)
    observed = ndimage.gaussian_filter(truth, 2) + 20 * grain(128, 0.15)
    error = restore(observed, gaussian_kernel(2)).image - truth
    assert error[ndimage.minimum_filter(np.abs(truth - 40) < 1, 9)].std() < 0.4 * 20
    assert error.std() < 0.6 * (observed - truth).std()


def test_a_smooth_pattern_is_not_taken_for_coarse_noise():
    waves = np.outer(np.sin(np.arange(240) / 4), np.cos(np.arange(240) / 5))
    np.testing.assert_allclose(restore(waves).image, waves, atol=2e-3)


def test_noise_with_long_tails_leaves_no_dots():
    noise = np.random.default_rng(0).standard_t(5, (96, 96)).clip(-6, 6)
    inner = restore(noise).image[1:-1, 1:-1]  # At the border, the mirror makes two of an outlier.
    assert np.abs(inner).max() < noise.std()


def test_only_a_pixel_or_two_within_reach_of_the_noise_is_a_dot():
    image = np.zeros((12, 20))
    image[3, 3], image[3, 9], image[8, 2:12] = -3, 9, 3
    image[2:5, 14:17] = np.outer([1, 2, 1], [1, 2, 1])
    image[0, 6] = image[6, 16:18] = -2
    expected = np.where(image < 0, 0, image)
    expected[8, [2, 11]] = 0  # A line loses its last pixels.
    np.testing.assert_array_equal(without_dots(image, np.ones(image.shape)), expected)
