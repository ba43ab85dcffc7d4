"""`restore_each` gives every series an output of its own, whatever becomes of the others."""

import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_array_equal
from scan_makers import ct, dicom, folder, noisy_disc, pattern, tiff, zipped

from eriwsta_core import read_scan, restore_each, restore_series

QUICK = {"sigma": 0}  # With no noise to remove there is nothing to tune.


def nifti(slices=None):
    array = pattern((2, 12, 10)) if slices is None else np.array(slices, "float32")
    return nibabel.Nifti1Image(array.T, np.eye(4)).to_bytes()


def states(outcomes):
    return [(each.output and each.output.name, each.state) for each in outcomes]


def test_each_volume_is_tuned_for_itself_and_named_after_its_file(tmp_path):
    files = {f"case_{gain}.nii": nifti([gain * noisy_disc(z) for z in range(2)]) for gain in (10, 2)}
    outcomes = restore_each(folder(tmp_path / "in", files), tmp_path / "out")
    assert states(outcomes) == [("case_2.nii.gz", "restored"), ("case_10.nii.gz", "restored")]
    assert [each.result.recipe.sigma for each in outcomes] == pytest.approx([24, 120], rel=0.15)
    restore_series(files["case_10.nii"], tmp_path / "alone.nii")
    assert_array_equal(read_scan(outcomes[1].output).pixels, read_scan(tmp_path / "alone.nii").pixels)
    assert len(list((tmp_path / "out").iterdir())) == 4


def test_patients_stay_apart_and_unnamed_and_scouts_and_results_are_passed_over(tmp_path):
    files = {
        f"Hiddenname{n}/{z}": dicom(
            ct(z=z, PatientID=f"ID{n}", SeriesInstanceUID=f"1.{n}", SeriesDescription=text)
        )
        for n, text in enumerate(["Hiddenname chest", "../a: b?"])
        for z in range(2)
    }
    files["scout"] = dicom(ct(SeriesNumber=1, ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]))
    first = restore_each(folder(tmp_path, files), tmp_path / "out", **QUICK)
    restored = [("series_2.1_CT", "restored"), ("series_2.2_CT_.._a_b", "restored")]
    assert states(first) == [(None, "passed over"), *restored]
    patients = [{pydicom.dcmread(path).PatientID for path in each.result.written} for each in first[1:]]
    assert patients == [{"ID0"}, {"ID1"}]
    again = restore_each(tmp_path, tmp_path / "out", overwrite=True, **QUICK)
    assert states(again) == [*states(first), (None, "passed over"), (None, "passed over")]


def test_names_that_clash_or_are_unsafe_are_made_safe(tmp_path):
    names = ["../up.nii", "A.nii", "a.nii", "con.nii", "x/ct.nii", "x_ct.nii", "?.nii", "é" * 200 + ".nii"]
    files = dict.fromkeys(names, nifti()) | {f"stack/z{z:02}.tif": tiff(pattern()) for z in range(2)}
    outcomes = restore_each(zipped(files), tmp_path / "out", **QUICK)
    stems = ["up", "A", "a_2", "con_scan", "x_ct", "x_ct_2", "series", "é" * 90]
    assert {each.output.name for each in outcomes} == {"stack_z", *(f"{stem}.nii.gz" for stem in stems)}
    assert {each.state for each in outcomes} == {"restored"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_series_come_in_order_and_bare_data_is_not_passed_over_in_silence(tmp_path):
    files = {f"{n}.nii": nifti() for n in range(2)} | {"scan.raw": pattern().tobytes()}
    files |= {f"d{n}": dicom(ct(SeriesNumber=n, SeriesInstanceUID=f"1.{n}")) for n in (999, 10, 9)}
    outcomes = restore_each(list(files.items()), tmp_path, **QUICK)
    assert [each.series for each in outcomes] == ["9", "10", "999", "x1", "x2", ""]
    assert (outcomes[-1].state, "bare raw data" in outcomes[-1].message) == ("failed", True)


def test_an_output_beside_its_input_takes_another_name(tmp_path):
    nibabel.save(nibabel.Nifti1Image.from_bytes(nifti()), tmp_path / "a.nii.gz")
    for _ in range(2):
        outcomes = restore_each(tmp_path, tmp_path, overwrite=True, **QUICK)
        assert states(outcomes)[0] == ("a_restored.nii.gz", "restored")


def test_a_failure_stops_no_other_series_and_only_it_is_tried_again(tmp_path):
    files = {"a.nii": nifti(np.full((2, 12, 10), np.inf)), "b.nii": nifti(), "c.nii": nifti()[:400]}
    source = folder(tmp_path / "in", files)
    outcomes = restore_each(source, tmp_path / "out", **QUICK)
    assert states(outcomes) == [("a.nii.gz", "failed"), ("b.nii.gz", "restored"), (None, "failed")]
    assert ("infinite" in outcomes[0].message, "c.nii" in outcomes[2].message) == (True, True)
    folder(source, {"a.nii": nifti(), "c.nii": nifti()})
    again = restore_each(source, tmp_path / "out", **QUICK)
    assert [each.state for each in again] == ["restored", "done already", "restored"]
    assert not list((tmp_path / "out").glob(".*"))


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_interrupted_study_carries_on_but_not_with_other_options(overwrite, tmp_path):
    source, steps = [(f"{name}.nii", nifti()) for name in "abc"], []

    def progress(done, _):
        steps.append(done)
        if steps == [0, 1, 2, 0, 1]:
            raise KeyboardInterrupt

    for name in ("same", "other"):
        steps.clear()
        with pytest.raises(KeyboardInterrupt):
            restore_each(source, tmp_path / name, progress=progress, overwrite=overwrite, **QUICK)
    outcomes = restore_each(source, tmp_path / "same", progress=progress, overwrite=overwrite, **QUICK)
    assert ([each.state for each in outcomes], steps[5:]) == (
        ["done already", "restored", "restored"],
        [0, 2, 0, 1, 2],
    )
    other = restore_each(source, tmp_path / "other", overwrite=overwrite, grain=0.5, **QUICK)
    assert other[0].state == ("restored" if overwrite else "failed")
