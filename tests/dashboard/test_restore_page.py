"""The Restore page: what it shows, and that its files and its command give the same pixels."""

import contextlib
import gc
import gzip
import io
import json
import random
import re
import shlex
import threading
import time
import zipfile
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from driving import (
    controls,
    download,
    go_to,
    move,
    noisy,
    note,
    png,
    scores,
    thumb,
    upload,
)
from PIL import Image
from playwright.sync_api import expect
from scipy import ndimage
from scipy.io import savemat
from streamlit.testing.v1 import AppTest
from test_hurrying import FAR_AWAY, burst, stuttering

import eriwsta_core as ec
from benchmarks.server import ROOT, settle
from eriwsta_core import cli
from pages.common.server import budget, cache
from pages.parts.restore import archive, command, exports, results, uploads


def blurred_disc(width=1.5, sigma=4.0, seed=0):
    y, x = np.ogrid[-32:32, -32:32]
    disc = ndimage.gaussian_filter(500.0 * (np.hypot(y, x) < 20), width)
    return np.random.default_rng(seed).normal(disc, sigma).astype(np.float32)


def as_dicom(image, spacing=(0.5, 0.5)):
    return ec.to_dicom(image.round(), ec.Scan(image.round()[None], "HU", spacing))


def series(count=3):
    return [(f"{i}.npy", ec.to_npy(blurred_disc(sigma=3 + 4 * i, seed=i))) for i in range(count)]


def choose(page, *files):
    expect(chooser := page.locator("input[type=file]").first).to_be_attached()
    chooser.set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files]
    )


def press(app, label):
    assert not next(button for button in app.button if label in button.label).click().run().exception


def upload_beside(app, label, name, content):
    next(each for each in app.file_uploader if each.label == label).set_value((name, content, "text/plain"))
    assert not app.run().exception


def finished(app):
    outcome = app.session_state["restore_zip"].outcome
    for thread in threading.enumerate():
        if thread.name == "eriwsta-series":
            thread.join(120)
    assert not app.run().exception
    return outcome


@pytest.fixture
def opened():
    """The page with `files` uploaded. It starts from the small built-in slice, which is quick to draw."""

    def with_files(*files):
        app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=180).switch_page("pages/restore.py")
        app.session_state["restore_sample"] = "spine"
        app.query_params["iterations"] = "3"
        return upload(app.run(), *files) if files else app.run()

    return with_files


def drawn(app, index=0):
    """A viewer's header, and its first picture."""
    viewers = [
        each.proto.bytes for each in app.get("bidi_component") if each.proto.component_name == "viewer"
    ]
    header, _, pngs = viewers[index].partition(b"\n")
    return json.loads(header), np.asarray(Image.open(io.BytesIO(pngs)))


@pytest.fixture
def shown(monkeypatch):
    """The restorations that the page has offered for download, the latest last."""
    found, offer = [], exports.slice_files
    monkeypatch.setattr(
        exports, "slice_files", lambda *a: (a[2] and found.append(a[2].restoration)) or offer(*a)
    )
    return found


@pytest.fixture
def run_command(tmp_path, monkeypatch):
    """Run the page's command in a new folder that holds `files`, and return where it wrote."""

    def ran(app, *files):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        monkeypatch.chdir(folder)
        for name, content in files:
            Path(name).write_bytes(content)
        program, *words = shlex.split(app.code[0].value)
        assert (program, cli.main(words)) == ("eriwsta", 0)
        return folder / words[words.index("-o") + 1]

    return ran


def test_restore_opens_on_a_simulated_low_dose_and_lowers_its_error(open_page, shown):
    app = open_page("restore")
    assert app.code[0].value == "eriwsta restore head-simulated-dose-10.dcm -o restored.dcm --grain 0.2"
    assert "simulated noise" in app.main.caption[0].value
    assert "20%" in app.markdown[0].value
    assert "Haar" not in app.markdown[0].value
    said = {metric.label: float(metric.value.removesuffix(" HU")) for metric in app.metric}
    head = ec.ct_sample("head")
    assert said["Error after"] == pytest.approx(np.abs(shown[-1].image - head)[head > -2000].mean(), abs=0.01)
    assert said["Error after"] < 0.7 * said["Error before"]
    assert said["Noise after"] < 0.6 * said["Noise before"]
    assert abs(said["Shift in mean"]) < 1


