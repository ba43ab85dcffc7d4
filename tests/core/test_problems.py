"""Other people's operators in solve, sweep and tune."""

import pickle

import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylops.optimization.sparsity import ista
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import eriwsta_core as ec
from eriwsta_core.problems import pose

TRUTH = ec.shepp_logan(16)
MATRIX = np.random.default_rng(0).normal(size=(150, TRUTH.size))
DATA = MATRIX @ TRUTH.ravel()
SMOOTH = pylops.signalprocessing.Convolve2D(TRUTH.shape, ec.box_kernel(3), offset=(1, 1))


def scipys(matvec=MATRIX.dot, rmatvec=MATRIX.T.dot):
    return LinearOperator(MATRIX.shape, matvec, rmatvec, dtype=float)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_blur_is_its_kernel(dtype):
    kernel, method = ec.motion_kernel(5, 30), ec.ERIWSTA(1, 0.1)
    observed = ec.degrade(TRUTH.astype(dtype), kernel)
    by_keyword = ec.solve(observed=observed, kernel=kernel, method=method).image
    np.testing.assert_array_equal(ec.solve(observed, ec.Blur(kernel, TRUTH.shape), method).image, by_keyword)


def test_agrees_with_pylops_on_its_own_operator():
    observed, basis = SMOOTH @ TRUTH, pylops.signalprocessing.DWT2D(TRUTH.shape, wavelet="haar", level=2)
    step = 1 / pose(observed, SMOOTH).lipschitz
    x = ista(SMOOTH * basis.H, observed.ravel(), niter=30, eps=2e-3, alpha=step, tol=-1)[0]
    ours = ec.solve(observed, SMOOTH, ec.ISTA(1e-3), 30, start="zero")
    np.testing.assert_allclose(ours.image.ravel(), basis.H @ x, atol=1e-11)


@pytest.mark.parametrize("operator", [scipys(), sparse.csr_array(MATRIX), pylops.MatrixMult(MATRIX)])
def test_a_sparse_image_is_recovered_from_fewer_measurements_than_pixels(operator):
    coefficients = np.zeros(TRUTH.size)
    coefficients[::17] = 1
    image = ec.Wavelet("haar", 2, TRUTH.shape).synthesise(coefficients.reshape(TRUTH.shape))
    solution = ec.solve(MATRIX @ image.ravel(), operator, ec.ISTA(0.5), 500, accelerate=True, shape=(16, 16))
    np.testing.assert_allclose(solution.image, image, atol=0.01)


@given(st.integers(0, 10**6), st.sampled_from(ec.tuned_methods(pixels=48)), st.booleans())
def test_the_step_is_safe_at_any_scale(seed, method, accelerate):
    rng = np.random.default_rng(seed)
    matrix = (rng.normal(size=(rng.integers(1, 90), 48)) + rng.choice([0, 1])) * 10 ** rng.uniform(-6, 6)
    observed, operator = matrix @ rng.random(48), aslinearoperator(matrix)
    assert 0.99 < pose(observed, operator, (6, 8)).lipschitz / np.linalg.norm(matrix, 2) ** 2 < 1.11
    cost = ec.solve(observed, operator, method, 20, accelerate=accelerate, shape=(6, 8)).cost
    assert np.diff(cost).max() <= 1e-10 * cost[0] + 1e-20 * observed @ observed


def test_the_search_follows_the_operators_scale():
    observed = SMOOTH @ TRUTH + 0.02 * np.random.default_rng(0).normal(size=TRUTH.shape)
    plain, scaled = (
        ec.tune(gain * observed, gain * SMOOTH, TRUTH, ec.ISTA(1), budget=10, iterations=30)
        for gain in (1, 1e7)
    )
    assert scaled.mae == pytest.approx(plain.mae, rel=1e-3)
    assert scaled.method.beta == pytest.approx(1e14 * plain.method.beta, rel=0.01)
    surface = ec.sweep(observed, SMOOTH, TRUTH, ec.ISTA(1), {"beta": [plain.method.beta]}, iterations=30)
    assert surface.tolist() == [plain.mae]


def test_an_operator_may_work_in_place():
    def halve(values):
        values *= 0.5
        return values

    solution = ec.solve(
        TRUTH / 2, LinearOperator((256, 256), halve, halve, dtype=float), ec.ISTA(0), truth=TRUTH
    )
    assert solution.mae.max() < 1e-12


@pytest.mark.parametrize("operator", [ec.box_kernel(3), ec.Projector(16, range(16))])
def test_a_posed_problem_can_go_to_another_process(operator):
    copy = pickle.loads(pickle.dumps(pose(TRUTH, operator)))
    assert ec.solve(copy.b, copy, ec.ISTA(0), 3).cost[-1] == ec.solve(TRUTH, operator, ec.ISTA(0), 3).cost[-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shape": None}, r"pass shape=\(rows, columns\)"),
        ({"shape": (16, 15)}, r"must have shape \(150, 240\).* it has shape \(150, 256\)"),
        ({"observed": DATA[1:]}, "observed's 149 values"),
        ({"observed": DATA * 1j}, "real numbers"),
        ({"kernel": aslinearoperator(MATRIX * 1j)}, "complex values"),
        ({"kernel": scipys(lambda x: MATRIX @ x * 1j)}, "complex values"),
        ({"kernel": scipys(rmatvec=None)}, "rmatvec"),
        ({"kernel": scipys(rmatvec=lambda y: 1.02 * MATRIX.T @ y)}, "not the adjoint"),
        ({"kernel": scipys(rmatvec=np.linalg.pinv(MATRIX).dot)}, "not the adjoint"),
        ({"kernel": scipys(lambda x: np.abs(MATRIX @ x))}, "not the adjoint"),
        ({"kernel": scipys(lambda x: np.ones(7))}, "shape"),
        ({"kernel": aslinearoperator(0 * MATRIX)}, "only zeros"),
        ({"kernel": aslinearoperator(np.nan * MATRIX)}, "NaN"),
        (
            {"kernel": pylops.Transpose((8, 32), (1, 0)), "observed": np.ones((8, 32)), "shape": None},
            "output shape",
        ),
        ({"kernel": ec.Blur([[1]], (4, 4)), "observed": TRUTH}, r"observed must have shape \(4, 4\)"),
        ({"kernel": [[1]], "observed": TRUTH[1:]}, "this problem's image has shape"),
    ],
)
def test_bad_operators_name_their_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        ec.solve(**{"observed": DATA, "kernel": scipys(), "method": ec.ISTA(1), "shape": (16, 16), **change})
