"""What importing and starting the dashboard do to its process, and a change of its code."""

import subprocess
import sys

from streamlit.testing.v1 import AppTest

from benchmarks.server import ROOT
from pages.common.server import start_up

IMPORTS = """
import importlib, pkgutil, sys, threading
import streamlit
from starlette.formparsers import MultiPartParser
from starlette.requests import Request

def process():
    return threading.active_count(), sys.getswitchinterval(), Request.form, MultiPartParser.spool_max_size

before, loaded = process(), set(sys.modules)
import pages.common.navigation, pages.common.server.start_up
heavy = ("numba", "scipy", "plotly", "pydicom", "eriwsta_core.scans", "eriwsta_core.plus")
assert not [name for name in set(sys.modules) - loaded if name.startswith(heavy)]
for package in (pages.common, importlib.import_module("pages.parts")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
assert process() == before
"""


def test_app_py_imports_nothing_heavy_and_no_import_changes_the_process():
    subprocess.run([sys.executable, "-c", IMPORTS], cwd=ROOT, check=True)


def test_a_server_whose_code_has_changed_says_that_it_needs_a_restart(monkeypatch, tmp_path):
    def script():
        from pages.common.server.start_up import start_up, warn_if_outdated

        warn_if_outdated()
        start_up()

    app = AppTest.from_function(script, default_timeout=60).run()
    watched = {file.relative_to(ROOT).as_posix() for file in start_up._loaded}
    assert {"pages/restore.py", "pages/common/internals.css", "eriwsta_core/solver.py"} <= watched

    (module := tmp_path / "module.py").touch()
    for name, value in {"_loaded": {module: module.stat().st_mtime}, "_is_outdated": False}.items():
        monkeypatch.setattr(start_up, name, value)
    monkeypatch.setattr(start_up, "SECONDS_BETWEEN_LOOKS", 3600)
    monkeypatch.setattr(start_up, "_next_look", 0.0)
    assert not app.run().warning
    module.unlink()
    assert not app.run().warning  # It does not look on every run.
    start_up._next_look = 0.0
    assert "needs a restart" in app.run().warning[0].value
