"""`restore` and `wiener` as their callers see them."""

import dataclasses
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle
from skimage.transform import iradon

from eriwsta_core import (
    box_kernel,
    ct_sample,
    degrade,
    disc_kernel,
    gaussian_kernel,
    motion_kernel,
    psnr,
    shepp_logan,
    to_unit_range,
)
from eriwsta_core.plus import choose_recipe, flat_regions, measure, noise_level, restore, wiener
from eriwsta_core.plus.measuring.noise_survey import Survey

BOX = box_kernel(5)
TRUTH = shepp_logan(64)
BLURRED = degrade(TRUTH, BOX, 1e-2)
NOISY = degrade(TRUTH, box_kernel(1), 3e-2)
BOTH = pytest.mark.parametrize(("image", "kernel"), [(NOISY, None), (BLURRED, BOX)], ids=["noisy", "blurred"])
RESTORED = {}


def usual(kernel):
    """The plain restoration of NOISY or of BLURRED, made once."""
    if (noisy := kernel is None) not in RESTORED:
        RESTORED[noisy] = restore(NOISY if noisy else BLURRED, kernel)
    return RESTORED[noisy]


@pytest.mark.parametrize(
    "kernel",
    [BOX, motion_kernel(7, 30)]
    + [
        pytest.param(each, marks=pytest.mark.slow)
        for each in (box_kernel(4), gaussian_kernel(1.2), disc_kernel(2))
    ],
)
def test_deblurring_beats_a_wiener_filter_that_knows_the_truth(kernel):
    for truth, lead in (TRUTH, 2), (to_unit_range(ct_sample("head"))[250:330, 100:180], 0):
        observed = degrade(truth, kernel, 5e-3)
        rival = psnr(wiener(observed, kernel, truth)[0], truth)
        assert psnr(restore(observed, kernel).image, truth) > rival + lead


@pytest.mark.slow
def test_a_large_image_is_tuned_on_a_sample_without_loss():
    truth = shepp_logan(384)
    assert psnr(restore(degrade(truth, BOX, 1e-3), BOX).image, truth) > 60


@pytest.mark.slow
def test_an_image_cropped_after_its_blur_does_not_ring():
    whole, inner = to_unit_range(ct_sample("spine")), np.s_[20:100, 30:110]
    cropped = restore(degrade(whole, BOX, 1e-3)[inner], BOX).image
    mirrored = restore(degrade(whole[inner], BOX, 1e-3), BOX).image
    assert psnr(cropped, whole[inner]) > psnr(mirrored, whole[inner]) - 1.5


def test_entropy_weights_beat_uniform_ones_on_the_phantom():
    entropy, uniform = usual(BOX), restore(BLURRED, BOX, uniform=True)
    assert psnr(entropy.image, TRUTH) > psnr(uniform.image, TRUTH) + 2
    assert "uniform weights" in uniform.recipe.describe()


@pytest.mark.slow
def test_back_projected_noise_is_removed_better_than_by_the_best_tv():
    truth = to_unit_range(ct_sample("head"))[100:260, 100:260]
    sinogram = np.random.default_rng(0).standard_normal((240, 180))
    noise = iradon(sinogram, output_size=160, filter_name="hann", circle=False)
    noisy = truth + 0.01 * noise / noise.std()
    rival = max(psnr(denoise_tv_chambolle(noisy, w, eps=1e-5), truth) for w in np.geomspace(4e-3, 4e-2, 9))
    assert psnr(restore(noisy).image, truth) > rival


@pytest.mark.parametrize(
    "kernel",
    [None, pytest.param(gaussian_kernel(0.7), marks=pytest.mark.slow), BOX],
    ids=["none", "mild", "overstated"],
)
def test_a_real_slice_loses_noise_and_keeps_its_padding_and_means(kernel):
    head = ct_sample("head")[:288, :288]
    result, flat = restore(head, kernel), flat_regions(head)
    assert (result.image[head == -2000] == -2000).all()
    assert noise_level(result.image, where=flat) < (0.7 if kernel is None else 1) * noise_level(head)
    regions, count = ndimage.label(flat)
    assert np.abs(ndimage.mean(result.image - head, regions, range(1, count + 1))).max() < 1
    assert ("sharper than this blur" in result.recipe.describe()) == (kernel is BOX)


@BOTH
def test_given_padding_is_untouched_and_its_values_do_not_matter(image, kernel):
    padding = np.tri(64, k=-40, dtype=bool)
    junk = np.where(padding, np.random.default_rng(1).uniform(-1e4, 1e4, image.shape), image)
    clean, dirty = (restore(each, kernel, padding=padding).image for each in (image, junk))
    np.testing.assert_array_equal(dirty[padding], junk[padding])
    np.testing.assert_allclose(dirty[~padding], clean[~padding], atol=1e-6)


