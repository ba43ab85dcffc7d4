"""The real server in real Chromium."""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import ROOT, serve, settle
from pages.common.navigation import PAGES

expect.set_options(timeout=60_000)
SMALL = "size=64&iterations=5"
OVERFLOW = "main => main.scrollWidth - main.clientWidth"


def note(page, title):
    return page.locator("figure", has=page.get_by_alt_text(title, exact=True)).first.locator(
        "figcaption span"
    )


def thumb(page, key):
    return page.locator(f".st-key-{key}").get_by_role("slider").first


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    return started.value.path().read_bytes()


def go_to(page, name):
    page.get_by_role("link", name=name, exact=True).click()
    settle(page)


@pytest.mark.parametrize("name", PAGES)
def test_each_page_as_a_cold_servers_first_request(visit, name):
    with serve() as cold:
        page = visit(f"{'' if name == 'compare' else name}?{SMALL}&seed=5", at=cold)
        expect(page.get_by_text("not for diagnosis")).to_be_visible()
        assert page.title() == f"{PAGES[name]} · ERIWSTA"
        assert page.get_by_test_id("stTopNavLink").all_inner_texts()[:5] == list(PAGES.values())
        assert page.get_by_test_id("stSidebarNav").count() == page.get_by_role("dialog").count() == 0
        assert "seed=5" in page.url
        assert "Traceback" not in cold.log()


@pytest.mark.parametrize("name", PAGES)
def test_no_page_scrolls_sideways_on_a_phone(visit, name):
    page = visit(f"{'' if name == 'compare' else name}?{SMALL}", size=(375, 740), theme="dark")
    assert page.get_by_test_id("stMain").evaluate(OVERFLOW) == 0
    assert not any(table.evaluate(OVERFLOW) for table in page.locator(".figures:visible").all())


def test_the_first_screen_shows_every_image_and_zoom_is_linked(visit):
    page = visit()
    images = page.locator(".st-key-images img")
    expect(images.last).to_have_js_property("naturalWidth", 256)
    assert [image.get_attribute("alt") for image in images.all()] == ["Truth", "Observed", *ec.METHODS]
    boxes = [image.bounding_box() for image in images.all()]
    assert all(box["width"] > 200 and box["y"] + box["height"] <= 768 for box in boxes)
    assert images.evaluate_all("all => all.map(image => image.naturalWidth)") == [256] * 7

    page.locator(".port").first.dblclick()
    thumb(page, "set_eriwsta_gamma").press("End")
    expect(note(page, "ERIWSTA")).not_to_have_text("MAE 0.0122")
    assert [image.bounding_box()["width"] for image in images.all()] == pytest.approx(
        [2 * boxes[0]["width"]] * 7, abs=1
    )


def test_a_slider_keeps_the_keyboard_and_settings_follow_the_visitor(visit):
    page = visit("?size=64&sigma=0.0123&levels=oops")
    thumb(page, "set_sigma").focus()
    for expected in ("0.015", "0.02"):
        page.keyboard.press("ArrowRight")
        expect(page).to_have_url(re.compile(rf"sigma={expected}&size=64$"))
        settle(page)
    shown = note(page, "ERIWSTA").inner_text()
    for name in ("Restore", "How it works", "Compare"):
        go_to(page, name)
        expect(page).to_have_url(re.compile("sigma=0.02&size=64$"))
    expect(note(page, "ERIWSTA")).to_have_text(shown)
    page.reload()
    expect(note(page, "ERIWSTA")).to_have_text(shown)


def test_the_sidebar_shows_the_settings_on_every_page_and_back_retraces_the_way(visit):
    page = visit(f"?{SMALL}")
    page.wait_for_function("window.eriwstaPage")

    def shown():
        settle(page)
        values = page.get_by_test_id("stSidebar").get_by_test_id("stSliderThumbValue").all_inner_texts()
        return page.title().split(" ·")[0], *values[:2]

    for name in ("Parameters", "How it works"):
        go_to(page, name)
        assert shown() == (name, "0.01", "5")
    page.get_by_role("link", name="Open this in Compare").nth(1).click()
    expect(note(page, "ERIWSTA")).to_have_text("MAE 0.0360")
    assert shown() == ("Compare", "0.01", "300")
    thumb(page, "set_sigma").press("Home")
    assert shown() == ("Compare", "0", "300")
    for name in ("How it works", "Parameters", "Compare"):
        page.go_back()
        expect(page).to_have_title(f"{name} · ERIWSTA")
        assert shown() == (name, "0.01", "5")


