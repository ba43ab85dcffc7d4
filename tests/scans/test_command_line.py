"""The `eriwsta` command's arguments, messages and exit statuses."""

import json
import subprocess
import sys
import types
from pathlib import Path

import pytest
from scan_makers import ct, dicom, folder, noisy_disc, npy, zipped

from eriwsta_core.cli import main
from eriwsta_core.scans import read_scan


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    files = {f"series/{z}.dcm": dicom(ct(noisy_disc(z), z)) for z in range(3)}
    other = dicom(ct(noisy_disc(), SeriesInstanceUID="1.9", SeriesNumber=8))
    files |= {"study.zip": zipped(files | {"other": other}), "image.npy": npy(noisy_disc())}
    monkeypatch.chdir(folder(tmp_path, files))


def run(line):
    return main(["restore", *line.split()])


def test_a_file_is_restored_with_its_settings(capsys):
    assert run("series/0.dcm -o new/out.dcm --blur gaussian:0.4mm --strength 1.5 --sigma 12") == 0
    settings = json.loads(Path("new/out.dcm.json").read_text())
    assert [settings[key] for key in ("blur", "strength", "sigma", "units")] == [
        "gaussian:0.4mm",
        1.5,
        12,
        "HU",
    ]
    assert read_scan("new/out.dcm").pixels[0, 20:28, 20:28].mean() == pytest.approx(276, abs=5)
    messages = capsys.readouterr().err
    assert "100%" in messages
    assert "Restored 1 of 1 slice to new/out.dcm" in messages


def test_series_are_listed_and_chosen(capsys):
    assert run("study.zip -o out") == 2
    assert "2: CT, axial, 3 slices" in capsys.readouterr().err
    assert run("study.zip -o out --series 2 --format png --window -124 276 -j 1 -q") == 0
    assert capsys.readouterr().err == ""
    assert read_scan("out").pixels[:, :5].mean(axis=(1, 2)) == pytest.approx([127.5] * 3, abs=3)


def test_overwriting_needs_the_flag(capsys):
    Path("out.npy").write_bytes(b"mine")
    assert run("image.npy -o out.npy") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert Path("out.npy").read_bytes() == b"mine"
    assert run("image.npy -o out.npy --overwrite") == 0
    assert read_scan("out.npy").pixels.shape == (1, 48, 48)


def test_a_bad_slice_gives_status_1(capsys):
    Path("series/1.dcm").write_bytes(Path("series/1.dcm").read_bytes()[:-9])
    assert run("series -o out -q") == 1
    assert "failed: Slice 2 of 3: 1.dcm" in capsys.readouterr().err
    assert len(read_scan("out")) == 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing\x1b[2J -o out", "missing?[2J: There is no such file"),
        ("image.npy -o out --blur fuzzy:3", "box:SIZE"),
        ("image.npy -o out --blur gaussian:1mm", "width in pixels"),
        ("image.npy -o out --strength -1", "strength"),
        ("image.npy -o out --sigma nan", "sigma"),
        ("image.npy -o out --jobs 0", "at least 1"),
        ("image.npy -o out --window 5 1", "lower first"),
        ("image.npy -o out --max-pixels 100", "limit of 100 pixels"),
        ("image.npy -o out.jpg", "Cannot write .jpg"),
        ("image.npy -o out.png --format npy", "named as png"),
        ("image.npy -o study.zip/out", "is a file"),
        ("image.npy -o image.npy --overwrite", "never overwritten"),
        ("series -o out.dcm", "holds one slice, not 3"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(line, cause, capsys):
    assert run(line) == 2
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["image.npy", "series", "study.zip"]


@pytest.mark.parametrize("arguments", [[], ["--server.port", "8600"]])
def test_flags_alone_open_the_dashboard(arguments, monkeypatch):
    launcher = types.SimpleNamespace(launch=lambda given: 7 if given == arguments else 0)
    monkeypatch.setitem(sys.modules, "eriwsta_core.launcher", launcher)
    assert main(arguments) == 7


def test_a_mistyped_command_does_not_open_the_dashboard(capsys):
    assert main(["restor", "image.npy"]) == 2
    assert "'restor' is not a command" in capsys.readouterr().err


def test_a_folder_that_gdcm_would_import_does_no_harm(monkeypatch):
    Path("dl").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    code = "import eriwsta_core as ec; print(len(ec.read_scan('series')))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "3"


def test_help_shows_both_uses():
    command = [sys.executable, "-m", "eriwsta_core", "--help"]
    shown = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=True)
    assert "dashboard" in shown.stdout
    assert "eriwsta restore INPUT -o OUTPUT" in shown.stdout
