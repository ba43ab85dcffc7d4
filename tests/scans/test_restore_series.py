"""`restore_series` tunes once, streams, and loses nothing."""

import json
import os
from concurrent.futures import Executor, Future

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import SERIES, ct, dicom, folder, noisy_disc, npy, picture

from eriwsta_core.kernels import box_kernel, parse_kernel
from eriwsta_core.plus import restore
from eriwsta_core.scans import read_scan
from eriwsta_core.scans.writing.outputs import atomic_file
from eriwsta_core.series import restore_series, tuning

STACK = np.stack([noisy_disc(seed) for seed in range(5)]).astype("float32")


def slices(count=5):
    return {f"IM{count - z}": dicom(ct(noisy_disc(z), z)) for z in range(count)}


def names(path):
    return sorted(each.name for each in path.iterdir())


class Inline(Executor):
    """Runs each call at once, and fails the calls whose numbers are in `failing`."""

    def __init__(self, failing=()):
        self.calls, self.failing = 0, failing

    def submit(self, function, *arguments):
        future = Future()
        if self.calls in self.failing:
            future.set_exception(RuntimeError("worker lost"))
        else:
            future.set_result(function(*arguments))
        self.calls += 1
        return future


def test_a_dicom_series_is_restored_into_one_new_series(tmp_path, monkeypatch):
    tunings, steps = [], []
    choose = tuning.choose_recipe
    monkeypatch.setattr(tuning, "choose_recipe", lambda *a, **k: tunings.append(1) or choose(*a, **k))
    source = folder(tmp_path / "in", slices())
    result = restore_series(source, tmp_path / "out", progress=lambda *step: steps.append(step))

    assert (len(tunings), result.tuned_on, result.restored, result.failures) == (1, 2, 5, ())
    assert steps == [(done, 5) for done in range(6)]
    assert names(tmp_path / "out") == ["settings.json", *(f"slice_000{n}.dcm" for n in range(1, 6))]
    images = [pydicom.dcmread(path) for path in result.written]
    assert len({image.SeriesInstanceUID for image in images} - {SERIES}) == 1
    assert len({image.SOPInstanceUID for image in images}) == 5
    assert [(image.InstanceNumber, image.ImagePositionPatient[2]) for image in images] == [
        (z + 1, z) for z in range(5)
    ]
    restored = read_scan(tmp_path / "out").pixels
    assert_allclose(
        restored, [restore(image - 1024, recipe=result.recipe).image for image in STACK], atol=0.501
    )
    assert restored[:, 18:30, 18:30].std() < 6
    assert json.loads(result.settings.read_text())["recipe"]["sigma"] == result.recipe.sigma


@pytest.mark.parametrize("name", ["out.npy", "out.TIF"])
def test_a_stack_is_one_file(name, tmp_path):
    result = restore_series(npy(STACK), tmp_path / name, box_kernel(3), strength=1.5)
    expected = [restore(image, box_kernel(3), recipe=result.recipe).image for image in STACK]
    assert_array_equal(read_scan(tmp_path / name).pixels, expected)
    assert names(tmp_path) == [name, f"{name}.json"]
    assert result.recipe.strength == 1.5


def test_padding_is_untouched(tmp_path):
    stored = noisy_disc()
    stored[:6] = 0
    source = ct(stored)
    source.add_new("PixelPaddingValue", "SS", 0)
    restore_series(dicom(source), tmp_path / "out.dcm")
    assert_array_equal(read_scan(tmp_path / "out.dcm").padding[0], stored == 0)


