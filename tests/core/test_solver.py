"""The five methods and their loop, against reference figures, PyLops and optimality conditions."""

import dataclasses
import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylops.optimization.sparsity import fista, ista
from scipy import ndimage, optimize, special

import eriwsta_core as ec
from eriwsta_core import solver
from eriwsta_core.shrinkage import keep_largest, response

ROOT = Path(__file__).parents[2]
KERNEL = ec.box_kernel(5)
TRUTH = ec.shepp_logan(64)
OBSERVED = ec.degrade(TRUTH, KERNEL)
FIVE = ec.tuned_methods(pixels=TRUTH.size)
each_method = pytest.mark.parametrize("method", FIVE, ids=lambda method: method.name)


def image_of(method, **options):
    return ec.solve(OBSERVED, KERNEL, method, 40, **options).image


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("sigma", "start", "expected"),
    [
        (1e-2, 0.029741, [0.022673, 0.023513, 0.023513, 0.023019, 0.030630]),
        (1e-3, 0.023557, [0.012917, 0.012453, 0.012453, 0.012298, 0.015614]),
    ],
)
def test_reference_maes_from_an_independent_implementation(sigma, start, expected, dtype):
    truth = ec.shepp_logan(256).astype(dtype)
    observed = ec.degrade(truth, KERNEL, sigma, seed=0)
    for method, final in zip(ec.paper_methods(sigma), expected, strict=True):
        solution = ec.solve(observed, KERNEL, method, truth=truth)
        assert solution.image.dtype == dtype
        assert solution.cost.shape == solution.mae.shape == (101,)
        assert solution.mae[[0, -1]] == pytest.approx([start, final], abs=1e-6)


@pytest.mark.parametrize(
    ("peer", "wavelet", "iterations"), [(ista, "haar", 50), (ista, "db2", 50), (fista, "haar", 12)]
)
def test_agrees_with_pylops(peer, wavelet, iterations):
    def blur(flat):
        return ndimage.convolve(flat.reshape(TRUTH.shape), KERNEL, mode="reflect").ravel()

    basis = pylops.signalprocessing.DWT2D(TRUTH.shape, wavelet=wavelet, level=2)
    operator = pylops.FunctionOperator(blur, blur, TRUTH.size) * basis.H
    start = basis @ OBSERVED.ravel()
    x = peer(operator, OBSERVED.ravel(), x0=start, niter=iterations, eps=2e-3, alpha=1.0, tol=-1)[0]
    ours = ec.solve(OBSERVED, KERNEL, ec.ISTA(1e-3), iterations, wavelet=wavelet, accelerate=peer is fista)
    np.testing.assert_allclose(ours.image.ravel(), basis.H @ x, atol=1e-11)