@BOTH
def test_any_units_give_the_same_result(image, kernel):
    plain = usual(kernel)
    for scale, offset in (1e-20, 0), (1e20, -3e20), (2, -1e5):
        moved = restore(image * scale + offset, kernel)
        np.testing.assert_allclose((moved.image - offset) / scale, plain.image, atol=1e-4)
        assert moved.recipe.sigma / scale == pytest.approx(plain.recipe.sigma, rel=1e-5)


@pytest.mark.parametrize("gain", [25, 1e-3, -2])
def test_a_kernel_need_not_sum_to_one(gain):
    assert psnr(restore(gain * BLURRED, gain * BOX).image, TRUTH) == pytest.approx(
        psnr(usual(BOX).image, TRUTH), abs=0.5
    )


def test_a_kernel_that_sums_to_zero_restores_what_it_can():
    kernel = np.array([[0.0, -1, 0], [-1, 4, -1], [0, -1, 0]])
    observed = degrade(TRUTH, kernel, 1e-2)
    explained = ndimage.convolve(restore(observed, kernel).image, kernel, mode="reflect")
    assert (explained - observed).std() < 0.1 * observed.std()


@pytest.mark.parametrize(
    "image",
    [
        np.full((40, 40), 7.5),
        np.zeros((3, 3)),
        shepp_logan(32),
        shepp_logan(200),
        ndimage.gaussian_filter(shepp_logan(128), 1),
        np.add.outer(np.arange(50.0), np.arange(70.0)) / 7,
        np.kron(np.indices((16, 16)).sum(axis=0) % 2, np.ones((4, 4))),
        np.outer(np.sin(np.arange(90) / 5), np.cos(np.arange(90) / 7)),
    ],
)
def test_a_noise_free_image_comes_back_unharmed(image):
    np.testing.assert_allclose(restore(image).image, image, rtol=0, atol=1e-3 * np.ptp(image))


def test_a_noise_free_blur_is_undone():
    assert psnr(restore(degrade(TRUTH, BOX, 0), BOX).image, TRUTH) > 50
    np.testing.assert_allclose(restore(np.full((20, 20), 3.0), BOX).image, 3)
    np.testing.assert_allclose(restore(np.full((20, 20), 3.0), 2 * BOX).image, 1.5)


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 2), (1, 50), (50, 1), (3, 17), (7, 5), (33, 18)])
def test_any_shape_is_restored(shape):
    image = np.random.default_rng(0).normal(10, 1, shape)
    for kernel in None, np.full((min(shape[0], 2), min(shape[1], 3)), 1.0):
        truth = 10 if kernel is None else 10 / kernel.size
        restored = restore(image, kernel).image
        assert restored.shape == shape
        assert np.abs(restored - truth).max() <= np.abs(image - 10).max() * 1.5


@pytest.mark.parametrize("dtype", [">f4", "<f4", ">f8", ">i2", "u1"])
def test_any_array_is_taken_and_none_is_changed(dtype):
    values = np.clip(NOISY * 150 + 50, 0, 255).round()[::-1, :40]
    image = np.asfortranarray(values.astype(dtype).repeat(2, axis=1))[:, ::2]
    image.flags.writeable = False
    restored = restore(image).image
    assert restored.dtype == (np.float32 if "f4" in dtype else np.float64)
    np.testing.assert_allclose(restored, restore(values).image, atol=1e-4)


@BOTH
def test_a_recipe_travels_and_gives_the_same_image(image, kernel):
    before = image.copy()
    result, recipe = restore(image, kernel, None, 1.5), choose_recipe(image, kernel, strength=1.5)
    assert pickle.loads(pickle.dumps(recipe)) == result.recipe
    assert json.loads(json.dumps(dataclasses.asdict(recipe), allow_nan=False))["strength"] == 1.5
    np.testing.assert_array_equal(restore(image, kernel, recipe=recipe).image, result.image)
    np.testing.assert_array_equal(image, before)


@BOTH
def test_strength_leans_either_way_without_tuning_again(image, kernel):
    recipe = choose_recipe(image, kernel, strength=3)
    results = [restore(image, kernel, recipe=recipe, strength=each).image for each in (0, 0.3, 1, 3, 100)]
    np.testing.assert_array_equal(results[2], usual(kernel).image)
    roughness = [np.abs(np.diff(each)).mean() for each in results]
    assert (np.diff(roughness) < 0).all()


