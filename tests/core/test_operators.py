"""The blur, the kernels, the wavelets and the phantom, against SciPy, PyWavelets and dense matrices."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import metrics

import eriwsta_core as ec

sides = st.integers(1, 24)
seeds = st.integers(0, 2**32 - 1)


def random_kernel(rng, shape):
    size = [rng.integers(1, side + 1) for side in shape]
    kernel = rng.normal(size=size) if rng.random() < 0.7 else np.outer(*(rng.random(n) for n in size))
    kernel[rng.random(size) < rng.choice([0, 0.4])] = 0
    kernel.flat[0] += not kernel.any()
    return kernel


def dense(operator, shape):
    return np.array([operator(pixel.reshape(shape)).ravel() for pixel in np.eye(np.prod(shape))]).T


@given(sides, sides, seeds)
def test_blur_is_scipys_convolution_and_passes_the_dot_test(rows, columns, seed):
    rng = np.random.default_rng(seed)
    kernel, (x, y) = random_kernel(rng, (rows, columns)), rng.normal(size=(2, rows, columns))
    blur = ec.Blur(kernel, x.shape)
    np.testing.assert_allclose(blur.forward(x), ndimage.convolve(x, kernel, mode="reflect"), atol=1e-11)
    assert np.vdot(blur.forward(x), y) == pytest.approx(np.vdot(x, blur.adjoint(y)), abs=1e-9)


@given(st.integers(1, 10), st.integers(1, 10), seeds)
def test_lipschitz_bound_is_never_below_the_largest_eigenvalue(rows, columns, seed):
    blur = ec.Blur(random_kernel(np.random.default_rng(seed), (rows, columns)), (rows, columns))
    assert blur.lipschitz >= np.linalg.norm(dense(blur.forward, blur.shape), 2) ** 2 * (1 - 1e-12)


@pytest.mark.parametrize("kernel", [ec.box_kernel(4), ec.motion_kernel(7, 30), np.array([[0.7, 0.2, 0.1]])])
def test_lipschitz_bound_is_tight_for_lopsided_blurs(kernel):
    blur = ec.Blur(kernel, (20, 23))
    assert 1 - 1e-12 <= blur.lipschitz / np.linalg.norm(dense(blur.forward, blur.shape), 2) ** 2 < 1.05


@pytest.mark.parametrize("kernel", [ec.box_kernel(5), ec.gaussian_kernel(1.3), ec.disc_kernel(2.5)])
def test_lipschitz_is_exactly_one_for_symmetric_blurs(kernel):
    assert ec.Blur(kernel, (32, 32)).lipschitz == 1


@pytest.mark.parametrize(
    "text", ["box:5", "gaussian:1.2", "gaussian:1mm", "disc:2.5", "motion:9", "motion:8:35"]
)
def test_kernels_sum_to_one_and_are_centred(text):
    kernel = ec.parse_kernel(text, spacing=(0.5, 0.8))
    assert kernel.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(kernel) == pytest.approx([side // 2 for side in kernel.shape])


def test_kernel_shapes():
    image = np.random.default_rng(0).random((40, 40))
    blurred = ec.degrade(image, ec.parse_kernel("gaussian:0.6mm", (0.5, 0.3)), sigma=0)
    np.testing.assert_allclose(blurred, ndimage.gaussian_filter(image, (1.2, 2.0)))
    np.testing.assert_allclose(ec.motion_kernel(5), np.full((1, 5), 0.2))
    np.testing.assert_allclose(ec.motion_kernel(5, 90), np.full((5, 1), 0.2))
    rising = ec.motion_kernel(9, 45)
    assert rising[1, -2] > rising[1, 1] == 0
    assert 1 / ec.disc_kernel(6).max() == pytest.approx(np.pi * 36, rel=0.01)
    assert ec.parse_kernel(" None ") is None


@pytest.mark.parametrize(
    "text", ["", "box", "box:0", "box:2.5", "box:1e9", "gaussian:-1", "disc:nan", "star:3"]
)
def test_bad_blur_texts_are_refused(text):
    with pytest.raises(ValueError, match="must be"):
        ec.parse_kernel(text)


def test_noise_is_seeded_and_added_after_the_blur():
    truth, kernel = ec.shepp_logan(32), ec.box_kernel(3)
    noise = 0.1 * np.random.default_rng(7).standard_normal(truth.shape)
    np.testing.assert_allclose(ec.degrade(truth, kernel, 0.1, 7), ndimage.uniform_filter(truth, 3) + noise)


@pytest.mark.parametrize(
    ("name", "levels"), [("haar", 1), ("haar", 2), ("haar", 5), ("db4", 2), ("coif1", 2)]
)
def test_wavelet_agrees_with_pywavelets(name, levels):
    image = np.random.default_rng(0).normal(size=(32, 64))
    expected, _ = pywt.coeffs_to_array(pywt.wavedec2(image, name, "periodization", levels))
    np.testing.assert_allclose(ec.Wavelet(name, levels, image.shape).analyse(image), expected, atol=1e-12)


@given(
    st.integers(5, 40), st.integers(5, 40), st.sampled_from(["haar", "db3", "sym8"]), st.integers(1, 3), seeds
)
def test_wavelet_is_orthonormal_at_any_size(rows, columns, name, levels, seed):
    x, y = np.random.default_rng(seed).normal(size=(2, rows, columns))
    basis = ec.Wavelet(name, levels, x.shape)
    np.testing.assert_allclose(basis.synthesise(basis.analyse(x)), x, atol=1e-9)
    assert np.vdot(basis.synthesise(x), y) == pytest.approx(np.vdot(x, basis.analyse(y)), abs=1e-9)


def test_phantom():
    phantom = ec.shepp_logan(256)
    assert phantom.sum() == pytest.approx(8044)
    assert set(np.unique(phantom)) == {0, 0.1, 0.2, 0.3, 0.4, 1}
    assert (phantom[83, 128], phantom[172, 128]) == (0.3, 0.2)  # The large bright ellipse is at the top.


def test_real_slices_are_in_hu_and_never_enlarged():
    assert 20 < np.median(ec.ct_sample("head")[300:340, 200:300]) < 45  # Brain.
    assert [ec.sample_truth(name, 256).shape for name in ("head", "spine")] == [(256, 256), (128, 128)]
    head = ec.sample_truth("head", 512)
    assert (head.min(), head.max()) == (0, 1)
    np.testing.assert_allclose(
        ec.sample_truth("head", 256), head.reshape(256, 2, 256, 2).mean((1, 3)), atol=1e-6
    )


def test_a_scan_as_truth_has_black_padding_and_is_the_right_way_round():
    pixels = np.array([[[9000.0, 10.0, 20.0, 30.0]]])
    scan = ec.Scan(pixels, padding=pixels == 9000, inverted=True)
    np.testing.assert_allclose(ec.scan_truth(scan), [[0, 1, 0.5, 0]])


def test_metrics_agree_with_scikit_image():
    truth = 3 * ec.shepp_logan(64)
    image = ec.degrade(truth, ec.box_kernel(3))
    assert ec.psnr(image, truth) == pytest.approx(metrics.peak_signal_noise_ratio(truth, image, data_range=3))
    assert ec.ssim(image, truth) == pytest.approx(metrics.structural_similarity(truth, image, data_range=3))
    assert ec.psnr(truth, truth) == np.inf
    assert ec.entropy(np.array([0.25, 0.25, 0, 0.25, 0.25])) == pytest.approx(np.log(4))
