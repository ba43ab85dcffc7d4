"""Finding the blur, and undoing it where the image is clipped or cropped."""

import numpy as np
import pytest
from scipy import ndimage

from eriwsta_core import (
    box_kernel,
    choose_recipe,
    degrade,
    estimate_blur,
    gaussian_kernel,
    motion_kernel,
    psf_kernel,
    restore,
    shepp_logan,
)

Y, X = np.indices((96, 96)) - 47.5
RADIUS = np.hypot(X, 1.15 * Y)
DISC = np.where(RADIUS < 34, 40.0, -1000.0)
SKULL = np.where((RADIUS > 27) & (RADIUS < 31), 900, DISC)
NOISE = np.random.default_rng(0).standard_normal(DISC.shape)
BELL = gaussian_kernel(1.2)


def slowly(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("width", [0.7, 1.2, 2.0, 3.0])
def test_the_width_of_a_known_blur_is_found_in_any_units(width):
    observed = ndimage.gaussian_filter(DISC, width) + 10 * NOISE
    assert 0.9 * width < estimate_blur(observed) < 1.02 * width
    assert estimate_blur(5 - 1e-3 * observed) == pytest.approx(estimate_blur(observed), rel=1e-3)


def test_a_thin_wall_reads_narrow_rather_than_wide():
    assert 1.0 < estimate_blur(ndimage.gaussian_filter(SKULL, 1.5) + 10 * NOISE) < 1.5


def test_the_step_to_padding_is_not_taken_for_an_edge():
    observed = np.where(np.hypot(X, Y) > 47, -3000, ndimage.gaussian_filter(DISC, 1.5) + 10 * NOISE)
    assert estimate_blur(observed) == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize(
    "image",
    [NOISE, ndimage.gaussian_filter(NOISE, 2), X, 0 * X, np.sin(X / 6), NOISE[:1, :1], (RADIUS < 40) * NOISE],
)
def test_an_image_without_edges_gets_a_message(image):
    with pytest.raises(ValueError, match="no clear edge"):
        estimate_blur(image)


@pytest.mark.parametrize(
    ("truth", "true", "stated", "warned"),
    [
        (DISC, BELL, gaussian_kernel(1.6), True),
        slowly(DISC, BELL, motion_kernel(11, 30), True),
        (DISC, BELL, BELL, False),
        (SKULL, gaussian_kernel(2), gaussian_kernel(2), False),
        slowly(DISC, motion_kernel(9, 30), motion_kernel(9, 30), False),
    ],
)
def test_only_an_overstated_blur_is_warned_of(truth, true, stated, warned):
    recipe = choose_recipe(degrade(truth, true, 10), stated)
    assert ("edges show only" in recipe.describe()) == warned == bool(recipe.notices)


def test_a_measured_spot_becomes_its_kernel():
    point = np.zeros((40, 50))
    point[12, 31] = 2e4
    kernel = psf_kernel(ndimage.gaussian_filter(point, (1.0, 1.6)) - 1000 + NOISE[:40, :50])
    offsets = np.indices(kernel.shape) - np.reshape(kernel.shape, (2, 1, 1)) // 2
    assert kernel.sum() == pytest.approx(1)
    np.testing.assert_allclose((offsets * kernel).sum(axis=(1, 2)), 0, atol=0.02)
    np.testing.assert_allclose((offsets**2 * kernel).sum(axis=(1, 2)) ** 0.5, (1.0, 1.6), rtol=0.03)


@pytest.mark.parametrize("kernel", [BELL, box_kernel(9), motion_kernel(9, 30)])
@pytest.mark.parametrize("scale", [1, 255])
def test_a_kernel_given_as_a_spot_blurs_as_it_did(kernel, scale):
    blurred = ndimage.convolve(DISC, psf_kernel(scale * kernel))
    np.testing.assert_allclose(blurred, ndimage.convolve(DISC, kernel), atol=1)


@pytest.mark.parametrize("image", [NOISE, 0 * NOISE, shepp_logan(128), DISC + NOISE])
def test_what_is_no_spot_is_refused(image):
    with pytest.raises(ValueError, match="one bright spot"):
        psf_kernel(image)


@pytest.mark.parametrize("kernel", [BELL, slowly(box_kernel(5))])
def test_saturated_metal_does_not_spoil_the_tissue_beside_it(kernel):
    distance = np.hypot(X - 4.5, Y + 2.5)
    truth, beside = np.where(distance < 5, 12_000, DISC), (distance > 7) & (distance < 16)
    whole = degrade(truth, kernel, 10)
    clipped = np.clip(whole, -1024, 3071).round()
    errors = [rms((each - truth)[beside]) for each in (restore(clipped, kernel).image, clipped)]
    assert errors[0] < 0.8 * errors[1]
    assert errors[0] < rms((restore(whole, kernel).image - truth)[beside]) + 10  # Within the noise of it.


def test_a_picture_saved_in_a_window_improves_and_stays_in_it():
    def window(image):
        return np.clip((image + 160) / 400 * 255, 0, 255).round()

    truth = DISC + 150 * (np.hypot(X - 12, Y) < 8) + 400 * (np.hypot(X + 12, Y) < 6)
    observed = window(degrade(truth, BELL, 5))
    restored = restore(observed, BELL).image
    assert (restored.min(), restored.max()) == (0, 255)
    after, before = (each - window(truth) for each in (restored, observed))
    assert rms(after) < rms(before)
    inside = ~ndimage.maximum_filter((observed == 0) | (observed == 255), 3)
    assert rms(after[inside]) < 0.8 * rms(before[inside])


@pytest.mark.parametrize("kernel", [BELL, box_kernel(4), slowly(box_kernel(5)), slowly(motion_kernel(9, 30))])
def test_the_border_of_a_cropped_image_improves(kernel):
    truth, crop = ndimage.gaussian_filter(SKULL, 0.6), np.s_[22:80, 10:66]
    observed, rim = (
        degrade(truth, kernel, 10)[crop],
        np.pad(np.zeros((46, 44), bool), 6, constant_values=True),
    )
    before, after = ((each - truth[crop])[rim] for each in (observed, restore(observed, kernel).image))
    assert rms(after) < 0.7 * rms(before)
