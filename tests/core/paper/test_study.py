"""The stored study of the paper's experiment, and the verdicts drawn from it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eriwsta_core as ec
from eriwsta_core.paper import claims, study
from eriwsta_core.paper.claims import judge, means
from eriwsta_core.paper.printed import PRINTED_MAE

NO, PART, YES = "Does not hold", "Holds in part", "Holds"


def final_mae(method, sigma):
    observed, kernel, truth = study.problem(sigma)
    return ec.solve(observed, kernel, method, truth=truth, history=False).mae[-1]


def verdicts(measured):
    return {claim.title: list(claim.verdicts.values()) for claim in judge(measured)}


@pytest.mark.parametrize(
    ("sigma", "reading", "name", "seed"),
    [
        (1e-2, "paper", "ERIWSTA", 0),
        (1e-2, "tuned", "WLP", 3),
        (1e-3, "tuned", "ERIWSTA", 4),
        (1e-3, "paper", "ISTA", 1),
        pytest.param(1e-2, "columns", "ERIWSTA", 2, marks=pytest.mark.slow),
    ],
)
def test_a_sample_of_the_stored_study_recomputes(sigma, reading, name, seed):
    stored = study.stored_study()
    methods = {method.name: method for method in study.methods_in(stored, sigma, reading)}
    level = stored[f"{sigma:g}"]
    entry = level[reading][name]
    assert study.measure(methods[name], sigma, seed) == pytest.approx(entry["seeds"][seed], rel=2e-3)
    point = replace(methods["ERIWSTA"], beta=study.GRID[11 + seed], gamma=study.GRID[9])
    assert level[study.SURFACES[reading]][11 + seed][9] == pytest.approx(final_mae(point, sigma), rel=2e-3)

    best, along = replace(methods[name], **entry["best"]["parameters"]), entry["best"]["along"]["beta"]
    at = 10 + int(np.floor(np.log10(best.beta)))
    assert [final_mae(replace(best, beta=best.beta * times), sigma) for times in (1, 10)] == pytest.approx(
        [entry["best"]["mae"], along[at + 1]], rel=2e-3
    )


def test_a_fresh_study_has_the_stored_ones_form(monkeypatch):
    monkeypatch.setattr(study, "shepp_logan", lambda _: ec.shepp_logan(32))
    monkeypatch.setattr(study, "GRID", (1e-2, 1e2))
    monkeypatch.setattr(study, "SIGMAS", (1e-2,))
    monkeypatch.setattr(study, "LONG_RUN", 120)
    shares = []
    fresh = study.run_study(progress=shares.append)
    assert fresh["0.01"].keys() == study.stored_study()["0.01"].keys()
    assert (shares, shares[-1], len(judge(fresh))) == (sorted(shares), 1, 7)

    observed, kernel, truth = study.problem(1e-2)
    entry, error = fresh["0.01"]["paper"]["ISTA"], ec.solve(observed, kernel, ec.ISTA(1e-3)).image - truth
    assert entry["seeds"][0]["mae"] == pytest.approx(np.abs(error).mean(), rel=1e-4)
    assert entry["seeds"][0]["rmse"] == pytest.approx(np.linalg.norm(error) / 32, rel=1e-4)
    assert entry["best"]["mae"] == pytest.approx(min(final_mae(ec.ISTA(b), 1e-2) for b in study.GRID))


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


def test_the_verdicts():
    assert verdicts(study.stored_study()) == {
        "Lowest MAE": [NO, YES, NO],
        "Fastest convergence: MAE": [NO, YES, NO],
        "Closest profiles": [NO, YES, PART],
        "Fastest convergence: cost": [NO, NO, NO],
        "Robust to β": [YES, YES, YES],
        "Robust to γ": [NO, NO, NO],
        "Weights are probabilities": [YES, NO, YES],
    }


def test_every_criterion_is_met_by_some_method_and_failed_by_another():
    """Each method takes ERIWSTA's place in turn, with the figures that were measured for it."""
    seen = {claim.title: set() for claim in judge(study.stored_study())}
    for name in ec.METHODS:
        swapped = study.stored_study()
        for entries in (level[reading] for level in swapped.values() for reading in study.READINGS):
            entries[name], entries["ERIWSTA"] = entries["ERIWSTA"], entries[name]
            entries["ERIWSTA"]["best"]["along"].setdefault("delta", [])  # ISTA has no second parameter.
        for title, found in verdicts(swapped).items():
            seen[title].update(found)
    assert all({YES, NO} <= found for found in seen.values()), seen


def test_what_the_page_and_the_docs_say_of_the_column_reading():
    high, low = study.stored_study().values()
    printed, ours = ({"beta": 100, "gamma": 0.01}, "ERIWSTA")
    assert high["columns"][ours]["best"]["parameters"] == printed == low["columns"][ours]["parameters"]
    assert printed not in (
        low["columns"][ours]["best"]["parameters"],
        high["paper"][ours]["best"]["parameters"],
    )
    rivals = [entry for level in (high, low) for name, entry in level["paper"].items() if name != ours]
    assert sum(entry["parameters"] != entry["best"]["parameters"] for entry in rivals) == 7

    def lead(errors):
        return 1 - errors[ours] / min(error for name, error in errors.items() if name != ours)

    assert [round(100 * lead(means(level["columns"]))) for level in (high, low)] == [45, 12]
    assert all(0 < lead(errors) < 0.003 for errors in PRINTED_MAE.values())
    for level, theirs in zip((high, low), PRINTED_MAE.values(), strict=True):
        assert all(error > 20_000 * theirs[name] for name, error in means(level["columns"]).items())
        assert [list(means(level[reading])).index(ours) for reading in study.READINGS] == [4, 0, 3]
        assert min(level["columns"], key=lambda name: level["columns"][name]["best"]["mae"]) == "NW4"
    assert [list(means(level["columns"], "rmse")).index(ours) for level in (high, low)] == [0, 3]


def test_a_released_study_is_still_judged():
    released = json.loads((Path(__file__).parent / "released" / "paper.json").read_text("utf-8"))
    found = {claim.title: claim.verdict for claim in judge(released)}
    assert (found["Lowest MAE"], found["Closest profiles"]) == (NO, PART)
    assert (found["Weights are probabilities"], found["Robust to β"]) == (YES, "Not measured")
    for sigma, level in study.stored_study().items():
        assert np.array(level["surface"]) == pytest.approx(np.array(released[sigma]["surface"]), rel=1e-3)
        for preset in study.PRESETS:
            assert claims.PRESET_LABELS[preset]
            assert means(level[preset]) == pytest.approx(means(released[sigma][preset]), rel=1e-4)
