"""How it works."""

import io
import itertools
import re

import numpy as np
from driving import SMALL_QUERY, note
from PIL import Image
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import settle
from pages.common.lesson import EXERCISES
from pages.common.settings.values import Settings
from pages.parts.how_it_works import frames


def curves_of(exercise, **changes):
    settings = Settings.from_query(exercise.query).changed(changes)
    setup = settings.experiment
    measured = setup.observation()
    return {m.name: ec.solve(*measured, m, truth=setup.truth, **setup.options) for m in settings.methods}


def test_the_exercises_answers_are_true():
    def check(exercise, *figures):
        assert re.findall(r"0\.0\d{3}", exercise.answer) == [f"{figure:.4f}" for figure in figures]

    disguise, rising, twins, pixels, winner, wedge = EXERCISES
    found = curves_of(disguise)
    for name in ("ISTA", "ERIWSTA"):
        check(disguise, found[name].mae[-1])
    ours = curves_of(rising)["ERIWSTA"]
    check(rising, ours.mae.min(), ours.mae[-1], ours.mae[0])
    assert f"after {ours.mae.argmin()} iterations" in rising.answer
    assert (np.diff(ours.cost) < 0).all()
    found = curves_of(twins)
    assert [name for name in found if abs(found[name].mae[-1] - found["WLP"].mae[-1]) < 1e-5] == [
        "IRL1",
        "WLP",
    ]
    check(twins, found["WLP"].mae[-1])
    check(
        pixels, curves_of(pixels)["ERIWSTA"].mae[-1], curves_of(pixels, eriwsta_beta=300)["ERIWSTA"].mae[-1]
    )
    head, phantom = (
        {k: s.mae[-1] for k, s in curves_of(winner, image=i).items()} for i in ("head", "phantom")
    )
    check(winner, head["ERIWSTA"], head["NW4"], head["ISTA"])
    assert [sorted(maes, key=maes.get).index("ERIWSTA") for maes in (head, phantom)] == [0, 3]
    check(
        wedge, *(curves_of(wedge, **change)["ISTA"].mae[-1] for change in ({}, {"views": 128}, {"arc": 180}))
    )


def test_views_are_only_ever_added_and_the_streaks_fade():
    scan = ec.few_views(ec.shepp_logan(192), 64, frames.ALL_VIEWS)
    film = frames.adding_views(*scan, (0, 1))
    fbp, sinogram = film.panels
    filled = [set(np.flatnonzero(np.array(Image.open(io.BytesIO(png))).any(axis=1))) for png in sinogram.pngs]
    assert [len(rows) for rows in filled] == [int(label.split()[0]) for label in film.frames]
    assert all(earlier < later for earlier, later in itertools.pairwise(filled))
    errors = dict(zip(map(len, filled), (float(note.split()[1]) for note in fbp.notes), strict=True))
    assert errors[4] > errors[8] > errors[16] > errors[32] > errors[64]
    assert errors[frames.ALL_VIEWS] == round(ec.mae(scan.projector.fbp(scan.sinogram), scan.truth), 4)


def test_the_keyboard_moves_a_figure(visit):
    page = visit(f"how_it_works?{SMALL_QUERY}")
    slider = page.get_by_role("slider", name="Threshold t")
    for key, threshold in (("ArrowRight", 0.35), ("End", 0.8), ("ArrowLeft", 0.75), ("Home", 0)):
        slider.press(key)
        expect(slider).to_have_attribute("aria-valuetext", f"{threshold:g}")
        at_one = f"plot => Math.abs(plot._fullData[1].y.at(-1) - {1 - threshold}) < 1e-6"
        page.wait_for_function(at_one, arg=slider.element_handle())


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
