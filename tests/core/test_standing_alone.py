"""The solver loads nothing of the library around it, and the rest arrives on first use."""

import subprocess
import sys
from pathlib import Path

import pytest

import eriwsta_core as ec


def printed(code):
    """What `code` prints in a new interpreter."""
    root = Path(ec.__file__).parents[1]
    return subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True, timeout=600).strip()


def test_solving_sweeping_and_tuning_load_no_plus_scans_series_or_cli():
    code = """
import sys
import eriwsta_core as ec
print("numpy" in sys.modules)
truth, kernel = ec.sample_truth("phantom", 16), ec.box_kernel(3)
observed = ec.degrade(truth, kernel)
ec.paper_methods, ec.Projector
ec.solve(observed, kernel, ec.ISTA(0.01), iterations=2)
ec.sweep(observed, kernel, truth, ec.ISTA(0), {"beta": [0.1, 1]}, iterations=2)
ec.tune(observed, kernel, truth, ec.ISTA(0), budget=4, iterations=2)
print([part for part in ("plus", "scans", "series", "cli") if f"eriwsta_core.{part}" in sys.modules])"""
    assert printed(code).split() == ["False", "[]"]


def test_threads_that_start_at_once_each_get_a_whole_module():
    code = """
import importlib, sys, threading
from concurrent.futures import ThreadPoolExecutor
import eriwsta_core as ec
sys.setswitchinterval(1e-5)
names = ["solve", "restore", "read_scan", "restore_series", "to_dicom", "ssim", "Recipe", "tune"]
modules = ["paper.study", "tuning", "projector", "presets"]
start = threading.Barrier(len(names + modules))
def use(name):
    start.wait()
    return getattr(ec, name) if name in names else importlib.import_module(f"eriwsta_core.{name}")
with ThreadPoolExecutor(start.parties) as pool:
    print(*(each.__name__.split(".")[-1] for each in pool.map(use, names + modules)))"""
    expected = (
        "solve restore read_scan restore_series to_dicom ssim Recipe tune study tuning projector presets"
    )
    assert printed(code) == expected


def test_every_public_name_is_listed_and_a_star_brings_those_alone():
    brought = {}
    exec("from eriwsta_core import *", brought)
    assert set(brought) - {"__builtins__"} == set(ec.__all__)
    assert {"solve", "restore", "read_scan", "restore_series"} < set(ec.__all__)
    assert {*ec.__all__, "plus", "scans", "series"} < set(dir(ec))
    with pytest.raises(AttributeError, match="resolve"):
        _ = ec.resolve


def test_subpackages_and_modules_are_attributes_before_anything_imports_them():
    code = "import eriwsta_core as ec; print(ec.cores.__name__, ec.paper.__name__)"
    assert printed(code) == "eriwsta_core.cores eriwsta_core.paper"
    assert ec.plus.Recipe is ec.Recipe and ec.series.restore_series is ec.restore_series