def test_a_bad_upload_names_its_cause_and_is_not_kept(opened):
    app = opened(("good.png", png(noisy())))
    for content, cause in (
        (b"", "empty"),
        (b"hello", "not an image"),
        (png(noisy())[:200], "truncated|corrupt"),
    ):
        assert re.search(cause, upload(app, ("scan", content)).error[0].value)
        assert [name for name, _ in app.session_state["held_upload"].files] == ["good.png"]


def test_a_new_upload_replaces_the_last_and_its_blur(opened):
    app = opened(("first.png", png(noisy())))
    move(app, restore_blur="box")
    upload(app, ("*second*.npy", ec.to_npy(noisy((30, 40)))))
    assert drawn(app)[1].shape == (30, 40)
    assert app.session_state["restore_blur"] == "none"
    assert app.sidebar.caption[1].value.startswith("In use: ` *second*.npy `")


def test_a_host_can_set_smaller_limits(opened, monkeypatch):
    assert uploads.limits().max_pixels == 1024**2  # Not bound to localhost, as on a public host.
    with monkeypatch.context() as proxied:
        proxied.setattr(budget.st, "get_option", lambda _: "localhost")
        assert uploads.limits() == ec.Limits()
        proxied.setenv("ERIWSTA_MAX_MEGABYTES", "32")
        assert (uploads.limits().max_total_pixels, budget.capacity() >> 20) == (2**23, budget.HOSTED_TOTAL)
    monkeypatch.setenv("ERIWSTA_MAX_PIXELS", "1000")
    assert "limit of 1,000 pixels" in opened(("a.png", png(noisy()))).error[0].value


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (6, 5), (48, 61)])
def test_an_upload_is_the_truth_for_its_visitor_alone(opened, open_page, shape):
    app = opened()
    shared = set(cache.SHARED._entries)
    upload(app, ("secret.png", png(noisy(shape))))
    next(button for button in app.button if "truth" in button.label).click().run()
    assert not app.exception
    assert app.session_state["settings"].experiment.truth.shape == shape
    assert "larger than the image" in app.error[0].value if min(shape) < 5 else "ERIWSTA" in scores(app)
    assert set(cache.SHARED._entries) <= shared
    assert "secret" not in str(app.query_params)
    if min(shape) > 5:
        other = open_page(**app.query_params, size=64)
        assert other.session_state["settings"].experiment.image == "phantom"
        assert "made with an upload" in other.toast[0].value


def test_the_blur_is_estimated_in_pixels_and_millimetres(opened, shown):
    app = opened(("disc.dcm", as_dicom(blurred_disc(1.5))))
    press(app, "Estimate it")
    said = next(each.value for each in app.sidebar.info if "edges of" in each.value)
    pixels, millimetres = map(float, re.search(r"([\d.]+) pixels \(([\d.]+) mm", said).groups())
    assert (pixels, millimetres) == pytest.approx((1.5, pixels / 2), rel=0.15)
    assert f"--blur gaussian:{millimetres:g}mm " in app.code[0].value
    assert shown[-1].recipe.deblurs
    assert not app.warning

    move(app, restore_mm=1.5)
    assert "edges" in app.warning[0].value


def test_an_image_with_no_edge_gets_a_message_and_no_guess(opened):
    app = opened(("flat.png", png(noisy())))
    press(app, "Estimate it")
    assert "edge" in app.sidebar.warning[0].value
    assert app.session_state["restore_blur"] == "none"


def test_the_command_gives_the_pixels_of_the_view(opened, shown, run_command):
    scan = ("-it's $HOME & more;.npy", ec.to_npy(blurred_disc()))
    psf = ("none", ec.to_npy(100 + 900 * np.pad(ec.gaussian_kernel(1.3), 6)))
    app = opened(scan)

    def check(*files):
        np.testing.assert_array_equal(ec.read_scan(run_command(app, scan, *files)).pixels[0], shown[-1].image)

    move(app, restore_strength=1.4)
    check()
    move(app, restore_blur="psf")
    upload_beside(app, "Point spread function", *psf)
    assert shown[-1].recipe.deblurs
    check(psf)

    kernel = ec.motion_kernel(5, 30)
    earlier = ec.restore(blurred_disc(), kernel, strength=0.77, grain=0.33)
    saved = ("my run.json", ec.settings_json(earlier, blur="motion:5:30").decode().encode("utf-16"))
    upload_beside(app, "Settings file", *saved)
    np.testing.assert_array_equal(shown[-1].image, earlier.image)
    check(saved)
    move(app, restore_grain=0.0)
    assert shown[-1].recipe.grain == 0
    check(saved)
    press(app, "Remove the settings file")
    assert "--blur ./none" in app.code[0].value


