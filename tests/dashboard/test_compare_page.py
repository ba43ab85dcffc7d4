"""Compare."""

import csv
import io
import json
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from driving import SMALL, SMALL_QUERY, control, download, move, noisy, note, png, scores, thumb
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import ROOT, settle
from benchmarks.visitor import visitor
from pages.common.display.style import short
from pages.common.server import cache, runs, warm_up
from pages.common.server.cache import Cache
from pages.common.settings.values import Settings, Upload
from pages.parts.compare import downloads, opening, screen
from pages.parts.compare.pictures import close_up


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
    move(app, preset="paper")
    assert (scores(app)["ISTA"][0], scores(app)["ERIWSTA"][0]) == ("0.02267", "0.03063")


def test_a_page_solves_once_even_if_the_cache_keeps_nothing(open_page, monkeypatch):
    solved = []
    monkeypatch.setattr(cache, "SHARED", Cache(0))
    monkeypatch.setattr(
        runs, "solve", lambda *args, **options: solved.append(1) or ec.solve(*args, **options)
    )
    open_page(**SMALL)
    assert len(solved) == len(ec.METHODS)


def test_moving_gamma_recomputes_only_eriwsta(open_page, monkeypatch):
    app, solved = open_page(seed=41, **SMALL), []
    monkeypatch.setattr(
        runs, "solve", lambda *args, **options: solved.append(args[2]) or ec.solve(*args, **options)
    )
    for change in (
        {"eriwsta_gamma": 0.5},
        {"window": [0.1, 0.3]},
        {"show": "errors"},
        {"profile": "residual"},
    ):
        move(app, **change)
    assert [(method.name, method.gamma) for method in solved] == [("ERIWSTA", 0.5)]
    assert Settings.from_query(app.query_params)["eriwsta_gamma"] == 0.5


@pytest.mark.parametrize(
    "query", [{"preset": "paper", "blur": "disc"}, {"problem": "views", "views": 8, "arc": 90}]
)
def test_tune_all_five_lowers_every_mae(open_page, query):
    app = open_page(size=64, iterations=20, **query)
    before = scores(app)
    app.button(key="tune").click().run()
    assert all(float(scores(app)[name][0]) < float(before[name][0]) for name in ec.METHODS)


def test_a_download_recomputes_what_the_cache_has_forgotten():
    settings = Settings.from_query({"size": "64", "iterations": "3", "wiener": "true", "row": "9"})
    kept, forgetful = Cache(10**7), Cache(0)
    first = downloads.profiles_csv(settings, kept)
    assert downloads.profiles_csv(settings, kept) == downloads.profiles_csv(settings, forgetful) == first
    assert first.splitlines()[0].endswith("Truth,Observed,ISTA,IRL1,WLP,NW4,ERIWSTA,Wiener")


def test_the_first_screen_holds_the_sliders_the_pictures_and_the_curves(visit):
    page = visit()
    images = page.locator(".st-key-images img")
    expect(images.last).to_have_js_property("naturalWidth", 256)
    assert [image.get_attribute("alt") for image in images.all()] == ["Truth", "Observed", *ec.METHODS]
    assert images.evaluate_all("all => all.map(image => image.naturalWidth)") == [256] * 7
    sliders = ("sigma", "iterations", "eriwsta_beta", "eriwsta_gamma", "irl1_delta")
    plots = [page.locator(f".st-key-{name}_chart figure") for name in ("mae", "cost")]
    for part in (*images.all(), *plots, *(control(page, key) for key in sliders)):
        expect(part).to_be_in_viewport(ratio=0.99)
    side = images.first.bounding_box()["width"]
    assert side > 200
    assert all(min(plot.bounding_box()["width"], plot.bounding_box()["height"]) > 280 for plot in plots)

    def zooms():
        return [round(image.bounding_box()["width"] / side, 1) for image in images.all()]

    page.locator(".port").first.dblclick()
    thumb(page, "eriwsta_gamma").press("End")
    expect(note(page, "ERIWSTA")).not_to_have_text("MAE 0.0122")
    expect(page.locator(".st-key-images mark:visible")).to_have_text([re.compile(r"^▲\s0\.0\d+$")])
    assert zooms() == [2] * 7
    for zoom in (5, 1):
        page.get_by_role("button", name="Close-up").click()
        assert zooms() == [zoom] * 7