def test_a_gaussian_in_millimetres_follows_each_spacing():
    kernel = parse_kernel("gaussian:1.5mm", (0.5, 0.75))
    for axis, pixels in ((1, 3), (0, 2)):
        line = kernel.sum(axis)
        assert line @ (np.arange(line.size) - line.size // 2) ** 2 == pytest.approx(pixels**2, rel=1e-2)


def test_an_8_bit_picture_keeps_its_brightness(tmp_path):
    image = (noisy_disc() // 10).astype("uint8")
    restore_series(picture(image), tmp_path / "out.png")
    assert read_scan(tmp_path / "out.png").pixels.mean() == pytest.approx(image.mean(), abs=0.5)


def test_bad_slices_are_reported_and_the_rest_are_kept(tmp_path):
    files = slices()
    files["IM3"] = files["IM3"][:-100]  # The middle one, which would have been tuned on.
    files["IM6"] = b""
    result = restore_series(list(files.items()), tmp_path, executor=Inline(failing={0}))
    assert [path.name for path in result.written] == [f"slice_000{n}.dcm" for n in (2, 4, 5)]
    assert [(failure.index, failure.message) for failure in result.failures] == [
        (0, "Slice 1 of 5: worker lost"),
        (2, "Slice 3 of 5: IM3: The DICOM file is truncated: it ends inside its pixel data."),
        (None, "IM6: The file is empty."),
    ]


def test_a_bad_slice_keeps_its_place_in_a_stack(tmp_path):
    stack = STACK.copy()
    stack[1, 0, 0] = np.nan
    restore_series(npy(stack), tmp_path / "out.npy")
    assert np.isnan(np.load(tmp_path / "out.npy")).mean(axis=(1, 2)).tolist() == [0, 1, 0, 0, 0]


@pytest.mark.parametrize("filler", [np.zeros((48, 48)), np.kron(np.eye(2), np.full((24, 24), 200.0))])
def test_tuning_passes_over_slices_with_nothing_to_learn_from(filler, tmp_path):
    stack = np.stack([STACK[0], filler, filler] if filler.any() else [STACK[0], *[filler] * 11])
    result = restore_series(npy(stack), tmp_path / "out.npy")
    assert result.tuned_on == 0
    assert result.recipe.sigma == pytest.approx(12, rel=0.3)


def test_only_a_few_slices_are_held_at_once(tmp_path):
    executor, held = Inline(), []
    stack = npy(np.tile(STACK[:, :24, :24], (4, 1, 1)))
    restore_series(
        stack,
        tmp_path,
        executor=executor,
        jobs=2,
        progress=lambda done, _: held.append(executor.calls - done),
    )
    assert executor.calls == 20
    assert max(held) <= 4


def test_nothing_is_overwritten_unasked(tmp_path):
    folder(tmp_path, {"slice_0002.tif": b"mine", "slice_0009.tif": b"older"})
    with pytest.raises(ValueError, match=r"slice_0002\.tif already exists"):
        restore_series(npy(STACK), tmp_path)
    assert names(tmp_path) == ["slice_0002.tif", "slice_0009.tif"]
    result = restore_series(npy(STACK), tmp_path, overwrite=True)
    assert read_scan(tmp_path / "slice_0002.tif").pixels.shape == (1, 48, 48)
    assert result.notices == ("The output folder also holds 1 slice from an earlier run.",)


def test_an_input_is_never_overwritten(tmp_path):
    data = dicom(ct(noisy_disc()))
    source = folder(tmp_path / "in", {"slice_0001.dcm": data})
    os.link(source / "slice_0001.dcm", tmp_path / "link.dcm")
    for output in (source, source / "slice_0001.dcm", tmp_path / "link.dcm"):
        with pytest.raises(ValueError, match="never overwritten"):
            restore_series(source, output, overwrite=True)
    assert (source / "slice_0001.dcm").read_bytes() == data


@pytest.mark.parametrize("name", ["out", "out.npy"])
def test_a_run_that_restores_nothing_writes_nothing(name, tmp_path):
    with pytest.raises(ValueError, match="No slice could be restored"):
        restore_series(npy(STACK), tmp_path / name, executor=Inline(failing=range(5)))
    assert names(tmp_path) == []


def test_an_interrupted_stack_leaves_the_old_file(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    folder(tmp_path, {"out.npy": b"old"})
    with pytest.raises(KeyboardInterrupt):
        restore_series(npy(STACK), tmp_path / "out.npy", overwrite=True, progress=interrupt)
    assert names(tmp_path) == ["out.npy"]
    assert (tmp_path / "out.npy").read_bytes() == b"old"


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(FileExistsError), atomic_file(tmp_path / "out", overwrite=False) as file:
        file.write(b"ours")
        (tmp_path / "out").write_bytes(b"theirs")
    assert (tmp_path / "out").read_bytes() == b"theirs"
    assert names(tmp_path) == ["out"]


def test_a_dask_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with distributed.Client(n_workers=1, threads_per_worker=2, **options) as client:
        result = restore_series(npy(STACK), tmp_path / "dask.npy", executor=client.get_executor())
    restore_series(npy(STACK), tmp_path / "threads.npy")
    assert result.failures == ()
    assert_array_equal(np.load(tmp_path / "dask.npy"), np.load(tmp_path / "threads.npy"))