@pytest.mark.parametrize(
    ("label", "content", "cause"),
    [
        ("Settings file", b'{"format": "eriwsta-settings", "version": 99}', "version 99"),
        ("Point spread function", png(noisy()), "one bright spot"),
    ],
    ids=["settings", "psf"],
)
def test_a_bad_side_file_is_refused_and_the_view_stays(opened, label, content, cause):
    app = opened(("a.png", png(noisy())))
    move(app, restore_blur="psf")
    upload_beside(app, label, "bad", content)
    assert cause in app.error[0].value
    assert app.code[0].value == "eriwsta restore a.png -o restored.tif --grain 0.2"


def test_settings_made_for_other_units_are_warned_of(opened):
    app = opened(("a.npy", ec.to_npy(blurred_disc() / 500)))
    saved = ec.settings_json(ec.choose_recipe(blurred_disc(), sigma=4), sigma=4)
    upload_beside(app, "Settings file", "run.json", saved)
    assert "assume noise of 4" in app.warning[0].value


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("gaussian:1.2", "gaussian:1.2"),
        ("a & b's, @c.dcm", '"a & b\'s, @c.dcm"'),
        ("$(calc) it's’.dcm", "'$(calc) it''s’’.dcm'"),
        ("a\nb", '"a?b"'),
    ],
)
def test_powershell_takes_each_word_as_text(word, expected):
    assert command.quoted([word], windows=True) == expected


def test_the_zip_the_view_and_the_command_agree_on_a_series(opened, shown, run_command):
    app = opened(*series())
    move(app, restore_format="npy")
    move(app, restore_slice=3)
    press(app, "Restore all 3 slices")
    zipped = zipfile.ZipFile(io.BytesIO(finished(app).content))
    written = run_command(app, *series())
    assert zipped.namelist() == ["slice_0001.npy", "slice_0002.npy", "slice_0003.npy", "settings.json"]
    assert all(zipped.read(name) == (written / name).read_bytes() for name in zipped.namelist()[:3])
    np.testing.assert_array_equal(np.load(written / "slice_0003.npy"), shown[-1].image)
    assert not app.warning
    assert "have changed" in move(app, restore_grain=0.5).warning[0].value


def test_a_slice_of_another_spacing_is_shown_as_the_command_restores_it(opened, shown, run_command):
    files = []
    for index, step in enumerate((1.0, 0.5, 0.5)):
        dataset = pydicom.dcmread(io.BytesIO(as_dicom(blurred_disc(0.75 / step, seed=index), (step, step))))
        dataset.SeriesInstanceUID, dataset.StudyInstanceUID, dataset.InstanceNumber = "1.2", "1.3", index + 1
        dataset.save_as(buffer := io.BytesIO())
        files.append((f"{index}.dcm", buffer.getvalue()))
    app = opened(*files)
    press(app, "Estimate it")
    move(app, restore_slice=1)
    move(app, restore_format="npy")
    assert "mm " in app.code[0].value
    np.testing.assert_array_equal(np.load(run_command(app, *files) / "slice_0001.npy"), shown[-1].image)


