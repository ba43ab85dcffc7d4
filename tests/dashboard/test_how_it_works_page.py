"""How it works."""

import io
import itertools

import numpy as np
import pytest
from driving import thumb, type_in
from PIL import Image
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import settle
from pages.common.settings.values import Experiment
from pages.parts.how_it_works import films


def test_views_are_only_ever_added_and_the_streaks_fade():
    scan = ec.few_views(ec.shepp_logan(192), 64, films.ALL_VIEWS)
    film = films.adding_views(*scan, (0, 1))
    fbp, sinogram = film.panels
    filled = [set(np.flatnonzero(np.array(Image.open(io.BytesIO(png))).any(axis=1))) for png in sinogram.pngs]
    assert [len(rows) for rows in filled] == [int(label.split()[0]) for label in film.frames]
    assert all(earlier < later for earlier, later in itertools.pairwise(filled))
    errors = dict(zip(map(len, filled), (float(note.split()[1]) for note in fbp.notes), strict=True))
    assert errors[4] > errors[8] > errors[16] > errors[32] > errors[64]
    assert errors[films.ALL_VIEWS] == round(ec.mae(scan.projector.fbp(scan.sinogram), scan.truth), 4)


@pytest.mark.parametrize(("sigma", "label"), [(0, "Blur alone"), (0.02, "σ = 0.02"), (0.03, "σ = 0.03")])
def test_the_first_picture_opens_on_the_sidebars_noise(sigma, label):
    experiment = Experiment(size=64, sigma=sigma, seed=3, blur="disc")
    film = films.degradation(experiment, (0, 1))
    assert film.frames[film.start] == f"{label}, as set"
    error = ec.mae(experiment.observation()[0], experiment.truth)
    assert film.panels[1].notes[film.start] == f"MAE {error:.4f}"


def test_the_penalties_are_drawn_from_zero_and_not_from_the_plots_edge():
    methods = ec.ISTA(0.5), ec.IRL1(2e-4, 1e-6), ec.NW4(1e-4, 1e-5, 0.1)
    drawn = films.responses(methods, np.zeros(16), 1)[1]["curves"]
    for method, each in zip(methods, drawn, strict=True):
        true = [method.beta * method.penalty(np.array([x])) for x in films.MAGNITUDES]
        np.testing.assert_allclose(each["values"], true, rtol=0.02)


def test_the_plots_follow_their_sliders_and_the_sidebar(visit):
    page = visit("how_it_works?size=64&iterations=5&eriwsta_gamma=0.1", wait=False)
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
    page.reload()
    settle(page)
    player, before = page.locator(".st-key-player"), len(sent)
    player.get_by_role("slider").press("End")
    expect(player.locator("output")).to_have_text("Iteration 5")
    assert len(sent) == before > 0  # The player needs no server.

    toy = page.locator(".st-key-toy")
    expect(toy).to_contain_text("γ = 0.1: 5.3 of 8")
    thumb(page, "warming").hover()
    page.mouse.down()
    page.mouse.move(1360, thumb(page, "warming").bounding_box()["y"] + 5, steps=3)
    expect(toy).to_contain_text("γ = 100: 8.0 of 8")
    page.mouse.up()

    for key, plot in (("threshold", "soft"), ("widening", "response_2")):
        curve = page.locator(f'.st-key-{plot} polyline[stroke="#D55E00" i]').first
        was = curve.get_attribute("points")
        thumb(page, key).press("End")
        expect(curve).not_to_have_attribute("points", was)
    type_in(page, "sigma", 0.03)
    expect(page.locator(".st-key-degradation output")).to_have_text("σ = 0.03, as set")
    expect(toy).to_contain_text("γ = 100: 8.0 of 8")
