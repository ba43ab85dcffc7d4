"""The package as it is installed. `.ci/run` makes those environments."""

import importlib.metadata
import os
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import serve, settle
from eriwsta_core.samples import sample_path
from pages.common.navigation import PAGES

pytestmark = pytest.mark.slow


@pytest.fixture
def environments():
    """One that has the wheel and its dependencies alone, and one that has the package from git."""
    if not (folders := os.environ.get("ERIWSTA_INSTALLED")):
        pytest.skip("ERIWSTA_INSTALLED names no environments with the package installed; .ci/run makes them")
    return [Path(folder) for folder in folders.split(os.pathsep)]


@pytest.fixture
def command(environments):
    return str(environments[0] / ("Scripts" if os.name == "nt" else "bin") / "eriwsta")


def test_the_wheel_and_git_install_the_same_files_in_one_folder(environments):
    wheel, git = (
        next(
            importlib.metadata.distributions(name="eriwsta", path=[str(next(folder.rglob("site-packages")))])
        )
        for folder in environments
    )
    assert {file.parts[0] for file in wheel.files if "dist-info" not in str(file)} == {"eriwsta_core", ".."}
    from_wheel, from_git = (
        {str(file): file.hash.value for file in package.files if file.parts[0] == "eriwsta_core"}
        for package in (wheel, git)
    )
    assert from_wheel == from_git
    assert (wheel.requires, wheel.entry_points.names) == (git.requires, git.entry_points.names)
    for name in ("py.typed", "__init__.pyi", "dashboard/app.py", "dashboard/pages/compare.py"):
        assert f"eriwsta_core/{name}" in from_wheel


def test_the_command_restores_a_slice(command, tmp_path):
    subprocess.run([command, "restore", sample_path("spine"), "-o", "a.dcm"], cwd=tmp_path, check=True)
    assert ec.noise_level(ec.read_scan(tmp_path / "a.dcm").pixels[0]) < 0.9 * ec.noise_level(
        ec.ct_sample("spine")
    )


def test_the_command_opens_every_page_in_its_theme(command, tmp_path, visit):
    with serve([command], cwd=tmp_path) as installed:
        page = visit("?size=64", theme="dark", at=installed)
        expect(page.get_by_test_id("stApp")).to_have_css("background-color", "rgb(16, 19, 23)")
        expect(page.get_by_alt_text("ERIWSTA")).to_be_visible()
        for title in PAGES.values():
            page.get_by_role("link", name=title, exact=True).click()
            settle(page)
            expect(page).to_have_title(f"{title} · ERIWSTA")
            expect(page.get_by_text("not for diagnosis")).to_be_visible()
        assert "Traceback" not in installed.log()