def test_the_series_and_the_axis_are_choices_and_a_volume_is_zipped_as_nifti(opened, shown, run_command):
    volume = np.stack([blurred_disc(seed=seed)[16:48, :40] for seed in range(4)], axis=-1)
    buffer = io.BytesIO()
    savemat(buffer, {"flat": noisy(), "volume": volume})
    app = opened(file := ("both.mat", buffer.getvalue()))
    value = next(value for value, label in controls(app)["restore_series"]["options"] if "volume" in label)
    move(app, restore_series=value)
    assert shown[-1].image.shape == (32, 40)
    assert not any("--axis" in each.value for each in (*app.info, *app.warning))
    move(app, restore_axis="0")
    assert shown[-1].image.shape == (40, 4)
    assert f"--series {value} --axis 0" in app.code[0].value
    move(app, restore_axis="2")
    move(app, restore_format="nifti")
    press(app, "Restore all 4 slices")
    packed = zipfile.ZipFile(io.BytesIO(finished(app).content)).read("restored.nii.gz")
    zipped = nibabel.Nifti1Image.from_bytes(gzip.decompress(packed)).get_fdata()
    np.testing.assert_array_equal(
        zipped, nibabel.load(run_command(app, file) / "restored.nii.gz").get_fdata()
    )
    np.testing.assert_array_equal(zipped[..., app.session_state["restore_slice"] - 1], shown[-1].image)


def test_a_slice_that_fails_is_named_and_the_others_are_zipped(opened):
    files = [(f"{i}.png", png(noisy(seed=i))) for i in range(3)]
    app = opened(("0.png", files[0][1][:200]), *files[1:])
    press(app, "Restore all")
    zipped = zipfile.ZipFile(io.BytesIO(finished(app).content))
    assert sum(name.endswith(".tif") for name in zipped.namelist()) == 2
    assert b"0.png" in zipped.read("failed.txt")
    assert "0.png" in app.warning[0].value


def test_stop_ends_the_work_and_frees_its_memory(opened, monkeypatch):
    ended = threading.Event()

    def endless(*_, progress, checkpoint, **__):
        try:
            while True:
                progress(1, 3)
                checkpoint(0)
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr(archive, "restored_files", endless)
    app = opened(*series())
    monkeypatch.setitem(archive.BYTES_A_PIXEL, "nifti", 8)
    move(app, restore_format="nifti")
    press(app, "Restore all")
    claim = app.session_state["restore_zip"].outcome.claim
    assert any(
        claim.size == 3 * 64 * 64 * 4 or time.sleep(0.05) for _ in range(600)
    )  # Beyond the TIFFs' room.
    assert "1 of 3" in app.run().get("progress")[0].proto.text
    press(app, "Stop")
    assert ended.wait(30)
    assert any(claim.size == 0 or time.sleep(0.05) for _ in range(100))


def test_an_accepted_upload_has_room_for_its_zip_and_a_larger_format_is_refused_first(opened, monkeypatch):
    uid = ec.scans.new_uid()
    app = opened(*((f"{i}.dcm", ec.to_dicom(blurred_disc(seed=i).round(), series_uid=uid)) for i in range(3)))
    gc.collect()
    full = budget.Claim.total()
    monkeypatch.setattr(budget, "capacity", lambda: full)
    press(app, "Restore all")
    assert finished(app).content
    move(app, restore_format="nifti")
    press(app, "Restore all")
    assert finished(app).done == 0
    assert "is full" in app.error[0].value


def test_a_small_file_whose_result_would_not_fit_is_refused_at_once(opened, monkeypatch):
    monkeypatch.setenv("ERIWSTA_TOTAL_MEGABYTES", "40")
    app = opened(*((f"{i}.png", png(np.full((512, 512), i, "u1"))) for i in range(40)))
    assert re.search("its result need about 5. MB, and this server has 40", app.error[0].value)
    assert "held_upload" not in app.session_state


def test_large_slices_take_turns_and_can_be_stopped_while_they_wait():
    small, large = (ec.open_scan(png(np.zeros((side, side), "u1"))) for side in (256, 512))

    def give_up(_):
        raise TimeoutError

    def meanwhile():
        assert budget.in_turn(small, give_up, lambda: "done") == "done"
        budget.in_turn(large, give_up, pytest.fail)

    with pytest.raises(TimeoutError):
        budget.in_turn(large, give_up, meanwhile)
    assert budget.in_turn(large, give_up, lambda: "done") == "done"


