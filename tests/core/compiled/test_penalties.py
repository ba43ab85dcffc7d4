"""The compiled weights and penalties, against the NumPy in methods.py and the C library's exp and log."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eriwsta_core as ec
from eriwsta_core.compiled.exponentials import exponentials, log1p
from eriwsta_core.compiled.penalties import compiled_penalty

decades = st.floats(-8, 8).map(lambda exponent: 10**exponent)
powers = st.sampled_from([1e-10, 0.01, 0.3, 0.5, 1.0])
methods = {
    "ISTA": st.just(ec.ISTA(1)),
    "IRL1": st.builds(ec.IRL1, st.just(1), decades),
    "WLP": st.builds(ec.WLP, st.just(1), decades, powers),
    "NW4": st.builds(ec.NW4, st.just(1), decades, powers | st.just(2.5)),
    "ERIWSTA": st.builds(ec.ERIWSTA, st.just(1), decades),
}


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 3e-5), (np.float64, 1e-11)])
@pytest.mark.parametrize("name", methods)
@given(st.data(), st.integers(0, 10**6), st.booleans())
def test_the_compiled_form_is_what_methods_py_says(name, dtype, tolerance, data, seed, sparse):
    method, rng = data.draw(methods[name]), np.random.default_rng(seed)
    size = rng.integers(1, 5000)
    x = (rng.normal(size=size) * 10 ** rng.uniform(-4, 1, size) * (rng.random(size) > 0.8 * sparse)).astype(
        dtype
    )
    weights, magnitude = np.empty_like(x), np.abs(x).astype(float)
    penalty = compiled_penalty(method).reweigh(x, weights, True)
    expected = method.weights(magnitude)
    np.testing.assert_allclose(weights, expected, rtol=tolerance, atol=1e-20 * expected.max())
    assert penalty == pytest.approx(method.penalty(magnitude), rel=tolerance, abs=0)


@numba.njit
def series(values):
    out = np.empty((3, values.size), values.dtype)
    for i, value in enumerate(values):
        out[0, i], out[1, i] = exponentials(value)
        out[2, i] = log1p(abs(value))
    return out


@pytest.mark.parametrize(("dtype", "reach", "tolerance"), [(np.float32, 80, 1e-5), (np.float64, 700, 1e-12)])
def test_the_series_agree_with_numpy(dtype, reach, tolerance):
    small = np.logspace(-20, 0, 1001)
    x = np.concatenate([np.linspace(-reach, reach, 100_001), small, -small]).astype(dtype)
    np.testing.assert_allclose(series(x)[:2], [np.exp(x.astype(float)), np.expm1(x.astype(float))], tolerance)
    wide = np.logspace(-20, 30, 100_001, dtype=dtype)
    np.testing.assert_allclose(series(wide)[2], np.log1p(wide.astype(float)), tolerance / 10)
    assert series(np.array([-1e30, 0, 1e30], dtype))[0].tolist() == [0, 1, np.inf]
    assert np.isnan(series(np.array([np.inf], dtype))[2, 0])


@pytest.mark.slow
def test_every_method_runs_with_the_compiler_switched_off():
    truth, kernel = ec.shepp_logan(16), ec.box_kernel(3)
    expected = [ec.solve(truth, kernel, each, 3).cost[-1] for each in ec.paper_methods()]
    code = (
        "import eriwsta_core as ec\n"
        "for each in ec.paper_methods():\n"
        "    print(ec.solve(ec.shepp_logan(16), ec.box_kernel(3), each, 3).cost[-1])"
    )
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(ec.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", code], env=plain, text=True)
    np.testing.assert_allclose(np.array(printed.split(), float), expected, rtol=1e-9)
