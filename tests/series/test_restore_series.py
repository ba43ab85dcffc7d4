"""`restore_series` tunes once, streams, and loses nothing."""

import io
import json
import multiprocessing
import os
import re
import zipfile
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import SERIES, ct, dicom, folder, noisy_disc, npy, picture, tiff
from scipy import ndimage

from eriwsta_core.kernels import box_kernel, gaussian_kernel, parse_kernel
from eriwsta_core.plus import restore
from eriwsta_core.scans import Caution, open_scan, read_scan
from eriwsta_core.scans.writing.outputs import atomic_file
from eriwsta_core.series import Failure, deciding, restore_series, restored_files, tune_series

STACK = np.stack([noisy_disc(seed) for seed in range(5)]).astype("float32")

#: With no noise to remove nothing is tuned, which suits the tests of files and their bookkeeping.
QUICK = {"sigma": 0}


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
    choose = deciding.choose_recipe
    monkeypatch.setattr(deciding, "choose_recipe", lambda *a, **k: tunings.append(1) or choose(*a, **k))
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
    result = restore_series(list(files.items()), tmp_path, executor=Inline(failing={0}), **QUICK)
    assert [path.name for path in result.written] == [f"slice_000{n}.dcm" for n in (2, 4, 5)]
    assert [(failure.index, failure.message) for failure in result.failures] == [
        (0, "Slice 1 of 5: worker lost"),
        (2, "Slice 3 of 5: IM3: The DICOM file is truncated: it ends inside its pixel data."),
        (None, "IM6: The file is empty."),
    ]


def test_a_bad_slice_keeps_its_place_in_a_stack(tmp_path):
    stack = STACK.copy()
    stack[1, 0, 0] = np.nan
    restore_series(npy(stack), tmp_path / "out.npy", **QUICK)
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
        **QUICK,
    )
    assert executor.calls == 20
    assert max(held) <= 4


def test_nothing_is_overwritten_unasked(tmp_path):
    folder(tmp_path, {"slice_0002.tif": b"mine", "slice_0009.tif": b"older"})
    with pytest.raises(ValueError, match=r"slice_0002\.tif already exists"):
        restore_series(npy(STACK), tmp_path, **QUICK)
    assert names(tmp_path) == ["slice_0002.tif", "slice_0009.tif"]
    result = restore_series(npy(STACK), tmp_path, overwrite=True, **QUICK)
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
        restore_series(npy(STACK), tmp_path / name, executor=Inline(failing=range(5)), **QUICK)
    assert names(tmp_path) == []


def test_an_interrupted_stack_leaves_the_old_file(tmp_path):
    folder(tmp_path, {"out.npy": b"old"})
    interrupted(npy(STACK), tmp_path / "out.npy", overwrite=True, **QUICK)
    assert names(tmp_path) == ["out.npy"]
    assert (tmp_path / "out.npy").read_bytes() == b"old"


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(FileExistsError), atomic_file(tmp_path / "out", overwrite=False) as file:
        file.write(b"ours")
        (tmp_path / "out").write_bytes(b"theirs")
    assert (tmp_path / "out").read_bytes() == b"theirs"
    assert names(tmp_path) == ["out"]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with distributed.Client(n_workers=1, threads_per_worker=2, **options) as client:
        result = restore_series(npy(STACK), tmp_path / "dask.npy", executor=client.get_executor())
        stop = lambda done, _: done == 1 and client.close()  # noqa: E731
        with pytest.raises(BrokenExecutor):
            restore_series(
                npy(STACK), tmp_path / "cut", executor=client.get_executor(), jobs=1, progress=stop
            )
    restore_series(npy(STACK), tmp_path / "threads.npy")
    assert result.failures == ()
    assert_array_equal(np.load(tmp_path / "dask.npy"), np.load(tmp_path / "threads.npy"))


def body(size=96):
    radius = np.hypot(*np.ogrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j])
    return np.select([radius < 0.3, radius < 0.75], [1500.0, 1100.0], 100.0)


def scanned(z, noise, blur=0.0, **tags):
    image = ndimage.gaussian_filter(body(), blur) + np.random.default_rng(z).normal(0, noise, body().shape)
    return dicom(ct(np.rint(image).astype("int16"), z, RescaleIntercept=0, **tags))


