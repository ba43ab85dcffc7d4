"""The projector and FBP, against scikit-image, analytic line integrals and dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.transform import iradon, radon

import eriwsta_core as ec
from eriwsta_core.phantom import ELLIPSES
from eriwsta_core.presets import VIEW_NOISES, VIEWS
from eriwsta_core.problems import pose
from eriwsta_core.samples import IMAGES

ANGLES = np.array([0, 90, 45, 135, 180, -17.3, 3, 61.8, 100, 211, 300.5, 719])


def distance(ours, other):
    return np.linalg.norm(ours - other) / np.linalg.norm(other)


def line_integrals(size, angles, offsets):
    """Of the phantom's ellipses, in pixels, along rays that pass `offsets` from the axis of rotation."""
    scale, axis = (size - 1) / 2, size // 2 - (size - 1) / 2
    theta, total = np.radians(angles)[:, None], 0
    for value, a, b, x, y, tilt in ELLIPSES:
        t = offsets / scale - (x - axis / scale) * np.cos(theta) - (y + axis / scale) * np.sin(theta)
        reach = np.hypot(a * np.cos(theta - np.radians(tilt)), b * np.sin(theta - np.radians(tilt))) ** 2
        total = total + 2 * value * a * b * np.sqrt(np.maximum(reach - t**2, 0)) / reach
    return scale * total


def random_projector(rng, largest):
    bins = int(rng.integers(1, 2 * largest))
    angles = rng.choice([*ANGLES, *rng.uniform(-400, 400, 12)], rng.integers(1, 9))
    return ec.Projector(rng.integers(1, largest, 2), angles, rng.uniform(0, bins - 1), bins=bins)


@pytest.mark.parametrize("size", [128, 191])
def test_agrees_with_radon(size):
    phantom = ec.shepp_logan(size)
    assert distance(ec.Projector(size, ANGLES).forward(phantom), radon(phantom, ANGLES).T) < 0.007
    filled = ec.sample_truth("spine")
    expected = radon(filled, ANGLES, circle=False).T
    assert distance(ec.Projector(128, ANGLES, bins=expected.shape[1]).forward(filled), expected) < 0.004


@pytest.mark.parametrize(("size", "centre"), [(256, 140), (255, 131.25), (256, 148.6)])
def test_agrees_with_the_phantoms_line_integrals_about_any_centre(size, centre):
    sinogram = ec.Projector(size, ANGLES, centre, bins=280).forward(ec.shepp_logan(size))
    exact, *moved = (line_integrals(size, ANGLES, np.arange(280) - centre + by) for by in (0, -0.25, 0.25))
    assert distance(sinogram, exact) < 0.025  # Most of it is the phantom's own jagged pixels.
    assert all(distance(sinogram, exact) < distance(sinogram, other) for other in moved)


@given(st.integers(0, 10**6))
def test_the_adjoint_is_exact(seed):
    rng = np.random.default_rng(seed)
    projector = random_projector(rng, 40)
    x, y = rng.normal(size=projector.shape), rng.normal(size=(projector.angles.size, projector.bins))
    assert np.vdot(projector.forward(x), y) == pytest.approx(np.vdot(x, projector.adjoint(y)), abs=1e-11)


@given(st.integers(0, 10**6))
def test_the_weighted_step_is_safe_and_its_adjoint_exact(seed):
    projector = random_projector(np.random.default_rng(seed), 12)
    problem = pose(np.zeros((projector.angles.size, projector.bins)), projector)
    matrix, transpose = (
        np.empty((problem.start.size, problem.b.size)),
        np.empty((problem.b.size, problem.start.size)),
    )
    for linear, rows in zip(problem.operator, (matrix, transpose), strict=True):
        for unit, row in zip(np.eye(len(rows)), rows, strict=True):
            linear.apply(unit, row)
    np.testing.assert_allclose(matrix.T, transpose, atol=1e-12)
    assert 0.9 < np.linalg.norm(matrix, 2) ** 2 <= problem.lipschitz


def test_fbp_is_iradons():
    phantom, angles = ec.shepp_logan(128), np.arange(90) * 2.0
    sinogram = radon(phantom, angles)
    expected = iradon(sinogram, angles, filter_name="hann")
    assert ec.mae(ec.Projector(128, angles).fbp(sinogram.T), expected) < 0.002


@pytest.mark.parametrize(
    ("angles", "centre"),
    [(np.arange(0, 360, 2), 70), (np.r_[0:60:0.5, 60:180:2], 70), (np.arange(180)[::-1], 75.4)],
    ids=["a whole turn", "uneven", "off centre"],
)
def test_fbp_takes_any_angles_and_centre(angles, centre):
    phantom, projector = ec.shepp_logan(128), ec.Projector(128, angles, centre, bins=144)
    image = projector.fbp(projector.forward(phantom))
    assert ec.mae(image, phantom) < 0.031
    assert image[60:68, 60:68].mean() == pytest.approx(phantom[60:68, 60:68].mean(), rel=0.02)