def test_a_new_slice_is_drawn_before_it_is_restored_and_its_noise_is_measured_once(opened, monkeypatch):
    events, app = [], opened()

    def watch(owner, name, event):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **named: events.append(event(*a)) or real(*a, **named))

    watch(ec.plus.Measurement, "__init__", lambda *_: "noise")
    watch(results, "restore", lambda *_: "restore")
    watch(exports, "slice_files", lambda *given: "result" if given[2] else "raw")
    upload(app, *series())
    move(app, restore_strength=2.0)
    move(app, restore_grain=0.5)
    assert events == ["raw", "noise", "restore", "result", "restore", "result", "result"]
    events.clear()
    move(app, restore_slice=1)
    assert events == ["raw", "noise", "restore", "result"]


def test_a_volume_is_drawn_upright_in_ct_windows_and_saved_as_stored(opened, monkeypatch):
    """Its first axis runs to the patient's right, and its second to the front: the usual NIfTI."""
    volume = np.random.default_rng(0).normal(-1000, 10, (40, 60, 2)).astype(np.float32)
    volume[8:32, 10:50] += 1000
    volume[26:30, 42:46] += 900  # To the right, and in front.
    file = nibabel.Nifti1Image(volume, np.diag([1.0, 2.0, 3.0, 1.0]))
    offered = {}
    monkeypatch.setattr(exports, "_offer", lambda label, _, content: offered.update({label: content}))
    app = opened(("a.nii", file.to_bytes()))

    upright = volume[::-1, ::-1, 1].T
    header, picture = drawn(app)
    assert (header["sides"], header["pixel_aspect"]) == (list("ALPR"), 0.5)
    assert (header["scales"][0]["low"], header["scales"][0]["high"]) == ("-160", "240")
    for image in (picture, np.asarray(Image.open(io.BytesIO(offered["PNG"]())))):
        np.testing.assert_array_equal(image > 250, upright > 500)
    saved = nibabel.Nifti1Image.from_bytes(gzip.decompress(offered["NIfTI"]())).get_fdata()
    np.testing.assert_array_equal(saved.squeeze() > 500, volume[..., 1] > 500)

    move(app, restore_row_60=15, restore_column_40=11)
    assert drawn(app, 1)[0]["marker"] == [15, 11]
    charts = [
        json.loads(c.proto.bytes) for c in app.get("bidi_component") if c.proto.component_name == "plot"
    ]
    for chart, line in zip(charts, (upright[15], upright[:, 11]), strict=True):
        np.testing.assert_allclose(chart["curves"][0]["values"], line, rtol=1e-3, atol=0.1)


@pytest.mark.slow
def test_the_wipe_follows_the_mouse_a_finger_and_the_keyboard(visit):
    page = visit("restore")
    handle, port = page.get_by_role("slider", name="Wipe"), page.locator(".port:has(.handle)")
    box = port.bounding_box()
    assert box["width"] > 500
    assert page.get_by_alt_text("Noise found").bounding_box()["y"] < 768 - 200

    def at(share):
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def picture(key):
        handle.press(key)
        clip = {**box, "height": 0.8 * box["height"]}  # Above the knob.
        return np.asarray(Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("L"))

    page.mouse.move(*at(0.5))
    page.mouse.down()
    page.mouse.move(*at(0.3))
    page.mouse.up()
    expect(handle).to_have_value("30")
    touch = page.context.new_cdp_session(page)
    for kind, shares in (("Start", [0.3]), ("Move", [0.5]), ("Move", [0.6]), ("End", [])):
        points = [dict(zip("xy", at(share), strict=True)) for share in shares]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(handle).to_have_value("60")

    # Zoomed and panned, the picture still changes exactly at the line.
    page.get_by_role("button", name="Zoom in").first.click()
    port.press("ArrowRight")
    both, before, after = picture("ArrowLeft"), picture("End"), picture("Home")
    line = round(0.59 * box["width"])
    for part, alone in ((np.s_[:, 10 : line - 6], before), (np.s_[:, line + 6 : -10], after)):
        assert (before[10:][part] != after[10:][part]).mean() > 0.1
        np.testing.assert_array_equal(both[10:][part], alone[10:][part])