def test_a_given_sigma_is_used():
    assert restore(NOISY, sigma=0.05).recipe.sigma == 0.05
    untouched = restore(NOISY, sigma=0)
    np.testing.assert_array_equal(untouched.image, NOISY)
    assert not np.shares_memory(untouched.image, NOISY)
    assert untouched.recipe.describe() == "Found no noise to remove."


@BOTH
def test_progress_rises_to_one_and_can_cancel(image, kernel):
    seen = []
    restore(image, kernel, progress=seen.append)
    steps = np.diff([0, *seen])
    assert seen[-1] == 1
    assert steps.min() >= 0
    assert steps.max() < 0.25

    def cancel(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        restore(image, kernel, progress=cancel)


@pytest.mark.slow
def test_threads_do_not_disturb_each_other():
    images = [degrade(TRUTH, BOX, 1e-2, seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda image: restore(image, BOX).image, images))
    np.testing.assert_array_equal(together, [restore(image, BOX).image for image in images])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": np.zeros((2, 8, 8))}, "2-D.*one slice.*restore_series"),
        ({"image": np.full((8, 8), np.nan)}, "NaN"),
        ({"image": np.array([[-1e308, 1e308]])}, "image.*range"),
        ({"kernel": np.zeros((3, 3))}, "kernel is all zeros"),
        ({"kernel": box_kernel(65)}, "larger than the image"),
        ({"kernel": "box:5"}, "got a str.*parse_kernel"),
        ({"sigma": -1}, "sigma.*-1"),
        ({"strength": np.nan}, "strength.*nan"),
        ({"grain": 1.5}, "grain.*at most 1"),
        ({"strength": 101}, "strength.*at most 100"),
        ({"padding": np.zeros((3, 3), bool)}, r"padding.*\(64, 64\)"),
        ({"padding": np.zeros((64, 64))}, "padding must be a boolean"),
        ({"recipe": {}}, "recipe must be a Recipe"),
        ({"progress": True}, "progress must be a function"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        restore(**{"image": NOISY, **arguments})


def test_a_recipe_refuses_what_it_was_not_chosen_for():
    recipe = choose_recipe(NOISY)
    with pytest.raises(ValueError, match="chosen without a kernel"):
        restore(NOISY, BOX, recipe=recipe)
    with pytest.raises(ValueError, match="recipe fixes sigma"):
        restore(NOISY, sigma=0.1, recipe=recipe)


@pytest.mark.parametrize("gain", [1, 25])
def test_wiener_is_the_best_tikhonov_filter_with_mirrored_borders(gain):
    truth = to_unit_range(ct_sample("spine"))[40:56, 50:70]
    observed = degrade(truth, gain * BOX, gain * 1e-2)
    pixels = np.eye(truth.size).reshape(-1, *truth.shape)
    blur = np.stack([ndimage.convolve(each, gain * BOX, mode="reflect").ravel() for each in pixels], axis=1)
    rough = np.stack([ndimage.laplace(each, mode="reflect").ravel() for each in pixels], axis=1)

    def solved(balance):
        system = blur.T @ blur + balance * rough.T @ rough
        return np.linalg.solve(system, blur.T @ observed.ravel()).reshape(truth.shape)

    image, balance = wiener(observed, gain * BOX, truth)
    np.testing.assert_allclose(image, solved(balance), atol=1e-8)
    assert psnr(image, truth) > max(psnr(solved(balance * factor), truth) for factor in (0.6, 1.6))


@BOTH
def test_grain_leaves_its_share_of_the_noise_and_none_of_the_blur(image, kernel):
    plain = usual(kernel)
    removed = image - (plain.image if kernel is None else ndimage.convolve(plain.image, kernel))
    grainy = restore(image, kernel, recipe=plain.recipe, grain=0.2)
    np.testing.assert_allclose(grainy.image, plain.image + 0.2 * removed, atol=1e-5)
    np.testing.assert_array_equal(plain.with_grain(0.2).image, grainy.image)
    np.testing.assert_allclose(grainy.with_grain(0).image, plain.image, atol=1e-12)
    assert "20% of it in as grain" in grainy.recipe.summary()
    assert grainy.recipe.describe().isascii()


@BOTH
def test_one_measurement_serves_tuning_restoring_and_the_flat_regions(image, kernel, monkeypatch):
    direct, measured = usual(kernel), measure(image, kernel)
    monkeypatch.setattr(Survey, "__init__", None)  # Measuring again would now fail.
    np.testing.assert_array_equal(restore(measured, recipe=choose_recipe(measured)).image, direct.image)
    np.testing.assert_array_equal(measured.flat, direct.flat)
    assert measured.flat.shape == image.shape
    with pytest.raises(ValueError, match="holds its own kernel"):
        restore(measured, BOX)