def test_the_keyboard_moves_a_figure(visit):
    page = visit(f"how_it_works?{SMALL}")
    slider = page.get_by_role("slider", name="Threshold t")
    for key, threshold in (("ArrowRight", 0.35), ("End", 0.8), ("ArrowLeft", 0.75), ("Home", 0)):
        slider.press(key)
        expect(slider).to_have_attribute("aria-valuetext", f"{threshold:g}")
        at_one = f"plot => Math.abs(plot._fullData[1].y.at(-1) - {1 - threshold}) < 1e-6"
        page.wait_for_function(at_one, arg=slider.element_handle())


def test_a_custom_window_starts_from_the_last_preset_and_outlasts_the_page(visit):
    page = visit(f"restore?{SMALL}")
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


def test_a_click_moves_the_profiles_and_downloads_match_the_view(visit):
    page = visit(f"?{SMALL}&image=head&blur=motion&angle=30&wiener=true")
    port = page.locator(".st-key-marker .port")
    side = port.bounding_box()["width"]
    port.click(position={"x": side * 10.5 / 64, "y": side * 40.5 / 64})
    expect(page).to_have_url(re.compile("row=40&column=10"))
    settle(page)

    archive = zipfile.ZipFile(io.BytesIO(download(page, "Images (ZIP)")))
    ours, truth = (np.load(io.BytesIO(archive.read(f"{name}.npy"))) for name in ("eriwsta", "truth"))
    lines = list(csv.DictReader(io.StringIO(download(page, "Profiles (CSV)").decode())))
    assert np.float32([line["ERIWSTA"] for line in lines]).tolist() == [*ours[40], *ours[:, 10]]
    curves = list(csv.DictReader(io.StringIO(download(page, "Curves (CSV)").decode())))
    assert (len(curves), float(curves[-1]["ERIWSTA_mae"])) == (6, pytest.approx(ec.mae(ours, truth)))
    printed = subprocess.check_output(
        [sys.executable, "-c", download(page, "Python script")], cwd=ROOT, text=True
    )
    assert f"ERIWSTA   MAE {ec.mae(ours, truth):.5f}" in printed
    assert "Wiener" in printed


def test_curves_grow_during_a_long_run(visit):
    page = visit("?iterations=1000&size=384&wavelet=db8", wait=False)
    expect(page.get_by_text("Restoring…")).to_be_in_viewport()
    drawn = "() => document.querySelector('.js-plotly-plot')?._fullData?.[0]?._length"
    first = page.wait_for_function(drawn).json_value()
    page.wait_for_function(f"() => ({drawn})() > {first}")
    assert first < 1001


def test_the_player_needs_no_server_and_an_exercise_opens_compare(visit):
    page = visit("how_it_works", wait=False)
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
    page.reload()
    settle(page)
    player, before = page.locator(".st-key-player"), len(sent)
    player.get_by_role("slider").press("End")
    expect(player.locator("output")).to_have_text("Iteration 100")
    expect(player.get_by_text("MAE 0.0122")).to_be_visible()
    assert len(sent) == before > 0
    page.get_by_role("link", name="Open this in Compare").nth(2).click()
    expect(note(page, "WLP")).to_have_text("MAE 0.0235")


def test_a_sweep_stops_keeps_its_points_and_opens_a_clicked_one(visit):
    page = visit("parameters?seed=77&size=384", wait=False)
    expect(page.get_by_text("Sweeping 441 points")).to_be_visible()
    page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    assert 0 < int(re.search(r"at (\d+) of 441", page.get_by_text("Stopped at").inner_text())[1]) < 441
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_text("Stopped at")).to_have_count(0)
    settle(page)

    box = page.locator(".st-key-landscape .nsewdrag").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 12.5 / 21, box["y"] + box["height"] * 5.5 / 21, delay=100)
    link = page.get_by_role("link", name="Open in Compare")
    expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))
    error = float(page.get_by_text(re.compile(r"^MAE 0\.\d+$")).inner_text().split()[1])
    link.click()
    assert float(note(page, "ERIWSTA").inner_text().split()[1]) == pytest.approx(error, abs=6e-5)
    page.go_back()
    expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))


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