@pytest.mark.parametrize("slowed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_bursts_change_only_what_was_touched(visit, server, slowed):
    page = visit("restore", script=FAR_AWAY if slowed else "", wait=False)
    choose(page, *series(9))
    expect(thumb(page, "restore_slice")).to_be_visible()
    keys = ["restore_slice", "restore_strength", "restore_grain"]

    def said():
        sliders = page.get_by_role("slider").evaluate_all("all => all.map(each => each.ariaValueText)")
        menus = page.get_by_role("combobox").evaluate_all("all => all.map(each => each.value)")
        return sliders, menus, page.get_by_role("radio", checked=True).get_attribute("value")

    expect(thumb(page, "restore_row_64")).to_be_attached()
    before = said()
    with stuttering(server) if slowed else contextlib.nullcontext():
        burst(page, random.Random(slowed), keys, ["Full", "Auto"])
        left = said()
    number, strength, grain = left[0][:3]
    expect(page.get_by_text(f"This view is its slice {number}.")).to_be_visible()
    page.wait_for_timeout(600 * slowed)
    settle(page)
    assert said() == left
    assert (left[0][3:], left[1]) == (before[0][3:], before[1])
    assert left[0][:3] != before[0][:3]
    reader = ec.open_scan(series(9))
    recipe = ec.series.tune_series(reader)[1]
    image = reader.read(int(number) - 1).pixels[0]
    expected = ec.restore(image, recipe=recipe, strength=float(strength), grain=float(grain)).image
    np.testing.assert_array_equal(np.load(io.BytesIO(download(page, "NPY"))), expected)

    # The pictures follow a drag of Slice, and say that they are not restored.
    shown, rail = page.get_by_alt_text("Before"), thumb(page, "restore_slice").bounding_box()
    last, y = shown.get_attribute("src"), rail["y"] + rail["height"] / 2
    page.mouse.move(rail["x"] + rail["width"] / 2, y)
    page.mouse.down()
    page.mouse.move(rail["x"] + rail["width"], y)
    expect(shown).not_to_have_attribute("src", last)
    expect(page.get_by_text("not yet restored", exact=True)).to_be_visible()
    page.mouse.up()
    expect(page.get_by_text("This view is its slice 9.")).to_be_visible()
    expect(page.get_by_text("not yet restored", exact=True)).to_have_count(0)


@pytest.mark.slow
def test_uploads_are_restored_downloaded_kept_and_private(visit, server):
    image = np.rot90(ec.ct_sample("spine"))[:100].round()
    page, file = visit("restore?iterations=3", wait=False), ec.to_dicom(image)
    choose(page, ("**I690**", file))
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 100)
    settle(page)
    restored = np.load(io.BytesIO(download(page, "NPY")))
    np.testing.assert_array_equal(restored, ec.restore(ec.read_scan(file).pixels[0], grain=0.2).image)
    for label in ("DICOM", "Float TIFF"):
        np.testing.assert_allclose(ec.read_scan(download(page, label)).pixels[0], restored, atol=0.51)
    assert ec.read_scan(download(page, "PNG")).pixels.shape == (1, 100, 128)
    assert json.loads(download(page, "Settings (JSON)"))["grain"] == 0.2

    page.get_by_alt_text("After").last.click(position={"x": 1, "y": 1})
    expect(thumb(page, "restore_row_100")).to_have_attribute("aria-valuetext", "0")
    page.get_by_role("radio", name="Lung").click(force=True)
    expect(page.get_by_text("-1350", exact=True).first).to_be_visible()
    page.get_by_role("radio", name="Custom").click(force=True)
    level = page.get_by_label("Level")
    expect(level).to_have_value("-600")  # A custom window starts from the last preset, and outlasts the page.
    level.fill("300")
    level.press("Enter")
    expect(page.get_by_text("1050", exact=True).first).to_be_visible()

    page.get_by_role("button", name="Use as the truth on Compare").click()
    expect(note(page, "Truth")).to_have_text("100 × 128")
    expect(note(visit("?" + page.url.partition("?")[2], wait=False), "Truth")).to_have_text("256 × 256")
    go_to(page, "Restore")
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 100)
    expect(level).to_have_value("300")
    page.get_by_role("button", name="Remove my upload").click()
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 512)
    assert "I690" not in server.log()

    choose(page, *series())
    page.get_by_role("button", name="Restore all 3 slices").click()
    assert len(zipfile.ZipFile(io.BytesIO(download(page, "Series (ZIP"))).namelist()) == 4
