"""The `eriwsta` command, and the package as pip installs it. `.ci/run` makes those environments."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import serve, settle
from eriwsta_core import launcher
from eriwsta_core.samples import sample_path
from pages.common.navigation import PAGES


@pytest.fixture(params=os.environ.get("ERIWSTA_INSTALLED", "").split(os.pathsep), ids=lambda p: Path(p).name)
def environment(request):
    if not request.param:
        pytest.skip("ERIWSTA_INSTALLED names no environment with the package installed; .ci/run makes two")
    return Path(request.param)


def test_the_package_keeps_to_its_own_folder(environment):
    (packages,) = environment.glob("lib/python*/site-packages")
    record = next(packages.glob("eriwsta-*.dist-info")).joinpath("RECORD").read_text().splitlines()
    assert {line.split("/")[0] for line in record if "dist-info" not in line} == {"eriwsta_core", ".."}
    for name in ("py.typed", "dashboard/app.py", "dashboard/pages/compare.py"):
        assert (packages / "eriwsta_core" / name).exists()


def test_the_command_restores_a_slice(environment, tmp_path):
    subprocess.run(
        [environment / "bin/eriwsta", "restore", sample_path("spine"), "-o", "a.dcm"],
        cwd=tmp_path,
        check=True,
    )
    assert ec.noise_level(ec.read_scan(tmp_path / "a.dcm").pixels[0]) < 0.9 * ec.noise_level(
        ec.ct_sample("spine")
    )


def test_the_command_opens_every_page_in_its_theme(environment, tmp_path, visit):
    with serve([str(environment / "bin/eriwsta")], cwd=tmp_path) as installed:
        page = visit("?size=64", theme="dark", at=installed)
        expect(page.get_by_test_id("stApp")).to_have_css("background-color", "rgb(16, 19, 23)")
        expect(page.get_by_alt_text("ERIWSTA")).to_be_visible()
        for title in PAGES.values():
            page.get_by_role("link", name=title, exact=True).click()
            settle(page)
            expect(page).to_have_title(f"{title} · ERIWSTA")
            expect(page.get_by_text("not for diagnosis")).to_be_visible()
        assert "Traceback" not in installed.log()


@pytest.mark.parametrize(
    ("flags", "address"), [([], "localhost"), (["--server.address", "0.0.0.0"], "0.0.0.0")]
)
def test_the_launcher_keeps_to_localhost_unless_told(flags, address):
    code = f"""
from streamlit import config
from streamlit.web import bootstrap
from eriwsta_core.cli import main
bootstrap.run = lambda *_, **__: print(config.get_option("server.address"))
main({flags})"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=launcher.app_path().parent, text=True)
    assert printed.strip() == address