@given(st.integers(0, 10**6), st.floats(0.2, 5))
def test_entropy_weights_minimise_on_the_simplex(seed, gamma):
    magnitude, method = np.random.default_rng(seed).random(6), ec.ERIWSTA(1, gamma)
    best = optimize.minimize(
        lambda w: w @ magnitude + gamma * special.xlogy(w, w).sum(),
        np.full(6, 1 / 6),
        method="SLSQP",
        bounds=[(1e-12, 1)] * 6,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    np.testing.assert_allclose(method.weights(magnitude), best.x, atol=1e-5)
    assert method.penalty(magnitude) == pytest.approx(best.fun + gamma * np.log(6), abs=1e-8)


@each_method
def test_weights_are_the_penaltys_derivative_and_it_starts_from_zero(method):
    magnitude = np.random.default_rng(0).uniform(0.01, 0.2, 8)
    slopes = [
        (method.penalty(magnitude + h) - method.penalty(magnitude - h)) / 2e-7 for h in 1e-7 * np.eye(8)
    ]
    np.testing.assert_allclose(method.weights(magnitude), slopes, rtol=1e-5)
    assert method.penalty(np.zeros(8)) == 0


@each_method
def test_cost_is_the_misfit_plus_the_penalty(method):
    solution = ec.solve(OBSERVED, KERNEL, method, 5, TRUTH)
    misfit = np.sum((ndimage.uniform_filter(solution.image, 5) - OBSERVED) ** 2) / 2
    assert solution.cost[-1] == pytest.approx(
        misfit + method.beta * method.penalty(abs(solution.coefficients))
    )
    assert solution.mae[-1] == pytest.approx(np.abs(solution.image - TRUTH).mean())
    assert solution.psnr == pytest.approx(-10 * np.log10(np.mean((solution.image - TRUTH) ** 2)))


@given(st.integers(0, 10**6), st.sampled_from(FIVE), st.booleans(), st.sampled_from(["haar", "sym4"]))
def test_cost_never_rises_for_any_size_kernel_or_momentum(seed, method, accelerate, wavelet):
    rng = np.random.default_rng(seed)
    kernel, observed = rng.random(rng.integers(1, 7, 2)), rng.random(rng.integers(7, 30, 2))
    method = dataclasses.replace(method, beta=method.beta * 10 ** rng.uniform(-2, 2))
    cost = ec.solve(observed, kernel, method, 30, wavelet=wavelet, accelerate=accelerate).cost
    assert cost.min() >= 0
    assert np.diff(cost).max() <= 1e-10 * cost[0]


@each_method
def test_converges_to_a_stationary_point_with_a_lopsided_kernel(method):
    kernel, truth = np.array([[0.7, 0.1], [0.05, 0.15]]), ec.shepp_logan(16)[:15, 1:14]
    observed, basis = ec.degrade(truth, kernel), ec.Wavelet("haar", 2, truth.shape)
    solution = ec.solve(observed, kernel, method, 1500, accelerate=True)
    units = np.eye(truth.size).reshape(-1, *truth.shape)
    matrix = np.array([ndimage.convolve(basis.synthesise(unit), kernel).ravel() for unit in units]).T
    x, limit = solution.coefficients.ravel(), method.beta * solution.weights.ravel()
    gradient = matrix.T @ (matrix @ x - observed.ravel())
    np.testing.assert_allclose(gradient[x != 0], -(limit * np.sign(x))[x != 0], atol=1e-7)
    assert (np.abs(gradient) <= limit + 1e-7)[x == 0].all()


@each_method
def test_momentum_lowers_the_cost_sooner(method):
    plain, quick = (ec.solve(OBSERVED, KERNEL, method, 30, accelerate=on).cost[-1] for on in (False, True))
    assert quick < plain


@pytest.mark.parametrize("kernel", [ec.box_kernel(4), np.array([[0, 0, 0.1, 0.2, 0.7]])])
def test_lopsided_kernels_leave_no_shift(kernel):
    truth = np.zeros((31, 37))
    truth[12:18, 15:20] = 1
    image = ec.solve(ec.degrade(truth, kernel, 0), kernel, ec.ISTA(1e-4), 300, accelerate=True).image
    assert ndimage.center_of_mass(image) == pytest.approx((14.5, 17), abs=0.02)


@pytest.mark.parametrize(
    ("method", "limit"),
    [
        (ec.ERIWSTA(1e-3 * TRUTH.size, 1e10), ec.ISTA(1e-3)),
        (ec.WLP(1e-3, 1e-3, 1), ec.ISTA(1e-3)),
        (ec.WLP(1e-5, 1e-3, 1e-10), ec.IRL1(1e-5, 1e-3)),
    ],
)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-4)])
def test_limits(method, limit, dtype, tolerance):
    ours, other = (ec.solve(OBSERVED.astype(dtype), KERNEL, each, 30) for each in (method, limit))
    np.testing.assert_allclose(ours.image, other.image, atol=10 * tolerance)
    np.testing.assert_allclose(ours.cost, other.cost, rtol=tolerance)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", ec.METHODS.values())
def test_finite_over_twenty_decades(kind, dtype):
    for values in itertools.product(np.logspace(-10, 10, 6), repeat=len(kind.search)):
        solution = ec.solve(OBSERVED.astype(dtype), KERNEL, kind(*values), 4, TRUTH)
        assert all(np.isfinite(part).all() for part in (solution.image, solution.weights, solution.cost))
        assert solution.cost.min() >= 0
        if kind is ec.ERIWSTA:
            assert solution.weights.sum(dtype=float) == pytest.approx(1, abs=1e-6)


