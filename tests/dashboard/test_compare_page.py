"""Compare."""

import csv
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from driving import SMALL, SMALL_QUERY, download, note, scores, thumb
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import ROOT, settle
from benchmarks.visitor import visitor
from pages.common.server import runs
from pages.common.server.cache import Cache
from pages.common.settings.values import Settings
from pages.parts.compare import downloads


def test_compare_opens_on_the_tuned_result(open_page):
    app = open_page()
    assert list(scores(app)) == ["Observed", *ec.METHODS]
    assert [round(float(cells[0]), 3) for cells in scores(app).values()] == [
        0.03,
        0.015,
        0.012,
        0.012,
        0.012,
        0.012,
    ]
    app.segmented_control(key="set_preset").set_value("paper").run()
    assert (scores(app)["ISTA"][0], scores(app)["ERIWSTA"][0]) == ("0.02267", "0.03063")


def test_moving_gamma_recomputes_only_eriwsta(open_page, monkeypatch):
    app, solved = open_page(seed=41, **SMALL), []
    monkeypatch.setattr(
        runs, "solve", lambda *args, **options: solved.append(args[2]) or ec.solve(*args, **options)
    )
    app.select_slider(key="set_eriwsta_gamma").set_value(0.5).run()
    app.slider(key="set_window").set_range(0.1, 0.3).run()
    app.segmented_control(key="set_show").set_value("errors").run()
    assert [(method.name, method.gamma) for method in solved] == [("ERIWSTA", 0.5)]
    assert Settings.from_query(app.query_params)["eriwsta_gamma"] == 0.5


def test_tune_all_five_lowers_every_mae(open_page):
    app = open_page(size=64, iterations=20, preset="paper", blur="disc")
    before = scores(app)
    next(button for button in app.button if button.label == "Tune all five").click().run()
    assert all(float(scores(app)[name][0]) < float(before[name][0]) for name in ec.METHODS)


def test_a_download_recomputes_what_the_cache_has_forgotten():
    settings = Settings.from_query({"size": "64", "iterations": "3", "wiener": "true", "row": "9"})
    kept, forgetful = Cache(10**7), Cache(0)
    first = downloads.profiles_csv(settings, kept)
    assert downloads.profiles_csv(settings, kept) == downloads.profiles_csv(settings, forgetful) == first
    assert first.splitlines()[0].endswith("Truth,Observed,ISTA,IRL1,WLP,NW4,ERIWSTA,Wiener")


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


def test_a_click_moves_the_profiles_and_downloads_match_the_view(visit):
    page = visit(f"?{SMALL_QUERY}&image=head&blur=motion&angle=30&wiener=true")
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


def test_the_noisiest_view_fits_in_its_budget(server):
    query = "size=384&sigma=0.1&ista_beta=1e-9&irl1_beta=1e-9&wlp_beta=1e-9&nw4_beta=1e-9&eriwsta_beta=1e-9"
    with visitor(server.url) as me:
        answer = me.open("", f"{query}&plus=true&wiener=true&show=errors&image=head&iterations=20")
    assert len(answer.pictures) == 9
    assert answer.size < 1.5e6
