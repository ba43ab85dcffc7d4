"""The lesson: its links set everything that they need, and what it says will be seen is seen."""

import re
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from driving import SMALL, control, controls, move, note, thumb, type_in
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import ROOT, settle
from pages.common.lesson import EXERCISES, PLAN, STEPS
from pages.common.navigation import PAGES
from pages.common.settings.values import Settings


def figures_in(task):
    return re.findall(r"0\.0\d{3}", task.answer)


def opened_by(number):
    return Settings.from_query(STEPS[number - 1].query | {"step": str(number)})


def settings_at(url):
    return Settings.from_query(dict(parse_qsl(urlsplit(url).query)))


def curves_of(exercise, **changes):
    settings = Settings.from_query(exercise.query).changed(changes)
    setup = settings.experiment
    measured = setup.observation()
    return {m.name: ec.solve(*measured, m, truth=setup.truth, **setup.options) for m in settings.methods}


def test_the_exercises_answers_are_true():
    def check(exercise, *figures):
        assert figures_in(exercise) == [f"{figure:.4f}" for figure in figures]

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


def test_the_docs_give_the_same_plan_and_it_fills_45_minutes():
    text = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d+–\d+) \| \[(.*)\]\((.*?)\) \| (.*) \| (.*) \|$", text, re.MULTILINE)
    for number, ((minutes, step), row) in enumerate(zip(PLAN.items(), rows, strict=True), 1):
        assert (*row[:2], *row[3:]) == (minutes, step.title, step.question, step.answer)
        assert (urlsplit(row[2]).path[1:] or "compare", settings_at(row[2])) == (step.page, opened_by(number))
    starts, ends = zip(*(minutes.split("–") for minutes in PLAN), strict=True)
    assert (*starts, "45") == ("0", *ends)


def test_a_step_or_exercise_that_does_not_exist_draws_nothing(open_page):
    assert not open_page("how_it_works", part="plan", step=99, exercise=99).button


def test_a_step_resets_the_sliders_that_are_not_in_the_url(open_page):
    app = move(open_page("how_it_works", **SMALL), warming=50.0)
    assert controls(app)["warming"]["value"] == 50
    app.query_params.update(step="4", link="1")
    assert controls(app.run())["warming"]["value"] == 1
    assert controls(move(app, warming=3.0))["warming"]["value"] == 3


def see_step(page, title, figures):
    """Check what the step's answer says, and then leave the settings in a mess, as a class does."""

    def maes(*names):
        for name in names:
            expect(note(page, name)).to_contain_text(f"MAE {figures.pop(0)}")

    close_up = page.get_by_role("button", name="Close-up")
    match title:
        case "Five restorations":
            maes("Observed", "ISTA", "ERIWSTA", "IRL1")
            type_in(page, "eriwsta_gamma", 5)
            control(page, "show").get_by_role("radio", name="Errors", exact=True).click()
        case "Haar's blocks":
            expect(note(page, "ERIWSTA")).to_contain_text("MAE 0.0122")
            expect(close_up).to_have_attribute("aria-pressed", "true")
            expect(page.get_by_text("Haar's wavelets")).to_be_hidden()  # The class has yet to answer.
        case "Two cures":
            maes("ERIWSTA")
            assert float(note(page, "ERIWSTA+").inner_text().split()[1]) < 0.005
            expect(close_up).to_have_attribute("aria-pressed", "true")
        case "The equations":
            expect(page.locator(".st-key-degradation")).to_contain_text(f"MAE {figures.pop(0)}")
            page.locator(".st-key-player").get_by_role("slider").press("End")
            expect(page.locator(".st-key-player")).to_contain_text(f"MAE {figures.pop(0)}")
            control(page, "method").get_by_role("radio", name="NW4", exact=True).click()
        case "Exercises":
            expect(page.get_by_role("link", name="Open this in Compare")).to_have_count(len(EXERCISES))
        case "Too few views":
            maes("FBP", "ERIWSTA")
            expect(close_up).to_have_attribute("aria-pressed", "false")
            thumb(page, "arc").press("Home")
        case "The paper's surface":
            lowest = page.get_by_text("The lowest MAE")
            expect(lowest).to_contain_text("at β 10000, γ 0.01", timeout=300_000)
            assert f"{float(lowest.locator('strong').inner_text()):.4f}" == figures.pop()
        case "The vote":
            expect(page.get_by_text("Our test:")).to_have_count(7)
            expect(page.get_by_text("restores more accurately")).to_be_visible()
            expect(page.get_by_test_id("stMain")).not_to_contain_text(re.compile(r"Holds|not hold|0\.0\d"))
        case "The verdicts":
            expect(page.get_by_text(re.compile("^(Holds|Holds in part|Does not hold)$"))).to_have_count(21)
            for number in range(3):
                expect(page.locator(".bars").nth(number).locator("td").last).to_have_text(figures.pop(0))
        case "One word of code":
            maes("ERIWSTA")
            for preset in ("Columns", "Tuned"):
                control(page, "preset").get_by_role("radio", name=preset, exact=True).click()
                maes("ERIWSTA", "ISTA")
        case "With no truth":
            before, after = (
                float(page.get_by_test_id("stMetric").filter(has_text=name).inner_text().split()[2])
                for name in ("Error before", "Error after")
            )
            assert after < before
            expect(page.get_by_role("slider", name="Simulated dose")).to_be_visible()
        case _:
            raise AssertionError(f"Nothing checks {title}")
    assert not figures


@pytest.mark.slow
def test_a_teacher_follows_every_link_of_the_plan(visit):
    page = visit("how_it_works?part=plan&image=head&sigma=0.05&ista_beta=3&beta_range=1,10&verdicts=false")
    links = [page.get_by_role("link", name=f"{n}. {step.title}") for n, step in enumerate(STEPS, 1)]
    assert [settings_at(link.get_attribute("href")) for link in links] == [
        opened_by(number) for number in range(1, len(STEPS) + 1)
    ]
    links[0].click()
    banner = page.locator(".st-key-lesson")
    for number, step in enumerate(STEPS, 1):
        expect(banner).to_contain_text(f"Step {number} of {len(STEPS)}. {step.question}")
        expect(page).to_have_title(f"{PAGES[step.page]} · ERIWSTA")
        settle(page, 300)
        assert settings_at(page.url) == opened_by(number)
        see_step(page, step.title, figures_in(step))
        if number < len(STEPS):
            banner.get_by_role("link", name="Next").click()
    banner.get_by_role("button", name="Close").click()
    expect(banner).to_have_count(0)


def test_an_exercise_carries_its_question_and_both_ways_back_lead_to_it(visit):
    page = visit("how_it_works?part=exercises&step=5&sigma=0.02", size=(390, 500))
    before, card, banner = page.url, page.locator(".st-key-exercise_5"), page.locator(".st-key-lesson")
    for go_back in (page.go_back, banner.get_by_role("link", name="Back to the exercises").click):
        card.get_by_role("link").focus()
        assert (
            card.get_by_role("link").evaluate("link => link.pathname") == "/"
        )  # As a new tab would open it.
        card.get_by_role("link").click()
        expect(banner).to_contain_text(EXERCISES[4].question)
        expect(note(page, "ERIWSTA")).to_contain_text("MAE 0.0103")
        answer = page.get_by_text(EXERCISES[4].answer)
        expect(answer).not_to_be_visible()
        banner.get_by_role("button", name="Answer").click()
        expect(answer).to_be_visible()
        page.keyboard.press("Escape")
        go_back()
        expect(card).to_be_in_viewport(ratio=0.9)
        expect(page).to_have_url(before)