def test_a_caller_can_watch_and_stop():
    steps = []
    stopped = ec.solve(
        OBSERVED, KERNEL, FIVE[-1], truth=TRUTH, callback=lambda s: steps.append(s) or s.iteration == 7
    )
    assert (stopped.iterations, len(stopped.cost)) == (7, 8)
    assert [step.mae for step in steps] == stopped.mae.tolist()
    np.testing.assert_array_equal(steps[3].image, ec.solve(OBSERVED, KERNEL, FIVE[-1], 3).image)


@pytest.mark.parametrize("accelerate", [False, True])
def test_without_history_the_result_is_the_same(accelerate):
    whole, brief = (
        ec.solve(OBSERVED, KERNEL, FIVE[-1], 9, TRUTH, accelerate=accelerate, history=h)
        for h in (True, False)
    )
    assert (brief.mae[-1], brief.cost[-1]) == (whole.mae[-1], whole.cost[-1])


@pytest.mark.parametrize("accelerate", [False, True])
def test_bursts_change_nothing_and_a_checkpoint_can_stop_them(accelerate, monkeypatch):
    run = partial(ec.solve, OBSERVED, KERNEL, FIVE[-1], 60, TRUTH, accelerate=accelerate)
    seen, whole = [], run()
    monkeypatch.setattr(solver, "BURST", 7 * 1.5 * TRUTH.size)
    broken = run(checkpoint=lambda cost, mae: seen.append((cost.size, mae[-1])))
    np.testing.assert_array_equal(broken.image, whole.image)
    assert seen == [(count, whole.mae[count - 1]) for count in (*range(7, 61, 7), 61)]
    assert run(checkpoint=lambda cost, _: cost.size > 10).cost.tolist() == whole.cost[:14].tolist()


@each_method
@pytest.mark.parametrize("accelerate", [False, True])
def test_a_subclass_runs_as_written_through_the_same_loop(method, accelerate):
    kind = type(method)

    class Doubled(kind):
        def weights(self, magnitude):
            assert magnitude.shape == TRUTH.shape
            return 2 * super().weights(magnitude)

        def penalty(self, magnitude):
            return 2 * super().penalty(magnitude)

    halved = Doubled(**dataclasses.asdict(method) | {"beta": method.beta / 2})
    ours, compiled = (ec.solve(OBSERVED, KERNEL, m, 20, accelerate=accelerate) for m in (halved, method))
    np.testing.assert_allclose(ours.image, compiled.image, atol=1e-8)
    np.testing.assert_allclose(ours.cost, compiled.cost, rtol=1e-9)
    np.testing.assert_allclose(ours.weights, 2 * compiled.weights, rtol=1e-5, atol=1e-12)


def test_start_and_missing_truth():
    np.testing.assert_allclose(ec.solve(OBSERVED, KERNEL, FIVE[0], 0, start=TRUTH).image, TRUTH, atol=1e-12)
    zero = ec.solve(OBSERVED, KERNEL, FIVE[0], 0, start="zero")
    assert zero.cost.tolist() == pytest.approx([np.sum(OBSERVED**2) / 2])
    assert (zero.mae, zero.psnr, zero.ssim, zero.sparsity) == (None, None, None, 1)


@pytest.mark.parametrize("form", [">f8", "fortran", "read-only", "list"])
def test_any_array_layout_is_solved_and_left_unchanged(form):
    array = OBSERVED.astype(">f8" if form == ">f8" else float, order="F" if form == "fortran" else "C")
    array.flags.writeable = form != "read-only"
    solution = ec.solve(array.tolist() if form == "list" else array, KERNEL, FIVE[0], 40)
    np.testing.assert_array_equal(solution.image, image_of(FIVE[0]))
    np.testing.assert_array_equal(array, OBSERVED)