@pytest.mark.parametrize(
    ("files", "blur"),
    [
        ([scanned(0, 5), scanned(1, 40), scanned(2, 5)], None),
        (
            [scanned(z, 10, 0.6 / step, PixelSpacing=[step] * 2) for z, step in enumerate([1, 0.5, 0.5])],
            "0.6mm",
        ),
    ],
    ids=["noise", "spacing"],
)
def test_a_slice_does_as_well_in_a_series_as_alone(files, blur, tmp_path):
    restore_series(files, tmp_path / "series.npy", blur)
    restore_series(files[0], tmp_path / "alone.npy", blur)
    within, alone = np.load(tmp_path / "series.npy")[0], np.load(tmp_path / "alone.npy")
    assert np.std(within - body()) < 1.25 * np.std(alone - body())


def test_grain_leaves_a_share_of_the_noise(tmp_path):
    for grain in (0, 0.25):
        restore_series(npy(STACK[:2]), tmp_path / f"{grain}.npy", grain=grain)
    assert_allclose(
        np.load(tmp_path / "0.25.npy"), 0.75 * np.load(tmp_path / "0.npy") + 0.25 * STACK[:2], atol=0.01
    )


def test_the_blur_is_estimated_and_recorded_as_a_width(tmp_path):
    result = restore_series([scanned(z, 5, 1.5, PixelSpacing=[0.4, 0.4]) for z in range(2)], tmp_path, "auto")
    blur = json.loads(result.settings.read_text())["blur"]
    assert float(blur.removeprefix("gaussian:").removesuffix("mm")) == pytest.approx(0.6, rel=0.15)
    assert re.search(r"of 1\.\d+ pixels \(0\.\d+ mm\)", result.notices[0])
    with pytest.raises(ValueError, match="cannot be estimated"):
        restore_series(npy(np.random.default_rng(0).normal(size=(48, 48))), tmp_path / "none", "auto")


def test_a_blur_that_is_too_wide_gets_one_warning(tmp_path):
    heard = []
    result = restore_series([scanned(z, 5, 1) for z in range(2)], tmp_path, "gaussian:2", notify=heard.append)
    assert heard == list(result.notices) == list(result.recipe.notices) != []
    assert all(isinstance(notice, Caution) for notice in heard)


@pytest.mark.parametrize(
    "options",
    [{"grain": 0.2, "strength": 1.5}, {"kernel": "gaussian:0.4mm", "sigma": 9}, {"kernel": "psf.tif"}],
)
def test_settings_repeat_a_run_exactly(options, tmp_path, monkeypatch):
    monkeypatch.chdir(folder(tmp_path, {"psf.tif": tiff(1000 * gaussian_kernel(0.6))}))
    source = list(slices(2).items())
    first = restore_series(source, "first.npy", **options)
    (tmp_path / "psf.tif").unlink()
    monkeypatch.delattr(deciding, "choose_recipe")
    again = restore_series(source, "again.npy", settings=first.settings)
    assert_array_equal(np.load("again.npy"), np.load("first.npy"))
    assert again.settings.read_bytes() == first.settings.read_bytes()
    assert first.recipe.deblurs == ("kernel" in options)


def test_only_strength_and_grain_override_settings(tmp_path):
    source = npy(STACK[0])
    saved = restore_series(source, tmp_path / "a.npy", "box:3", grain=0.5).settings
    restore_series(source, tmp_path / "b.npy", "box:3x3", settings=saved, strength=2)
    restore_series(source, tmp_path / "c.npy", "box:3", grain=0.5, strength=2)
    assert_array_equal(np.load(tmp_path / "b.npy"), np.load(tmp_path / "c.npy"))
    for name, option in (("blur", {"kernel": "none"}), ("blur", {"kernel": "auto"}), ("sigma", {"sigma": 3})):
        with pytest.raises(ValueError, match=f"tuned for their own {name}"):
            restore_series(source, tmp_path / "d.npy", settings=saved, **option)


def interrupted(*arguments, **options):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        restore_series(*arguments, progress=interrupt, **options)


