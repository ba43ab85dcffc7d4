"""Masks, thin regions and dense metal: each is restored, or a notice says that it was not."""

import numpy as np
import pytest
from scipy import ndimage

from eriwsta_core import ISTA, choose_recipe, estimate_blur, gaussian_kernel, noise_level, restore, solve
from eriwsta_core.plus.recipe import SATURATED, UNMEASURED

RADIUS = np.hypot(*(np.indices((80, 80)) - 38.0))
TRUTH = np.where(RADIUS < 32, 40.0, -1000)
BLURRED = ndimage.gaussian_filter(TRUTH, 1.3)
NOISE = 20 * np.random.default_rng(0).standard_normal(TRUTH.shape)
SCATTERED = np.random.default_rng(1).random(TRUTH.shape) < 0.03


def hidden(value):
    return np.ma.array(np.where(SCATTERED, value, BLURRED + NOISE), mask=SCATTERED)


@pytest.mark.parametrize(("kernel", "truth"), [(None, BLURRED), (gaussian_kernel(1.3), TRUTH)])
def test_what_a_masked_array_hides_does_not_matter(kernel, truth):
    result = restore(hidden(-9999), kernel)
    np.testing.assert_array_equal(result.with_grain(0.2).image.mask, SCATTERED)
    assert (result.image - truth).std() < 0.6 * (hidden(0) - truth).std()
    assert not result.notices
    again = restore(hidden(np.nan), kernel, recipe=result.recipe)
    np.testing.assert_allclose(again.image.compressed(), result.image.compressed(), atol=0.01)


@pytest.mark.parametrize(("value", "dtype"), [(np.nan, np.float32), (-9999, np.int16)])
def test_a_masked_array_keeps_its_hidden_values_and_its_fill_value(value, dtype):
    image = hidden(value).astype(dtype)
    image.fill_value = -9999
    result = restore(image, grain=0.2).image
    np.testing.assert_array_equal(result.data[SCATTERED], value)
    np.testing.assert_array_equal(result.filled()[SCATTERED], -9999)


@pytest.mark.parametrize("kernel", [None, gaussian_kernel(1.3)])
def test_no_work_is_claimed_on_a_fully_masked_image(kernel):
    result = restore(np.ma.array(BLURRED + NOISE, mask=True), kernel)
    assert result.recipe.summary() == "Found no noise to remove."
    np.testing.assert_array_equal(result.image.data, BLURRED + NOISE)


def test_other_functions_honour_a_mask_or_refuse_it():
    corner = np.ma.masked_equal(np.where(np.tri(80, k=-60), 1e4, BLURRED + NOISE), 1e4)
    corner.data[corner.mask] += 50 * NOISE[corner.mask]
    assert noise_level(corner) == pytest.approx(20, rel=0.1)
    assert estimate_blur(corner) == pytest.approx(1.3, rel=0.15)
    with pytest.raises(ValueError, match="observed has masked values"):
        solve(corner, [[1]], ISTA(1))


@pytest.mark.parametrize("inside", [RADIUS < 8, RADIUS < 17, abs(RADIUS - 28) < 8, abs(RADIUS - 28) < 4])
def test_a_small_or_thin_region_is_denoised(inside):
    result = restore((1000 + NOISE) * inside)
    assert result.image[inside].std() < 0.3 * 20
    assert result.recipe.sigma == pytest.approx(20, rel=0.15)
    assert not result.image[~inside].any()


def test_a_thin_noisy_region_is_not_deblurred_as_a_drawing():
    inside, truth = abs(RADIUS - 28) < 8, np.where(np.arange(80) > 38, 1150.0, 1000) * np.ones((80, 1))
    observed = (ndimage.gaussian_filter(truth, 1) + NOISE) * inside
    result = restore(observed, gaussian_kernel(1))
    assert np.linalg.norm((result.image - truth)[inside]) < 0.7 * np.linalg.norm((observed - truth)[inside])
    assert 0.6 * 20 < result.recipe.sigma < 1.1 * 20  # Stand-ins at the rim make it read low.
    assert not result.notices
    assert restore((1000 + NOISE) * (RADIUS < 4.5), gaussian_kernel(1)).notices == (UNMEASURED,)


@pytest.mark.parametrize(
    "image",
    [
        (1000 + NOISE) * (RADIUS < 4.5),
        (1000 + NOISE) * (abs(RADIUS - 28) < 1),
        np.kron(NOISE[:24, :24], np.ones((6, 6))),
    ],
)
def test_noise_that_cannot_be_measured_is_owned_up_to(image):
    result = restore(image)
    assert result.notices == (UNMEASURED,)
    assert "no noise" not in result.recipe.summary() + result.recipe.describe()
    given = restore(image, sigma=20)
    assert bool(given.notices) != given.residual.any()


@pytest.mark.parametrize("image", [TRUTH, BLURRED, ndimage.gaussian_filter(1.0 * (abs(RADIUS - 28) < 1), 1)])
def test_a_drawing_has_no_noise_and_no_notice(image):
    assert restore(image).recipe.describe() == "Found no noise to remove."


def test_a_recipe_from_a_blank_slice_does_not_leave_a_noisy_one_alone():
    result = restore(NOISE, recipe=choose_recipe(TRUTH, grain=0.1))
    assert result.image.std() < 0.3 * 20
    assert result.recipe.grain == 0.1


def test_tissue_beside_very_dense_metal_improves_and_is_warned_of():
    truth = np.where(RADIUS < 4, 20_000, TRUTH)
    observed = (ndimage.gaussian_filter(truth, 1.3) + 0.6 * NOISE).clip(-1024, 3071).round()
    result, ring = restore(observed, gaussian_kernel(1.3)), (RADIUS > 9) & (RADIUS < 14)
    assert np.linalg.norm((result.image - truth)[ring]) < np.linalg.norm((observed - truth)[ring])
    assert result.notices == (SATURATED,)
