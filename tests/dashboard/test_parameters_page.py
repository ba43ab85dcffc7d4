"""Parameters."""

import re

import numpy as np
import pytest
from driving import SMALL, SMALL_QUERY, note
from playwright.sync_api import expect

import eriwsta_core as ec
from benchmarks.server import settle
from pages.common.settings.values import Settings


@pytest.mark.parametrize("name", ec.METHODS)
def test_each_landscape_marks_its_measured_minimum(open_page, name):
    app = open_page("parameters", **SMALL)
    app.segmented_control(key="swept").set_value(name).run()
    experiment, kind = Settings.from_query(app.query_params).experiment, ec.METHODS[name]
    best = kind(*(app.select_slider(key=f"chosen_{parameter}").value for parameter in kind.search))
    solution = ec.solve(
        ec.degrade(experiment.truth, experiment.kernel), experiment.kernel, best, 3, experiment.truth
    )
    assert f"The lowest MAE is **{solution.mae[-1]:.5f}**" in "".join(text.value for text in app.markdown)


def test_a_sweep_stops_and_carries_on_from_its_points(visit):
    page = visit("parameters?seed=77&size=384&iterations=300", wait=False)
    counts = [0]
    for _ in range(2):
        page.wait_for_function(
            "done => document.querySelector('[role=progressbar]')?.ariaValueNow * 4.41 > done", arg=counts[-1]
        )
        page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
        settle(page)
        counts.append(int(re.search(r"at (\d+) of 441", page.get_by_text("Stopped at").inner_text())[1]))
        page.get_by_role("button", name="Continue").click()
    assert counts[0] < counts[1] < counts[2] < 441


def test_a_clicked_point_opens_in_compare(visit):
    page = visit(f"parameters?{SMALL_QUERY}")
    expect(page.get_by_text("The lowest MAE")).not_to_contain_text("Stopped")
    box = page.locator(".st-key-landscape .nsewdrag").bounding_box()
    page.mouse.click(box["x"] + box["width"] * 12.5 / 21, box["y"] + box["height"] * 5.5 / 21, delay=100)
    link = page.get_by_role("link", name="Open in Compare")
    expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))
    error = float(page.get_by_text(re.compile(r"^MAE 0\.\d+$")).inner_text().split()[1])
    link.click()
    assert float(note(page, "ERIWSTA").inner_text().split()[1]) == pytest.approx(error, abs=6e-5)
    page.go_back()
    expect(link).to_have_attribute("href", re.compile("eriwsta_beta=100&eriwsta_gamma=100000&"))


def test_a_landscape_of_few_views_is_measured_against_fbp(open_page):
    app = open_page("parameters", problem="views", views=8, **SMALL)
    best = ec.ERIWSTA(*(app.select_slider(key=f"chosen_{name}").value for name in ("beta", "gamma")))
    sinogram, projector, truth = ec.few_views(ec.shepp_logan(192).astype(np.float32), 64, 8)
    fbp, *_, last = ec.solve(sinogram, projector, best, 3, truth, accelerate=True).mae
    assert re.search(rf"\*\*{last:.5f}\*\*.* beat FBP's {fbp:.5f}", "".join(t.value for t in app.markdown))
