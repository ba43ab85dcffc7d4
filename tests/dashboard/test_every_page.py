"""What holds on every page, and between them."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from driving import SMALL, SMALL_QUERY, controls, go_to, move, noisy, note, png, thumb, upload
from playwright.sync_api import expect

from benchmarks.server import serve, settle
from benchmarks.visitor import visitor
from pages.common.navigation import PAGES
from pages.parts.parameters import sweeps

OVERFLOW = "main => main.scrollWidth - main.clientWidth"


def try_every_slider(app, done):
    """Take each slider that is not in `done` to both ends. It goes back in the run that moves the next."""
    back = {}
    for key in sorted(controls(app).keys() - done):
        slider = controls(app).get(key, {})
        if slider.get("kind") == "slider":
            done.add(key)
            for end in (slider["stops"][0], slider["stops"][-1]):
                move(app, **back, **{key: [end, end] if isinstance(slider["value"], list) else end})
                assert not app.error, (key, end)
                back = {}
            back = {key: slider["value"]} if key in controls(app) else {}
    move(app, **back)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_both_ends_of_every_slider(open_page, page, monkeypatch):
    full_grid = sweeps.grid_over
    monkeypatch.setattr(
        sweeps, "grid_over", lambda ranges: {k: v[::10] for k, v in full_grid(ranges).items()}
    )
    app, done = open_page(page, **SMALL), set()
    blur = {"restore": "restore_blur", "paper": None}.get(page, "blur")
    if page == "restore":
        try_every_slider(app, done)
        upload(app, ("a.png", png(noisy())), ("b.png", png(noisy(seed=1))))
    for kind in ("box", "gaussian", "disc", "motion") if blur else ():
        try_every_slider(move(app, **{blur: kind}), done)
    for rival in ("ISTA", "WLP", "NW4") if "rival" in controls(app) else ():
        try_every_slider(move(app, rival=rival), done)
    if page in ("compare", "parameters"):
        try_every_slider(move(app, problem="views"), done)
        assert "arc" in done
    assert len(done) >= 7 or page == "paper"


@pytest.mark.parametrize("page", ["compare", "how_it_works"])
@pytest.mark.parametrize(
    "query",
    [
        {"image": "head", "wavelet": "coif3", "levels": 5, "accelerate": True, "start": "zero", "row": 383},
        {
            "image": "spine",
            "sigma": 0,
            "box": 1,
            "plus": True,
            "wiener": True,
            "show": "errors",
            "cost": "raw",
        },
        {"problem": "views", "image": "spine", "noise": 0, "views": 4, "plus": True, "wavelet": "db4"},
        {"eriwsta_beta": 1e10, "eriwsta_gamma": 1e-10, "nw4_beta": 1e10, "nw4_delta": 1e-10, "nw4_p": 1},
    ],
)
def test_unusual_settings(open_page, page, query):
    assert not open_page(page, **SMALL, **query).error


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.slow
def test_each_page_as_a_cold_servers_first_request_from_a_phone(visit, name):
    with serve() as cold:
        path = f"{'' if name == 'compare' else name}?{SMALL_QUERY}&seed=5"
        page = visit(path, size=(375, 740), theme="dark", at=cold)
        expect(page.get_by_text("not for diagnosis")).to_be_visible()
        assert page.title() == f"{PAGES[name]} · ERIWSTA"
        assert page.get_by_test_id("stMain").evaluate(OVERFLOW) == 0
        assert not any(table.evaluate(OVERFLOW) for table in page.locator(".figures:visible").all())

        page.set_viewport_size({"width": 1366, "height": 768})
        expect(page.get_by_test_id("stTopNavLink")).to_contain_text(list(PAGES.values()))
        assert page.get_by_test_id("stSidebarNav").count() == page.get_by_role("dialog").count() == 0
        assert "seed=5" in page.url
        assert "Traceback" not in cold.log()


def test_a_slider_keeps_the_keyboard_and_settings_follow_the_visitor(visit):
    page = visit("?size=64&sigma=0.0123&levels=oops")
    thumb(page, "sigma").focus()
    for expected in ("0.015", "0.02"):
        page.keyboard.press("ArrowRight")
        expect(page).to_have_url(re.compile(rf"sigma={expected}&size=64$"))
        settle(page)
    shown = note(page, "ERIWSTA").inner_text()
    for name, path in (("Restore", "restore"), ("How it works", "how_it_works"), ("Compare", "")):
        page.get_by_role("link", name=name, exact=True).click()  # No need to wait for all of the page.
        expect(page).to_have_title(f"{name} · ERIWSTA")
        expect(page).to_have_url(re.compile(rf"/{path}\?.*sigma=0.02&size=64$"))
    expect(note(page, "ERIWSTA")).to_have_text(shown)
    page.reload()
    expect(note(page, "ERIWSTA")).to_have_text(shown)


@pytest.mark.slow
def test_the_sidebar_shows_the_settings_on_every_page_and_back_retraces_the_way(visit):
    page = visit(f"?{SMALL_QUERY}")
    page.wait_for_function("window.eriwstaPage")

    def shown():
        settle(page)
        values = [thumb(page, key).get_attribute("aria-valuetext") for key in ("sigma", "iterations")]
        return page.title().split(" ·")[0], *values

    for name in ("Parameters", "How it works"):
        go_to(page, name)
        assert shown() == (name, "0.01", "5")
    page.get_by_role("radio", name="Exercises").click()
    page.get_by_role("link", name="Open this in Compare").nth(1).click()
    expect(note(page, "ERIWSTA")).to_have_text("MAE 0.0360")
    assert shown() == ("Compare", "0.01", "300")
    thumb(page, "sigma").press("Home")
    assert shown() == ("Compare", "0", "300")
    for name in ("How it works", "Parameters", "Compare"):
        page.go_back()
        expect(page).to_have_title(f"{name} · ERIWSTA")
        assert shown() == (name, "0.01", "5")


def test_a_page_that_only_blurs_leaves_the_visitors_few_views_be(open_page):
    app = open_page(problem="views", ista_beta=0.5, rival="ISTA", **SMALL)
    chosen = app.session_state["settings"]
    assert controls(app.switch_page("pages/how_it_works.py").run())["ista_beta"]["value"] != 0.5
    assert app.switch_page("pages/compare.py").run().session_state["settings"] == chosen


@pytest.mark.slow
def test_a_cold_server_survives_every_page_as_its_first_request_at_once():
    """Each thread imports the library by another way in, which can deadlock or find it half made."""
    ready = threading.Barrier(len(PAGES))

    def first_request(name):
        with visitor(cold.url) as me:
            ready.wait(60)
            return me.open("" if name == "compare" else name, f"{SMALL_QUERY}&second_range=1,1")

    with serve() as cold, ThreadPoolExecutor(len(PAGES)) as threads:
        for answer in threads.map(first_request, PAGES):
            assert not answer.errors
            assert "not for diagnosis" in answer.text
        assert "Traceback" not in cold.log()
