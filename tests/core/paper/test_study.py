"""The stored study of the paper's experiment, and the verdicts drawn from it."""

import copy

import numpy as np
import pytest

import eriwsta_core as ec
from eriwsta_core.paper import study
from eriwsta_core.paper.claims import judge


def final_mae(method, sigma):
    observed, kernel, truth = study.problem(sigma)
    return ec.solve(observed, kernel, method, truth=truth).mae[-1]


@pytest.mark.parametrize(
    ("sigma", "preset", "name", "seed"),
    [
        (1e-2, "paper", "ERIWSTA", 0),
        (1e-2, "tuned", "WLP", 3),
        (1e-3, "tuned", "ERIWSTA", 4),
        (1e-3, "paper", "ISTA", 1),
    ],
)
def test_a_sample_of_the_stored_study_recomputes(sigma, preset, name, seed):
    level = study.stored_study()[f"{sigma:g}"]
    entry = level[preset][name]
    assert study.measure(ec.METHODS[name](**entry["parameters"]), sigma, seed) == pytest.approx(
        entry["seeds"][seed], rel=2e-3
    )
    point = ec.ERIWSTA(study.GRID[11 + seed], study.GRID[9])
    assert level["surface"][11 + seed][9] == pytest.approx(final_mae(point, sigma), rel=2e-3)


def test_a_fresh_study_has_the_stored_ones_form(monkeypatch):
    monkeypatch.setattr(study, "shepp_logan", lambda _: ec.shepp_logan(32))
    monkeypatch.setattr(study, "GRID", (1e-2, 1e2))
    monkeypatch.setattr(study, "SIGMAS", (1e-2,))
    monkeypatch.setattr(study, "LONG_RUN", 200)
    shares = []
    fresh = study.run_study(progress=shares.append)
    assert fresh["0.01"].keys() == study.stored_study()["0.01"].keys()
    assert fresh["0.01"]["paper"]["ISTA"]["seeds"][0]["mae"] == pytest.approx(
        final_mae(ec.ISTA(1e-3), 1e-2), rel=1e-4
    )
    assert (shares, shares[-1], len(judge(fresh))) == (sorted(shares), 1, 6)


def test_settling_does_not_depend_on_where_a_run_stops():
    """With the paper's parameters, ERIWSTA seems to settle before ISTA if both are cut off at 100."""
    observed, kernel, _ = study.problem(1e-3)
    stored, cut, whole = study.stored_study()["0.001"]["paper"], [], []
    for method in ec.paper_methods(1e-3)[::4]:
        cost = ec.solve(observed, kernel, method, study.LONG_RUN + 1000).cost
        cut.append(study.settled(cost[:101]))
        whole.append(study.settled(cost))
        assert stored[method.name]["seeds"][0]["settled"] == pytest.approx(whole[-1], abs=2)
    assert cut[1] < cut[0] < whole[0] < whole[1]
    assert study.settled(0.5 ** np.arange(60)) == 7


def test_verdicts_follow_the_measurements():
    stored = study.stored_study()
    verdicts = {claim.title: claim.verdict for claim in judge(stored)}
    assert verdicts["Lowest MAE"] == verdicts["Robust to β and γ"] == "Does not hold"
    assert verdicts["Weights are probabilities"] == "Holds"

    altered = copy.deepcopy(stored)
    for level in altered.values():
        level["surface"] = np.ones((21, 21)).tolist()
        for run in level["tuned"]["ERIWSTA"]["seeds"]:
            run.update(mae=0, weight_sum=2)
    verdicts = {claim.title: claim.verdict for claim in judge(altered)}
    assert verdicts["Lowest MAE"] == verdicts["Weights are probabilities"] == "Holds in part"
    assert verdicts["Robust to β and γ"] == "Holds"
