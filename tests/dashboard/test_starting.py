"""run.py and the `eriwsta` command, up to the point where Streamlit takes over."""

import os
import subprocess
import sys

import pytest

import run


@pytest.mark.parametrize(
    ("flags", "environment", "expected"),
    [
        ([], {}, "localhost 2000"),
        (["--server.address", "0.0.0.0"], {}, "0.0.0.0 32"),
        ([], {"STREAMLIT_SERVER_ADDRESS": "0.0.0.0"}, "0.0.0.0 32"),
        (["--server.address=0.0.0.0"], {"ERIWSTA_MAX_MEGABYTES": "120"}, "0.0.0.0 120"),
    ],
)
def test_large_files_are_taken_only_on_localhost_or_when_asked_for(flags, environment, expected):
    code = f"""
from streamlit import get_option
from streamlit.web import bootstrap
from eriwsta_core.cli import main
bootstrap.run = lambda *_, **__: print(get_option("server.address"), get_option("server.maxUploadSize"))
main({flags})"""
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=run.ROOT, env=os.environ | environment
    )
    assert printed.decode().strip() == expected


@pytest.mark.parametrize("existed", [False, True])
def test_a_failed_install_names_the_pythons_that_work_and_removes_only_what_it_made(
    tmp_path, monkeypatch, existed
):
    folder = tmp_path / "environment"
    if existed:
        folder.mkdir()

    def call(*command):
        folder.mkdir(exist_ok=True)
        return "pip" in command

    monkeypatch.setattr(run, "call", call)
    monkeypatch.setattr(run, "ENVIRONMENT", folder)
    with pytest.raises(
        SystemExit, match=rf"works with 64-bit Python 3\.11 to .* This is Python {sys.version[:4]}"
    ):
        run.main([])
    assert folder.exists() == existed


def test_the_readme_names_the_pythons_that_ci_checks():
    readme = " ".join((run.ROOT / "README.md").read_text("utf-8").split())
    assert f"Python 3.{run.OLDEST} to 3.{run.NEWEST}" in readme
    assert f"3.{run.NEWEST_ON_INTEL_MAC} on an Intel Mac" in readme
