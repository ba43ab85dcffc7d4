"""Restore, and uploads."""

import io
import json
import re
import sys
import time

import numpy as np
import pytest
from driving import SMALL_QUERY, download, go_to, noisy, note, png, scores, upload
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import ROOT, serve, settle
from benchmarks.visitor import visitor
from pages.common.server import cache
from pages.parts.restore import uploads


def test_restore_opens_on_a_real_slice_with_less_noise(open_page):
    before, after, shift = (float(metric.value.removesuffix(" HU")) for metric in open_page("restore").metric)
    assert after < 0.8 * before
    assert abs(shift) < 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"hello", "not an image"), (png(noisy())[:200], "truncated|corrupt")],
)
def test_a_bad_upload_names_its_cause(open_page, content, cause):
    assert re.search(cause, upload(open_page("restore"), ("scan", content)).error[0].value)


def test_a_new_upload_replaces_the_last_and_its_blur(open_page):
    app = upload(open_page("restore"), ("first.png", png(noisy())))
    app.selectbox(key="restore_blur").set_value("box").run()
    upload(app, ("*second*.npy", ec.to_npy(noisy((30, 40)))))
    assert app.session_state["restore_shape"] == (30, 40)
    assert app.selectbox(key="restore_blur").value == "none"
    assert app.sidebar.caption[0].value.startswith("In use: ` *second*.npy `")


def test_a_host_can_set_smaller_limits(open_page, monkeypatch):
    assert uploads.limits().max_pixels == 1024**2  # Not bound to localhost, as on a public host.
    monkeypatch.setenv("ERIWSTA_MAX_PIXELS", "1000")
    assert "limit of 1,000 pixels" in upload(open_page("restore"), ("a.png", png(noisy()))).error[0].value


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (6, 5), (48, 61)])
def test_an_upload_is_the_truth_for_its_visitor_alone(open_page, shape):
    app = open_page("restore", iterations=3)
    shared = set(cache.SHARED._entries)
    upload(app, ("secret.png", png(noisy(shape))))
    next(button for button in app.button if "truth" in button.label).click().run()
    assert not app.exception
    assert app.session_state["settings"].experiment.truth.shape == shape
    assert "larger than the image" in app.error[0].value if min(shape) < 5 else "ERIWSTA" in scores(app)
    assert set(cache.SHARED._entries) <= shared
    assert "secret" not in str(app.query_params)
    other = open_page(**app.query_params)
    assert other.session_state["settings"].experiment.image == "phantom"
    assert "made with an upload" in other.toast[0].value


def test_a_custom_window_starts_from_the_last_preset_and_outlasts_the_page(visit):
    page = visit(f"restore?{SMALL_QUERY}")
    for name in ("Lung", "Custom"):
        page.get_by_text(name, exact=True).click()
        settle(page)
    level = page.get_by_label("Level (HU)")
    expect(level).to_have_value("-600")
    level.fill("300")
    level.press("Enter")
    settle(page)
    for name in ("Compare", "Restore"):
        go_to(page, name)
    expect(level).to_have_value("300")


def test_an_upload_is_restored_downloaded_kept_and_private(visit, server):
    image = np.rot90(ec.ct_sample("spine"))[:100].round()
    page = visit("restore")
    file = {"name": "**I690**", "mimeType": "application/octet-stream", "buffer": ec.to_dicom(image)}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 100)
    settle(page)
    restored = np.load(io.BytesIO(download(page, "NPY")))
    np.testing.assert_array_equal(restored, ec.restore(ec.read_scan(file["buffer"]).pixels[0]).image)
    for label in ("DICOM", "Float TIFF"):
        np.testing.assert_allclose(ec.read_scan(download(page, label)).pixels[0], restored, atol=0.51)
    assert ec.read_scan(download(page, "PNG")).pixels.shape == (1, 100, 128)
    assert json.loads(download(page, "Settings (JSON)"))["version"] == 1

    page.get_by_role("button", name="Use as the truth on Compare").click()
    expect(note(page, "Truth")).to_have_text("100 × 128")
    expect(note(visit("?" + page.url.partition("?")[2]), "Truth")).to_have_text("256 × 256")
    go_to(page, "Restore")
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 100)
    page.get_by_role("button", name="Remove my upload").click()
    expect(page.get_by_alt_text("After").first).to_have_js_property("naturalHeight", 512)
    assert "I690" not in server.log()


def test_a_large_upload_never_reaches_a_temporary_file():
    script = (
        "import tempfile, streamlit.web.cli as c; tempfile.SpooledTemporaryFile.rollover = None; c.main()"
    )
    command = (sys.executable, "-c", script, "run", str(ROOT / "app.py"))
    with serve(command) as strict, visitor(strict.url) as me:
        me.open("restore")
        answer = me.upload("Your scan", "large.npy", ec.to_npy(np.zeros((600, 600))))
    assert "After" in answer.pictures


def test_a_departed_visitors_upload_is_freed():
    script = """
import streamlit.web.cli
from pages.common.server import memory
from pages.parts.restore import uploads
memory.SECONDS_TO_COLLECTION = 0.2
uploads.Held.__del__ = lambda _: print("Freed", flush=True)
streamlit.web.cli.main()"""
    command = (sys.executable, "-c", script, "run", str(ROOT / "app.py"), "--server.disconnectedSessionTTL=1")
    with serve(command) as server:
        with visitor(server.url) as first:
            first.open("restore")
            first.upload("Your scan", "mine.npy", ec.to_npy(np.eye(20)))
            first.open("", SMALL_QUERY)
        for _ in range(30):
            with visitor(server.url) as later:
                later.open("", SMALL_QUERY)
            time.sleep(0.5)
            if "Freed" in server.log():
                break
        assert "Freed" in server.log()