def test_integers_become_float64_and_a_single_row_is_an_image():
    image = ec.solve(np.arange(9, dtype=np.uint8)[None], [[1]], ec.ISTA(0), 2).image
    assert image.dtype == np.float64
    np.testing.assert_allclose(image, [range(9)], atol=1e-12)


def test_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(5) as threads:
        np.testing.assert_array_equal(list(threads.map(image_of, FIVE * 2)), list(map(image_of, FIVE * 2)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"observed": np.where(TRUTH > 0.9, np.nan, 0)}, "observed .* NaN at row"),
        ({"observed": np.full((8, 8), np.inf)}, "infinity"),
        ({"observed": np.zeros((4, 64, 64))}, r"2-D .* \(4, 64, 64\)"),
        ({"observed": np.zeros((0, 3))}, "not empty"),
        ({"observed": OBSERVED * 1j}, "real numbers"),
        ({"observed": [[1, 2], [3]]}, "rows of one length"),
        ({"truth": TRUTH[1:]}, r"truth must have shape \(64, 64\)"),
        ({"kernel": np.ones((65, 3))}, "larger than the image"),
        ({"kernel": np.zeros((3, 3))}, "all zeros"),
        ({"kernel": None}, "kernel must be a 2-D array of real numbers, got a None"),
        ({"kernel": np.full((3, 3), 1e-200)}, "kernel's values"),
        ({"method": "ISTA"}, "must be a Method"),
        ({"iterations": -1}, "iterations .* -1"),
        ({"iterations": 2.5}, "whole number"),
        ({"start": "random"}, "'observed' or 'zero'"),
        ({"wavelet": "bior2.2"}, "biorthogonal"),
        ({"wavelet": "dmey"}, "roughly orthogonal"),
        ({"wavelet": "morl"}, "not a discrete"),
        ({"levels": 7}, "levels.* from 1 to 6, got 7"),
        ({"observed": OBSERVED.astype("f4"), "method": ec.NW4(1, 1e-30, 1)}, "overflows float32"),
        ({"observed": OBSERVED.astype("f4"), "method": ec.ERIWSTA(1e60, 1e-3)}, "overflows float32"),
    ],
)
def test_bad_arguments_name_their_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        ec.solve(**{"observed": OBSERVED, "kernel": KERNEL, "method": FIVE[0], **change})


@pytest.mark.parametrize(
    ("kind", "values", "cause"),
    [
        (ec.ISTA, [-1], "beta .* at least 0, got -1"),
        (ec.ISTA, ["1"], "beta"),
        (ec.ERIWSTA, [1, 0], "gamma .* above 0"),
        (ec.IRL1, [1, np.nan], "delta"),
        (ec.WLP, [1, 1, 1.5], "p .* at most 1"),
        (ec.NW4, [np.inf, 1, 1], "beta"),
    ],
)
def test_bad_parameters_name_their_cause(kind, values, cause):
    with pytest.raises(ValueError, match=cause):
        kind(*values)


def test_the_teaching_curves_match_the_methods():
    magnitudes, method = np.linspace(1e-9, 1, 2001), ec.IRL1(0.01, 0.1)
    threshold, penalty, kept = response(method, magnitudes, np.zeros(3))
    np.testing.assert_allclose(penalty, 0.01 * np.log1p(magnitudes / 0.1), atol=1e-6)
    assert (threshold[-1], kept[0], kept[-1]) == pytest.approx((0.01 / 1.1, 0, 1 - 0.01 / 1.1))
    assert keep_largest(np.array([[1, -5], [3, 2]]), 0.5).tolist() == [[0, -5], [3, 0]]


def test_it_runs_where_nothing_is_writable():
    code = """
import tempfile
def refuse(*_, **__): raise PermissionError
tempfile.TemporaryFile = refuse
import eriwsta_core as ec
print(ec.degrade([[2.0, 4.0]], [[0.5, 0.5]], sigma=0).tolist())"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"[[3.0, 4.0]]"


def test_the_library_imports_no_dashboard():
    code = "import sys, eriwsta_core.cli; print({'streamlit', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"
