"""The parts of ERIWSTA+ against dense matrices, SciPy and the true error."""

import itertools

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, optimize

from eriwsta_core import box_kernel, degrade, motion_kernel, shepp_logan
from eriwsta_core.compiled import frame_loops as loops
from eriwsta_core.plus import Setting
from eriwsta_core.plus.choosing.sure import Sure
from eriwsta_core.plus.noise import Noise
from eriwsta_core.plus.shrinking import patch_groups as groups
from eriwsta_core.plus.shrinking import tight_frames as frames
from eriwsta_core.plus.shrinking.datafit import DataFit
from eriwsta_core.plus.shrinking.iterations import Solver


def random(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def white(sigma):
    return np.full((9, 9), sigma**2)


def streaks(shape, cell=4, seed=0):
    """Noise with another random level for each direction and cell."""
    grid = (6, *(-(-side // cell) for side in shape))
    return Noise(white(1), np.random.default_rng(seed).uniform(0.3, 2, grid).astype(np.float32), cell)


def matrix(operator, shape):
    return np.stack([operator(each.reshape(shape)).ravel() for each in np.eye(np.prod(shape))], axis=1)


def shrink_window_by_window(image, bands, cell, tau, gamma):
    n = len(bands)
    rows, columns = (np.clip(np.arange(s + n + 1) - n // 2, 0, s - 1) // cell for s in image.shape)
    s = bands.transpose(2, 3, 0, 1)[rows][:, columns]
    padded = np.pad(image.astype(float), n, "symmetric")
    z = fft.dctn(sliding_window_view(padded, (n, n)), axes=(2, 3), norm="ortho") / n
    cross = np.array([[0, 1, 0], [1, 1, 1], [0, 1, 0]])[:, :, None, None] / 5
    cut = s * tau * np.exp(-np.sqrt(ndimage.correlate(z**2, cross)) / (s * gamma))
    cut[:, :, 0, 0] = 0
    windows = fft.idctn(np.sign(z) * np.maximum(np.abs(z) - cut, 0), axes=(2, 3), norm="ortho") / n
    out = np.zeros_like(padded)
    for i, j in np.ndindex(n, n):
        out[i : i + len(z), j : j + z.shape[1]] += windows[:, :, i, j]
    return out[n:-n, n:-n]


def haar_details(image):
    p = np.pad(image, ((0, 1), (0, 1)), "wrap")
    a, b, c, d = p[:-1, :-1], p[:-1, 1:], p[1:, :-1], p[1:, 1:]
    return np.stack([a - b + c - d, a + b - c - d, a - b - c + d]) / 4


def test_decay_is_the_exponential():
    for x in np.linspace(0, 60, 200, dtype=np.float32):
        assert loops.decay(x) == pytest.approx(np.exp(-x), abs=1e-5)


@pytest.mark.parametrize("size", [2, 4, 8])
def test_the_frame_is_tight(size):
    gains = np.abs(fft.fft(frames.filters(size), 64)) ** 2
    np.testing.assert_allclose(gains.sum(axis=0), 1)


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("shape", [(21, 30), (1, 9), (3, 2), (270, 5), (6, 520)])
def test_shrink_matches_thresholding_each_window(size, shape):
    image, noise = random(shape), streaks(shape)
    bands = np.random.default_rng(1).uniform(0.5, 2, (size, size, *noise.levels.shape[1:])) / size
    expected = shrink_window_by_window(image, bands, noise.cell, 1.3, 0.8)
    np.testing.assert_allclose(frames.shrink(image, bands, noise, 1.3, 0.8), expected, atol=2e-5)


def test_band_noise_matches_filtered_noise():
    noise = ndimage.convolve1d(random((400, 400)), [1.0, 2.0, 1.0], axis=1)
    spectrum = np.tile((2 + 2 * np.cos(np.linspace(0, np.pi, 9))) ** 2, (9, 1))
    taps = frames.filters(4)
    measured = [[ndimage.correlate(noise, np.outer(a, b)).std() for b in taps] for a in taps]
    np.testing.assert_allclose(Noise(spectrum).in_bands(taps)[..., 0, 0], measured, rtol=0.03)


def test_a_draw_has_the_covariance_of_its_model():
    levels = np.array([0.2, 3, 0.2, 0.2], np.float32)
    noise = Noise(np.outer(*[np.cos(np.linspace(0, np.pi / 2, 9)) ** 2] * 2), levels[:, None, None])
    patches = sliding_window_view(noise.draw((300, 300)), (3, 3)).reshape(-1, 9)
    expected = np.tensordot(levels, noise.covariances(3), 1)
    np.testing.assert_allclose(np.cov(patches.T), expected, atol=0.05 * expected.max())
    assert expected[4, 2] > expected[4, 0] + 0.2 * expected.max()  # Streaks run along one diagonal.


@pytest.mark.parametrize("shape", [(13, 18), (2, 7)])
def test_groups_match_a_dense_wiener_filter(shape):
    observed, noise = 3 * random(shape), streaks(shape)
    pilot = ndimage.gaussian_filter(observed, 0.7)
    noisy, clean = (sliding_window_view(np.pad(x, 10, "symmetric"), (6, 6)) for x in (observed, pilot))
    sums, weights = np.zeros((2, shape[0] + 20, shape[1] + 20))
    window, tied = np.outer(np.kaiser(6, 3), np.kaiser(6, 3)), np.zeros(sums.shape, bool)
    for top, left in itertools.product(*(range(4, side + 11, 4) for side in shape)):
        near = [(top + y, left + x) for y in range(-4, 5) for x in range(-4, 5)]
        gaps = np.array([((clean[at] - clean[top, left]) ** 2).sum() for at in near])
        order = np.argsort(gaps)
        x, z = (np.array([each[near[k]].ravel() for k in order[:32]], float) for each in (clean, noisy))
        covariance = np.tensordot(noise.at(top - 7, left - 7), noise.covariances(6), 1)
        signal = (x - x.mean()).T @ (x - x.mean()) / 32
        filtered = z.mean() + (z - z.mean()) @ np.linalg.solve(signal + covariance, signal)
        for k, patch in zip(order[:32], filtered, strict=True):
            place = tuple(slice(corner, corner + 6) for corner in near[k])
            sums[place] += window * patch.reshape(6, 6)
            weights[place] += window
        # Mirror images are equally near, and either may be the last one in.
        tied[top - 4 : top + 10, left - 4 : left + 10] |= np.isclose(*gaps[order[31:33]], rtol=1e-5)
    inner = np.s_[10:-10, 10:-10]
    errors = np.abs(groups.filter_groups(observed, pilot, noise) - sums[inner] / weights[inner])
    assert errors[~tied[inner]].max(initial=0) < 1e-3
    assert errors.max() < 0.1


def test_the_haar_synthesis_is_the_adjoint_of_the_analysis():
    x, y = random((7, 10)), random((7, 10), seed=1)
    mirrored_x, mirrored_y = (np.pad(each, ((0, 7), (0, 10)), "symmetric") for each in (x, y))
    expected = (haar_details(mirrored_x) * haar_details(mirrored_y)).sum() / 4
    assert (frames.HaarDual(np.ones(x.shape)).update(x, 1e9, 1e9) * y).sum() == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    "kernel", [box_kernel(3), box_kernel(2), motion_kernel(4, 30), np.array([[0.6, 0.3, 0.1]])]
)
def test_the_data_step_solves_the_normal_equations(kernel):
    shape, rho = (9, 12), (0.1 / 0.5) ** 2
    b, v = random(shape), random(shape, seed=1)
    blur = matrix(lambda x: ndimage.convolve(x, kernel, mode="reflect"), shape)
    expected = np.linalg.solve(blur.T @ blur + rho * np.eye(b.size), blur.T @ b.ravel() + rho * v.ravel())
    step = DataFit(kernel, shape, white(0.1)).towards(b, conjugate_steps=40)
    np.testing.assert_allclose(step(v, 0.5).ravel(), expected, atol=1e-3)


@pytest.mark.parametrize("kernel", [box_kernel(3), np.array([[0.6, 0.3, 0.1]])])
def test_haar_admm_with_uniform_weights_minimises_its_convex_cost(kernel):
    shape, sigma = (6, 7), 0.1
    observed = degrade(np.tri(*shape), kernel, sigma).astype(np.float32)
    setting = Setting(frame=2, tau=1.0, gamma=None, iterations=600, level=0.2)
    weight = sigma**2 * setting.tau / (2 * setting.level)
    blur = matrix(lambda x: ndimage.convolve(x, kernel, mode="reflect"), shape)
    details = matrix(lambda x: haar_details(np.pad(x, ((0, 6), (0, 7)), "symmetric")), shape)

    def cost(x):
        misfit, z = blur @ x - observed.ravel(), (details @ x).reshape(3, -1)
        length = np.sqrt((z**2).sum(axis=0) + 1e-10)
        slope = blur.T @ misfit + weight / 4 * details.T @ (z / length).ravel()
        return misfit @ misfit / 2 + weight / 4 * length.sum(), slope

    best = optimize.minimize(cost, observed.ravel().astype(float), jac=True, method="BFGS")
    ours = Solver(kernel, shape, Noise(white(sigma))).run(observed, setting)
    assert cost(ours.ravel())[0] == pytest.approx(best.fun, rel=1e-3)


@pytest.mark.parametrize("correlated", [False, True])
def test_sure_estimates_the_true_error(correlated):
    truth, noise, spectrum = shepp_logan(160), 0.05 * random((160, 160), seed=3), white(0.05)
    if correlated:
        noise = ndimage.convolve1d(noise, [0.25, 0.5, 0.25], axis=0)
        spectrum = spectrum * np.cos(np.linspace(0, np.pi / 2, 9))[:, None] ** 4
    observed = (truth + noise).astype(np.float32)
    solver = Solver(None, truth.shape, Noise(spectrum))
    sure, energy = Sure(solver, observed, np.ones(truth.shape, bool)), float((noise**2).sum())
    for level in (0.02, 0.05, 0.2):
        setting = Setting(frame=4, tau=1.2, gamma=1.2, iterations=4, level=level)
        error = ((solver.run(observed, setting) - truth) ** 2).sum()
        assert sure.trial(setting).risk - energy == pytest.approx(error, abs=0.07 * energy)