def series(app, chart):
    plots = [each for each in app.get("bidi_component") if each.proto.component_name == "plot"]
    curves = json.loads(plots[chart].proto.bytes)["curves"]
    return {each["name"] + " before" * each["faint"]: each["values"] for each in curves}


def test_the_last_curve_stays_and_the_mae_shows_its_change(open_page):
    app = open_page(rival="ISTA", **SMALL)
    first, error = [series(app, chart) for chart in (0, 1)], float(scores(app)["ISTA"][0])
    assert list(first[0]) == list(ec.METHODS)
    move(app, ista_beta=0.1)
    move(app, window=[0.1, 0.3])  # A change of view is no change of result.
    for chart, earlier in enumerate(first):
        assert {name: data for name, data in series(app, chart).items() if name not in earlier} == {
            "ISTA before": earlier["ISTA"]
        }
    now, change = scores(app)["ISTA"][:2]
    assert (change[0], float(change[2:])) == ("▲", pytest.approx(float(now) - error, abs=2e-5))
    assert scores(app)["IRL1"][1] == "–"
    move(app, image="spine")
    assert list(series(app, 0)) == list(ec.METHODS)


def test_the_stored_opening_view_is_what_the_solver_gives():
    """If this fails, run `python -m pages.parts.compare.opening`."""
    settings = Settings.default()
    for kept, run in zip(opening.stored(), runs.recall(settings, cache.SHARED), strict=True):
        assert (kept.name, kept.history is None) == (run.name, run.history is None)
        assert np.abs(kept.image - run.image).mean() < 1e-4
        for score in ("mae", "psnr", "ssim", "sparsity"):
            assert (getattr(kept, score) or 0) == pytest.approx(getattr(run, score) or 0, rel=1e-3)
        np.testing.assert_allclose(kept.history or 0, run.history or 0, rtol=1e-3)


def test_a_cold_server_shows_the_opening_view_first_and_then_computes_it(open_page, monkeypatch):
    events, real = [], screen.viewer
    monkeypatch.setattr(opening, "is_warm", lambda: "compiled" in events)
    monkeypatch.setattr(warm_up, "warm_up", lambda *_: events.append("compiled"))
    monkeypatch.setattr(screen, "viewer", lambda key, *a, **k: events.append(key) or real(key, *a, **k))
    assert opening.stand_in(Settings.default().changed({"seed": 1})) is None
    app = open_page()
    assert events == ["images", "compiled", "images"]
    assert scores(app)["ISTA"][-1].isdigit()  # Only a computed run has a time.


def test_the_close_up_of_a_real_slice_finds_small_things_rather_than_an_edge():
    truth = np.zeros((128, 128), np.float32)
    truth[:, :40] = 1
    truth[20:40:4, 86:106:4] = 0.5
    found = close_up(Settings.default().changed({"image": "upload"}, Upload("dots", truth)))
    assert (128 * found.y, 128 * found.x) == pytest.approx((28, 94), abs=5)


def test_a_click_moves_the_profiles_and_downloads_match_the_view(visit):
    page = visit(f"?{SMALL_QUERY}&image=head&blur=motion&angle=30&wiener=true")
    port = page.locator(".st-key-marker .port")
    side = port.bounding_box()["width"]
    port.click(position={"x": side * 10.5 / 64, "y": side * 40.5 / 64})
    expect(page).to_have_url(re.compile("row=40&column=10"))
    settle(page)

    strip, area = page.locator(".st-key-across .rail"), page.locator(".st-key-across .area")
    strip.scroll_into_view_if_needed()
    strip.click(position={"x": strip.bounding_box()["width"] - 2, "y": 2})
    assert [each.input_value() for each in strip.get_by_role("slider").all()] == ["52", "63"]
    strip.get_by_role("slider").first.press("Home")
    area.dispatch_event("pointermove", {"clientX": 0})
    assert area.locator("aside div").first.text_content() == "Along row 40 (pixels): 0"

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


