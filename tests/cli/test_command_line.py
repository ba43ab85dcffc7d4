"""The `eriwsta` command's arguments, messages and exit statuses."""

import io
import json
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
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
    assert run("image.npy -o out.npy --overwrite --sigma 0") == 0
    assert read_scan("out.npy").pixels.shape == (1, 48, 48)


def test_a_bad_slice_gives_status_1(capsys):
    Path("series/1.dcm").write_bytes(Path("series/1.dcm").read_bytes()[:-9])
    assert run("series -o out -q --sigma 0") == 1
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
        ("image.npy -o out.h5", "Cannot write .h5 files. Give a .dcm, .nii, .nii.gz, .tif, .npy or .png"),
        ("image.npy -o out.MHA", "Cannot write .mha"),
        ("image.npy -o out --format jpg", "one of dicom, nifti"),
        ("image.npy -o out --grain 2", "grain"),
        ("image.npy -o out --blur psf.tif", "psf.tif: There is no such file"),
        ("image.npy -o out --blur motion:9,30", "one number or two"),
        ("image.npy -o out --settings image.npy", "damaged"),
        ("*.dcm -o out", "none matches"),
        ("series -o series/0.dcm/", "is a file"),
        ("image.npy -o out.png --format npy", "named as png"),
        ("image.npy -o study.zip/out", "is a file"),
        ("image.npy -o image.npy --overwrite", "never overwritten"),
        ("study.zip -o out --each --series 2", "Leave one of them out"),
        ("study.zip -o out.nii.gz --each", "give a folder"),
        ("study.zip -o out.TIFF --each", "give a folder"),
        ("study.zip -o out --each --blur fuzzy:3", "box:SIZE"),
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


def test_a_folder_named_dl_does_no_harm(monkeypatch):
    """GDCM breaks on one, and pydicom imports GDCM wherever an earlier version has left it installed."""
    Path("dl").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    code = "import eriwsta_core as ec; print(len(ec.read_scan('series')), len(ec.ct_sample('head')))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "3 512"


def test_help_shows_both_uses():
    command = [sys.executable, "-m", "eriwsta_core", "--help"]
    shown = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=True)
    assert "dashboard" in shown.stdout
    assert "eriwsta restore INPUT -o OUTPUT" in shown.stdout


def test_what_is_restored_and_how_it_was_read_come_before_the_work(capsys):
    Path("last.npy").write_bytes(npy(np.stack([noisy_disc(0), noisy_disc(1)], -1)))
    assert run("last.npy -o out.npy --sigma 0") == 0
    said = capsys.readouterr().err
    order = [
        "Restoring series 1: NPY last.npy, 2 slices of 48 × 48",
        "note: The array of shape",
        "Tuning",
        "(series 1)",
    ]
    assert sorted(order, key=said.index) == order
    assert said.count("note:") == 1


def test_info_lists_each_series(capsys):
    assert main(["info", "study.zip"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "Series 2: CT, axial, 3 slices of 48 × 48",
        "  DICOM, pixels of 0.5 × 0.75 mm, slices 1 mm apart, values in HU",
        "Series 8: CT, axial, 1 slice of 48 × 48",
        "  DICOM, pixels of 0.5 × 0.75 mm, values in HU",
    ]
    assert main(["info", "nothing"]) == 2


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp1251"])
def test_a_console_that_lacks_a_character(encoding, monkeypatch):
    Path("名.npy").write_bytes(npy(noisy_disc()))
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    assert (main(["info", "名.npy"]), run("名.npy -o out --sigma 0")) == (0, 0)
    assert console.buffer.getvalue().count(rb"\u540d.npy, 1 slice of 48 x 48") == 2
    assert console.errors == "strict"


def test_arguments_as_people_type_them(monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path.cwd()))
    assert (
        run("~/series/[01].dcm -o ~/out.v2 --strength 1,5 series/2* --format .PNG --window -124,5 276,5") == 0
    )
    assert json.loads(Path("out.v2/settings.json").read_text())["strength"] == 1.5
    assert read_scan("out.v2").pixels[:, :5].mean(axis=(1, 2)) == pytest.approx([127.5] * 3, abs=3)


def test_a_number_that_could_be_two_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        run("image.npy -o out --sigma 1,500")
    assert "1500 or 1.500" in capsys.readouterr().err


@pytest.mark.parametrize(
    "option", ["--window 0 1", "--axis 2", "--grain 0.2 --strength 0", "--strength 2 --sigma 0"]
)
def test_an_option_with_no_effect_says_so_even_when_quiet(option, capsys):
    assert run(f"series/0.dcm -o out.dcm -q {option}") == 0
    assert capsys.readouterr().err.startswith(f"warning: {option.split()[0]} has no effect")


def test_each_ends_with_a_table(capsys):
    Path("series/1.dcm").write_bytes(Path("series/1.dcm").read_bytes()[:-9])
    Path("series/other").write_bytes(dicom(ct(noisy_disc(), SeriesInstanceUID="1.9", SeriesNumber=8)))
    assert run("series -o out") == 2
    assert "restore them all with --each" in capsys.readouterr().err
    assert run("series -o out --each --sigma 0") == 1
    table = capsys.readouterr().err.splitlines()[-3:]
    assert [row.split()[:4] for row in table] == [
        ["Series", "Input", "Output", "State"],
        ["2", "./", "series_2_CT", "failed"],
        ["8", "other", "series_8_CT", "restored"],
    ]
    assert "1 of 3 slices. Slice 2 of 3: 1.dcm" in table[1]
    assert run("study.zip -o all --each -q --sigma 0") == 0
    assert capsys.readouterr().err == ""
    assert run("study.zip -o all --each -q") == 2
    assert "--overwrite" in capsys.readouterr().err