@pytest.mark.parametrize("name", ["in/out", "out.nii.gz"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_an_interrupted_run_carries_on(name, overwrite, tmp_path):
    source, executor = folder(tmp_path / "in", slices()), Inline()
    interrupted(source, tmp_path / name, overwrite=overwrite, keep_unfinished=True)
    result = restore_series(source, tmp_path / name, overwrite=overwrite, executor=executor)
    assert (executor.calls, result.restored, result.tuned_on) == (3, 5, 2)
    assert_allclose(
        read_scan(tmp_path / name).pixels,
        [restore(image - 1024, recipe=result.recipe).image for image in STACK],
        atol=0.501,
    )
    assert len({plane.member and plane.member.series_uid for plane in open_scan(tmp_path / name).planes}) == 1
    assert not list(tmp_path.rglob("*unfinished*"))


@pytest.mark.parametrize(
    ("source", "options"), [(npy(STACK), {"strength": 2}), (npy(STACK[[1, 0, 2, 3, 4]]), {})]
)
def test_another_run_does_not_carry_on(source, options, tmp_path):
    interrupted(npy(STACK), tmp_path, **QUICK)
    with pytest.raises(ValueError, match="unfinished run with other settings"):
        restore_series(source, tmp_path, **options, **QUICK)
    restore_series(source, tmp_path, overwrite=True, executor=(executor := Inline()), **options, **QUICK)
    assert executor.calls == 5


def test_a_run_from_saved_settings_is_not_carried_on_without_them(tmp_path):
    saved = restore_series(npy(STACK[0]), tmp_path / "a.npy", **QUICK).settings
    interrupted(npy(STACK), tmp_path / "out", settings=saved)
    with pytest.raises(ValueError, match="unfinished run with other settings"):
        restore_series(npy(STACK), tmp_path / "out", **QUICK)
    assert "Carrying on" in restore_series(npy(STACK), tmp_path / "out", settings=saved).notices[0]


def test_overwriting_never_leaves_slices_of_two_runs(tmp_path):
    restore_series(npy(STACK), folder(tmp_path, {"notes.txt": b"mine"}), **QUICK)
    interrupted(npy(STACK[:4]), tmp_path, overwrite=True, **QUICK)
    assert names(tmp_path) == ["notes.txt", "slice_0001.tif", "slice_0002.tif", "unfinished.json"]
    result = restore_series(npy(STACK[0]), tmp_path, overwrite=True, **QUICK)
    assert names(tmp_path) == ["notes.txt", "settings.json", "slice_0001.tif"]
    assert "Removed 1 further slice of the earlier run." in result.notices


@pytest.mark.parametrize("format", ["tiff", "npy", "dicom", "nifti"])
def test_results_inside_the_input_are_not_restored_again(format, tmp_path):
    folder(tmp_path, {f"z{n}.tif": tiff(STACK[n]) for n in range(2)})
    outputs = [tmp_path / "restored", tmp_path, tmp_path, tmp_path / "restored"]
    runs = [
        read_scan(restore_series(tmp_path, each, format=format, overwrite=True, **QUICK).written)
        for each in outputs
    ]
    assert_array_equal([scan.pixels for scan in runs[1:]], [runs[0].pixels] * 3)


@pytest.mark.parametrize("format", ["tiff", "nifti"])
def test_the_files_in_memory_are_those_on_disk(format, tmp_path):
    reader = open_scan(list(slices(2).items()))
    files = dict(restored_files(reader, None, tune_series(reader)[1], format=format))
    result = restore_series(reader, tmp_path, format=format)
    assert sorted(files) == names(tmp_path)
    assert [files[path.name] for path in result.written] == [path.read_bytes() for path in result.written]
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        assert list(restored_files(reader, None, result.recipe, format=format, into=archive)) == []
        assert {name: archive.read(name) for name in archive.namelist()} == files


def test_a_checkpoint_stops_the_run_but_a_failure_does_not():
    def stop(share):
        raise LookupError

    reader = open_scan(npy(STACK[:2]))
    recipe = tune_series(reader)[1]
    assert next(restored_files(reader, None, recipe, executor=Inline({0}))) == Failure(
        0, "Slice 1 of 2: worker lost"
    )
    with pytest.raises(LookupError):
        next(restored_files(reader, None, recipe, checkpoint=stop))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("gaussian:0,6mm", "gaussian:1.2"),
        (" Gaussian = 600 µm", "gaussian:1.2"),
        ("gaussian:1.2px", "gaussian:1.2"),
        ("1,2px", "gaussian:1.2"),
        ("disk:2", "disc:2"),
        ("box:5x5", "box:5"),
        ("box 5 × 5 px", "box:5"),
        ("motion:9,5:-30°", "motion:9.5:-30"),
    ],
)
def test_blurs_as_people_type_them(typed, meant):
    assert_allclose(parse_kernel(typed, (0.5, 0.5)), parse_kernel(meant))


def test_a_saved_noise_level_warns_on_a_scan_in_other_units(tmp_path):
    sigma = STACK[0, :6].std()
    saved = restore_series(npy(STACK[0]), tmp_path / "a.npy", sigma=sigma).settings
    assert restore_series(npy(STACK[1]), tmp_path / "b.npy", settings=saved).notices == ()
    (notice,) = restore_series(npy(STACK[1] / 1000), tmp_path / "c.npy", settings=saved).notices
    assert isinstance(notice, Caution)
    assert f"assume noise of {sigma:.3g}" in notice


