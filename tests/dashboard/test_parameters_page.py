"""Parameters."""

import random
import re
from urllib.parse import urlsplit

import numpy as np
import pytest
from driving import SMALL, SMALL_QUERY, move, note, thumb, type_in
from playwright.sync_api import expect
from test_hurrying import FAR_AWAY, burst, query_of, seen

import eriwsta_core as ec
from benchmarks.server import settle
from pages.common.display.landscape import cuts
from pages.common.settings.values import Settings

NO_WEBGL = """const context = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...more) {
  return kind.includes("webgl") ? null : context.call(this, kind, ...more);
};"""


def lowest_point(app):
    """The MAE that the page reports, as it is written, its parameters, and the rest of the sentence."""
    text = next(each.value for each in app.markdown if each.value.startswith("The lowest MAE"))
    error, point, rest = re.search(r"\*\*(.*)\*\*, at (.*?)\. (.*)", text).groups()
    return error, [float(part.split()[1]) for part in point.split(",")], rest


@pytest.mark.parametrize("name", ec.METHODS)
def test_each_landscape_marks_its_measured_minimum(open_page, name):
    error, point, _ = lowest_point(open_page("parameters", method=name, second_range="0.01,0.01", **SMALL))
    truth, kernel = ec.shepp_logan(64).astype(np.float32), ec.box_kernel(5)
    solution = ec.solve(ec.degrade(truth, kernel), kernel, ec.METHODS[name](*point), 3, truth)
    assert error == f"{solution.mae[-1]:.5f}"


def test_a_range_moves_the_grid_and_nothing_else(open_page):
    app = open_page("parameters", method="ISTA", **SMALL)
    before = app.session_state["settings"]
    assert lowest_point(move(app, beta_range=[1, 50]))[1] == [1]
    assert app.session_state["settings"] == before.changed({"beta_range": (1, 50)})


@pytest.mark.slow
def test_a_sweep_stops_and_carries_on_from_its_points(visit):
    page = visit("parameters?seed=77&size=384&iterations=300", wait=False)
    counts = [0]
    for _ in range(2):
        expect(page.get_by_text("Sweeping 441 points")).to_be_visible()
        page.wait_for_function(
            "done => document.querySelector('[role=progressbar]')?.ariaValueNow * 4.41 > done", arg=counts[-1]
        )
        page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
        settle(page)
        counts.append(int(re.search(r"at (\d+) of 441", page.get_by_text("Stopped at").inner_text())[1]))
        page.get_by_role("button", name="Continue").click()
    assert counts[0] < counts[1] < counts[2] < 441


@pytest.mark.slow
def test_a_clicked_point_opens_in_compare_and_without_webgl_there_are_cuts(visit):
    page = visit(f"parameters?{SMALL_QUERY}", script=NO_WEBGL)
    expect(page.locator(".st-key-cuts")).to_contain_text("Along β, at γ")
    expect(page.locator(".st-key-cuts")).to_be_visible()
    expect(page.locator(".st-key-solid")).to_be_hidden()

    link = page.get_by_role("link", name="Open in Compare")
    for _ in range(2):  # The same point can be picked again, once a slider has left it.
        type_in(page, "eriwsta_beta", 7)
        expect(link).to_have_attribute("href", re.compile("eriwsta_beta=7&"))
        settle(page)
        page.locator(".st-key-landscape").scroll_into_view_if_needed()
        box = page.locator(".st-key-landscape .area").bounding_box()
        page.mouse.click(box["x"] + box["width"] * 12.5 / 21, box["y"] + box["height"] * 5.5 / 21, delay=100)
        expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))
        expect(thumb(page, "eriwsta_beta")).to_have_attribute("aria-valuetext", "100")
    error = float(page.get_by_text(re.compile(r"^MAE 0\.\d+$")).inner_text().split()[1])
    link.click()
    assert float(note(page, "ERIWSTA").inner_text().split()[1]) == pytest.approx(error, abs=6e-5)
    page.go_back()
    expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))


@pytest.mark.slow
def test_bursts_change_only_what_was_touched(visit):
    page = visit(f"parameters?{SMALL_QUERY}&eriwsta_gamma=0.0123", size=(1366, 1000), script=FAR_AWAY)
    expect(page.locator(".st-key-solid")).to_be_visible()
    expect(page.locator(".st-key-cuts")).to_be_hidden()
    before, keys = (
        Settings.from_query(query_of(page)),
        ["beta_range", "second_range", "sigma", "eriwsta_beta"],
    )
    burst(page, random.Random(3), keys)
    left_at = seen(page)
    page.wait_for_timeout(600)
    settle(page)
    after = Settings.from_query(query_of(page))
    assert before != after == before.changed({key: after[key] for key in keys})
    fresh = visit(f"parameters?{urlsplit(page.url).query}", size=(1366, 1000))
    expect(page.get_by_text("The lowest MAE")).to_have_text(fresh.get_by_text("The lowest MAE").inner_text())
    assert left_at == seen(page) == seen(fresh)


def test_the_cuts_pass_through_the_lowest_point():
    along, across = cuts({"beta": [1, 2], "gamma": [3, 4, 5]}, np.array([[9.0, 8, 7], [6, 5, 4]]))["curves"]
    assert (along["name"], along["values"]) == ("Along β, at γ = 5", [7, 4])
    assert (across["name"], across["values"]) == ("Along γ, at β = 2", [6, 5, 4])


def test_a_landscape_of_few_views_is_measured_against_fbp(open_page):
    app = open_page("parameters", problem="views", views=8, second_range="0.1,0.1", **SMALL)
    error, point, rest = lowest_point(app)
    sinogram, projector, truth = ec.few_views(ec.shepp_logan(192).astype(np.float32), 64, 8)
    fbp, *_, last = ec.solve(sinogram, projector, ec.ERIWSTA(*point), 3, truth, accelerate=True).mae
    assert (error, rest.endswith(f"beat FBP's {fbp:.5f}.")) == (f"{last:.5f}", True)
