"""The paper's weights, summed down each column."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import eriwsta_core as ec
from eriwsta_core.paper import study
from eriwsta_core.paper.columns import ByColumns
from eriwsta_core.presets import column_methods


@pytest.mark.parametrize("gamma", [1e-4, 0.05, 30])
def test_the_weights_are_each_columns_softmax_and_the_penaltys_slope(gamma):
    rng = np.random.default_rng(0)
    method, magnitude, nudge = ByColumns(1, gamma), rng.random((7, 5)), 1e-7 * rng.standard_normal((7, 5))
    assert method.weights(magnitude) == pytest.approx(softmax(-magnitude / gamma, axis=0))
    assert method.penalty(magnitude) == pytest.approx(
        -gamma * (logsumexp(-magnitude / gamma, axis=0) - np.log(7)).sum()
    )
    rise = method.penalty(magnitude + nudge) - method.penalty(magnitude - nudge)
    assert rise / 2e-7 == pytest.approx((method.weights(magnitude) * nudge).sum() / 1e-7, rel=1e-4)


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize(("beta", "gamma"), [(1e-2, 1e-10), (1, 0.05), (100, 0.01), (1e10, 1e10)])
def test_the_cost_cannot_rise(beta, gamma, accelerate):
    kernel = ec.box_kernel(5)
    observed = ec.degrade(ec.shepp_logan(40)[:, 3:-4], kernel)
    solution = ec.solve(observed, kernel, ByColumns(beta, gamma), 40, accelerate=accelerate)
    assert (np.diff(solution.cost) <= 1e-12 * solution.cost[0]).all()
    assert solution.weights.sum(axis=0) == pytest.approx(np.ones(33))


@pytest.mark.parametrize("sigma", study.SIGMAS)
def test_the_columns_preset_agrees_with_the_reading(sigma):
    observed, kernel, truth = study.problem(sigma)
    true, plain = (
        ec.mae(ec.solve(observed, kernel, method).image, truth)
        for method in (ByColumns(100, 0.01), column_methods(sigma)[-1])
    )
    assert plain == pytest.approx(true, rel=2e-3)
    assert plain != true