@pytest.mark.slow
def test_folded_controls_show_the_settings_when_they_open(visit):
    page = visit("?size=64&iterations=800&wavelet=db2&image=head&wiener=true")
    expect(page.locator(".st-key-placed_curves figure")).to_have_count(
        2
    )  # A long run leaves no sketch behind.
    for key, press, shown in (
        ("iterations", "Home", "iterations=1&"),
        ("sigma", "End", "sigma=0.1"),
        ("eriwsta_gamma", "End", "gamma="),
    ):
        thumb(page, key).press(press)
        expect(page).to_have_url(re.compile(shown))
        settle(page)
    page.get_by_role("radio", name="WLP").click()
    beta = ec.tuned_methods("head", 0.1)[2].beta
    expect(thumb(page, "wlp_beta")).to_have_attribute("aria-valuetext", short(beta))
    page.get_by_text("Display", exact=True).click()
    assert [box.input_value() for box in control(page, "window").get_by_role("textbox").all()] == [
        "0.15",
        "0.65",
    ]
    expect(page.get_by_role("switch", name="Wiener")).to_be_checked()
    page.get_by_role("radio", name="Raw").click()
    expect(page.locator(".st-key-cost_chart").get_by_text("Cost", exact=True)).to_be_visible()


def test_curves_grow_during_a_long_run(visit):
    page = visit("?iterations=1000&size=384&wavelet=db8", wait=False)
    expect(page.get_by_text("Restoring…")).to_be_in_viewport()
    curve = page.locator('.st-key-placed_curves polyline[data-name="ISTA"][points*=" "]').first
    first = curve.get_attribute("points", timeout=60_000)
    expect(curve).to_have_attribute("points", re.compile(f"^(\\S+ ){{{first.count(' ') + 30}}}"))
    expect(page.get_by_text("Restoring…")).to_be_visible()


def test_the_noisiest_view_fits_in_its_budget(server):
    query = "size=384&sigma=0.1&ista_beta=1e-9&irl1_beta=1e-9&wlp_beta=1e-9&nw4_beta=1e-9&eriwsta_beta=1e-9"
    with visitor(server.url) as me:
        answer = me.open("", f"{query}&plus=true&wiener=true&show=errors&image=head&iterations=20")
    assert len(answer.pictures) == 9
    assert answer.size < 1.5e6


def test_few_views_show_the_sinogram_and_beat_fbp(open_page):
    app = open_page()
    move(app, problem="views")
    sinogram, projector, truth = ec.few_views(ec.shepp_logan(384).astype(np.float32))
    fbp, *others = (float(cells[0]) for cells in scores(app).values())
    assert list(scores(app)) == ["FBP", *ec.METHODS]
    assert fbp == pytest.approx(ec.mae(projector.fbp(sinogram), truth), abs=1e-5)
    assert max(others) < fbp / 2
    assert [each[0] for each in series(app, 0).values()] == pytest.approx([fbp] * 5, abs=1e-5)
    pictures = next(each for each in app.get("bidi_component") if each.proto.id.endswith("images"))
    header = json.loads(pictures.proto.bytes.partition(b"\n")[0])
    assert [panel["title"] for panel in header["panels"]] == ["Truth", "Sinogram", "FBP", *ec.METHODS]


@pytest.mark.parametrize("image", ["phantom", "spine", "upload"])
@pytest.mark.parametrize("problem", ["blur", "views"])
def test_the_script_gives_the_images_in_the_zip(problem, image, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "your-scan").write_bytes(png(noisy((50, 90))))
    own = Upload("mine", ec.scan_truth(ec.read_scan("your-scan")).astype(np.float32))
    query = {"problem": problem, "image": image, "views": "12", "arc": "120", "seed": "3", "show": "errors"}
    settings = Settings.from_query(query, own).changed(SMALL, own)
    exec(downloads.snippet(settings), script := {})
    archive = zipfile.ZipFile(io.BytesIO(downloads.images_zip(settings, Cache(10**7))))
    made = script["images"] | {
        name: script[name] for name in ("truth", "observed", "sinogram") if name in script
    }
    assert {f"{name.lower()}.npy" for name in made} == {n for n in archive.namelist() if n.endswith(".npy")}
    for name, values in made.items():
        np.testing.assert_allclose(np.load(archive.open(f"{name.lower()}.npy")), values, atol=1e-5)
    plain = {n.removesuffix(".png") for n in archive.namelist() if n.endswith(".png") and "-error" not in n}
    assert plain == {"truth", "sinogram"} & set(made)