class Dying(Inline):
    """Runs two calls, and leaves the others as a dead pool does."""

    def __init__(self, end):
        self.calls, self.failing, self.end = 0, (), end

    def submit(self, function, *arguments):
        if self.calls < 2:
            return super().submit(function, *arguments)
        self.end(future := Future())
        return future


def shut_down(_):
    with ThreadPoolExecutor(1) as pool:
        pass
    pool.submit(int)


@pytest.mark.parametrize(
    ("name", "end", "cause"),
    [
        ("out.npy", shut_down, "after shutdown"),
        ("out", Future.cancel, "CancelledError"),
        ("out.npy", lambda future: future.set_exception(BrokenExecutor("killed")), "killed"),
        ("out", lambda future: future.set_exception(ConnectionResetError("no route")), "no route"),
    ],
)
def test_a_dead_executor_stops_the_run_and_keeps_what_is_done(name, end, cause, tmp_path):
    with pytest.raises(BrokenExecutor, match=cause):
        restore_series(npy(STACK), tmp_path / name, executor=Dying(end), jobs=1, **QUICK)
    result = restore_series(npy(STACK), tmp_path / name, executor=(executor := Inline()), **QUICK)
    assert (executor.calls < 5, result.restored, result.failures) == (True, 5, ())
    assert np.isfinite(read_scan(tmp_path / name).pixels).all()


@pytest.mark.slow
def test_a_worker_process_that_is_killed_stops_the_run(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:

        def kill(done, _):
            if done == 1:
                pool.submit(os._exit, 1)

        with pytest.raises(BrokenExecutor, match="terminated abruptly"):
            restore_series(npy(STACK), tmp_path, executor=pool, jobs=1, progress=kill, **QUICK)
    assert {"slice_0001.tif", "unfinished.json"} <= set(names(tmp_path))


@pytest.mark.parametrize("axis", [0, 2])
def test_a_masked_array_is_restored_and_keeps_its_mask(axis, tmp_path):
    mask = np.random.default_rng(0).random((2, 48, 48)) < 0.03
    masked = np.ma.masked_equal(np.moveaxis(np.where(mask, -9999, STACK[:2]), 0, axis), -9999)
    restore_series(masked, tmp_path / "out.npy")
    result = np.moveaxis(np.load(tmp_path / "out.npy"), axis, 0)
    assert_array_equal(np.isnan(result), mask)
    assert np.nanstd(result[:, 18:30, 18:30]) < 5


def test_no_noise_is_said_to_be_removed_where_none_was(tmp_path):
    blank = np.zeros((2, 48, 48), "float32")
    first = restore_series(np.concatenate([STACK[:2], blank]), tmp_path / "a.npy")
    assert re.fullmatch(
        r"Removed noise of about 1[12][.0-9]*\. Slices 3 to 4 came back unchanged\.", first.summary
    )
    assert restore_series(blank, tmp_path / "b.npy").summary == "Found no noise to remove."
    assert (
        restore_series(blank, tmp_path / "c.npy", settings=first.settings).summary == "No noise was removed."
    )


def test_slices_whose_noise_is_left_are_named_even_across_an_interrupt(tmp_path):
    stack = np.stack([noisy_disc(seed) for seed in range(6)]).astype("float32")
    sliver = np.abs(np.subtract.outer(range(48), range(48))) < 2
    stack[[0, 1, 5]] *= sliver
    interrupted(stack, tmp_path)
    result = restore_series(stack, tmp_path)
    (notice,) = (each for each in result.notices if isinstance(each, Caution))
    assert notice.startswith("Slices 1 to 2, 6: ") and "--sigma" in notice
    assert result.summary.endswith("Slices 1 to 2, 6 came back unchanged.")
    assert restore_series(stack[0], tmp_path / "one.npy").summary == "No noise was removed."


def test_the_scale_of_coarse_noise_is_tuned_saved_and_carried_on_with(tmp_path):
    stack = ndimage.zoom(STACK[:3], (1, 3, 3))
    interrupted(stack, tmp_path / "out")
    result = restore_series(stack, tmp_path / "out")
    again = restore_series(stack, tmp_path / "again", settings=result.settings)
    assert min(result.recipe.scale) > 1 and again.recipe == result.recipe
    assert_array_equal(restored := read_scan(result.written).pixels, read_scan(again.written).pixels)
    assert restored[:, 54:90, 54:90].std() < 0.4 * stack[:, 54:90, 54:90].std()
