"""Sweeps, the search, and the stored results that come from them."""

import dataclasses

import numpy as np
import pytest
from scipy import optimize

import eriwsta_core as ec
from eriwsta_core.paper import study
from eriwsta_core.presets import SIGMAS
from eriwsta_core.samples import IMAGES

KERNEL = ec.box_kernel(5)
TRUTH = ec.shepp_logan(32)
CASE = ec.degrade(TRUTH, KERNEL), KERNEL, TRUTH
GRID = {"beta": np.logspace(-1, 3, 9), "gamma": np.logspace(-3, 1, 5)}


def final_mae(method, case=CASE, **options):
    return ec.solve(*case[:2], method, truth=case[2], **options).mae[-1]


def test_a_sweep_is_a_solve_at_each_point():
    surface = ec.sweep(*CASE, ec.ERIWSTA(1, 1), GRID, iterations=10)
    assert surface.tolist() == [
        [final_mae(ec.ERIWSTA(b, g), iterations=10) for g in GRID["gamma"]] for b in GRID["beta"]
    ]


def test_a_stopped_sweep_keeps_its_coarse_points_and_resumes():
    known, runs = {}, []
    part = ec.sweep(
        *CASE, ec.ERIWSTA(1, 1), GRID, known=known, progress=lambda s: np.isfinite(s[::4, ::4]).all()
    )
    assert np.isfinite(part).sum() == len(known) >= 6
    missing = np.isnan(part).sum()
    whole = ec.sweep(*CASE, ec.ERIWSTA(1, 1), GRID, known=known, callback=lambda s: runs.append(s.iteration))
    assert np.isfinite(whole).all()
    assert runs.count(0) == missing


@pytest.mark.parametrize("grid", [{}, {"gamma": [1]}, {"beta": []}, {"beta": [-1]}, {"beta": 1.0}])
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(ValueError, match="beta"):
        ec.sweep(*CASE, ec.ISTA(1), grid)


@pytest.mark.parametrize("kind", ec.METHODS.values())
def test_every_method_gets_the_same_budget(kind):
    runs = []
    best = ec.tune(*CASE, kind.untuned(), budget=40, callback=lambda step: runs.append(step.iteration))
    assert runs.count(0) == best.runs <= 40
    assert best.runs == 40 or kind is ec.ISTA  # One parameter settles sooner: see the next test.
    assert best.mae == final_mae(best.method)


def test_the_search_finds_what_scipy_finds():
    best = optimize.minimize_scalar(lambda e: final_mae(ec.ISTA(10**e)), bounds=(-5, -1), method="bounded")
    assert ec.tune(*CASE, ec.ISTA(1)).mae <= best.fun * 1.002


@pytest.mark.parametrize(
    ("sigma", "reference"),
    [(1e-2, [0.0148, 0.0116, 0.0120, 0.0116, 0.0122]), (1e-3, [0.0118, 0.0099, 0.0102, 0.0099, 0.0104])],
)
def test_the_tuned_preset_is_as_good_as_an_independent_search(sigma, reference):
    assert [round(final_mae(m, study.problem(sigma)), 4) for m in ec.tuned_methods(sigma=sigma)] == reference


@pytest.mark.parametrize("kind", [ec.ERIWSTA, ec.NW4])
def test_the_search_is_no_worse_than_a_grid_of_whole_decades(kind):
    truth = ec.shepp_logan(128).astype(np.float32)
    case, unit = (ec.degrade(truth, KERNEL), KERNEL, truth), 1e7 if kind is ec.ERIWSTA else 1
    grid = dict(zip(kind.search, (unit * np.logspace(-7, -2, 6), np.logspace(-4, 0, 5)), strict=True))
    assert ec.tune(*case, kind.untuned()).mae <= ec.sweep(*case, kind.untuned(), grid).min()


def test_a_sample_of_the_tuned_preset_recomputes():
    truth = ec.sample_truth("spine").astype(np.float32)
    case, stored = (ec.degrade(truth, KERNEL, 1e-2), KERNEL, truth), ec.tuned_methods("spine", 1e-2)[-1]
    assert ec.tune(*case, stored).mae == pytest.approx(final_mae(stored, case), rel=2e-3)


def test_presets_cover_every_method_and_scale_only_eriwstas_beta():
    assert {tuple(m.name for m in ec.tuned_methods(i, s)) for i in IMAGES for s in SIGMAS} == {
        tuple(ec.METHODS)
    }
    large, small = ec.paper_methods(), ec.paper_methods(pixels=128**2)
    assert small == (*large[:-1], dataclasses.replace(large[-1], beta=25))