@pytest.mark.parametrize("size", [64, 65])
def test_simulated_rays_follow_the_object_and_not_the_solvers_grid(size):
    rows, columns = np.mgrid[: 3 * size, : 3 * size]
    disc = np.hypot(rows - (3 * (size // 2) + 1) + 15, columns - (3 * (size // 2) + 1) - 24) <= 45
    sinogram, projector, truth = ec.few_views(disc, size, views=7, arc=140, noise=0)
    theta = np.radians(np.arange(7) * 20.0)[:, None, None]
    t = (np.arange(projector.bins) - projector.centre)[:, None] + np.linspace(-0.45, 0.45, 10)
    chords = 2 * np.sqrt(np.maximum(15**2 - (t - 8 * np.cos(theta) - 5 * np.sin(theta)) ** 2, 0)).mean(axis=2)
    assert distance(sinogram, chords) < 0.005 < distance(projector.forward(truth), chords) < 0.02
    np.testing.assert_array_equal(truth, ec.views_truth(disc, size))


def test_simulated_noise_is_seeded_and_any_shape_is_seen_whole():
    image = np.ones((50, 200), np.float32)
    clean, noisy, again = (ec.few_views(image, 40, noise=noise, seed=3) for noise in (0, 0.1, 0.1))
    assert (clean.truth.shape, noisy.sinogram.dtype) == ((10, 40), np.float32)
    np.testing.assert_allclose(clean.sinogram.sum(axis=1), 400, rtol=2e-3)
    np.testing.assert_array_equal(noisy.sinogram, again.sinogram)
    assert np.std(noisy.sinogram - clean.sinogram) == pytest.approx(0.1 * clean.sinogram.max(), rel=0.05)


@pytest.mark.parametrize("accelerate", [False, True])
def test_every_method_starts_from_fbp_and_its_cost_never_rises(accelerate):
    sinogram, projector, truth = ec.few_views(ec.shepp_logan(192), 64, 16)
    for method in ec.tuned_view_methods(pixels=truth.size):
        solution = ec.solve(sinogram, projector, method, 40, truth, accelerate=accelerate)
        assert solution.mae[-1] < solution.mae[0] == pytest.approx(ec.mae(projector.fbp(sinogram), truth))
        assert np.diff(solution.cost).max() <= 1e-12 * solution.cost[0]


def test_a_hundred_iterations_are_enough():
    sinogram, projector, _ = ec.few_views(ec.shepp_logan(192), 64, 24)
    cost = ec.solve(sinogram, projector, ec.ISTA(1e-2), 1000, accelerate=True).cost
    assert cost[100] < 1.002 * cost[-1]


def test_tune_works_from_its_default_ranges():
    scan = ec.few_views(ec.shepp_logan(144), 48, 12)
    surface = ec.sweep(*scan, ec.ISTA(1), {"beta": np.logspace(-8, 2, 21)}, accelerate=True)
    best = ec.tune(*scan, ec.ISTA(1), budget=14, accelerate=True).mae
    assert best < min(1.002 * surface.min(), ec.mae(scan.projector.fbp(scan.sinogram), scan.truth))


def test_the_stored_presets_are_whole_and_a_sample_recomputes():
    cases = [(image, views, noise) for image in IMAGES for views in VIEWS for noise in VIEW_NOISES]
    assert {tuple(m.name for m in ec.tuned_view_methods(*case)) for case in cases} == {tuple(ec.METHODS)}
    scan = ec.few_views(ec.shepp_logan(384).astype(np.float32), views=16, noise=1e-2)
    stored = ec.tuned_view_methods("phantom", 20, 6e-3)[0]
    ours = ec.solve(*scan[:2], stored, truth=scan.truth, accelerate=True).mae[-1]
    assert ec.tune(*scan, stored, budget=14, accelerate=True).mae == pytest.approx(ours, rel=5e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ec.Projector(0, [0]), "size .* at least 1"),
        (lambda: ec.Projector((4, 4, 4), [0]), "rows and columns"),
        (lambda: ec.Projector(8, []), "angles"),
        (lambda: ec.Projector(8, 60), "list of"),
        (lambda: ec.Projector(8, [0, np.nan]), "finite"),
        (lambda: ec.Projector(8, [0], -2), "centre, in bins from the first"),
        (lambda: ec.Projector(8, [0]).forward(np.ones((8, 9))), r"shape \(8, 8\)"),
        (lambda: ec.solve(np.ones((8, 2)), ec.Projector(8, [0, 9]), ec.ISTA(1)), "transpose it"),
        (lambda: ec.few_views(np.ones((8, 8)), arc=0), "arc"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_angles_that_look_like_radians_get_a_warning(recwarn):
    for degrees in (np.arange(90) * 2.0, [0.5], [0, 1, 2, 3], np.linspace(88, 92, 9)):
        ec.Projector(8, degrees)
    assert not recwarn
    for radians in (np.radians(np.arange(90) * 2), np.linspace(-np.pi, np.pi, 7)):
        with pytest.warns(UserWarning, match=r"np\.degrees") as caught:
            ec.Projector(8, radians)
        assert caught[0].filename == __file__
