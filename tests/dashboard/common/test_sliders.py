"""Our own controls, and how Compare follows a slider that is still held."""

import base64
import re
import threading

import pytest
from driving import SMALL, SMALL_QUERY, control, controls, move, note, thumb, type_in
from playwright.sync_api import expect

from benchmarks.server import settle
from benchmarks.visitor import same_picture, visitor
from pages.common.display.panels import grey
from pages.common.display.style import short
from pages.common.server.cache import Cache
from pages.common.server.pool import POOL, Urgency
from pages.common.server.runs import recall
from pages.common.settings.values import Settings
from pages.common.widgets import Control


def solved(name, **values):
    """The run of a method in the small view, with `values`."""
    return next(
        run for run in recall(Settings.default().changed(SMALL | values), Cache(0)) if run.name == name
    )


def point(page, key, share):
    box = thumb(page, key).bounding_box()
    return box["x"] + box["width"] * share, box["y"] + box["height"] / 2


@pytest.mark.parametrize(("key", "symbol"), [("eriwsta_gamma", "γ"), ("sigma", "σ")])
def test_pictures_and_curves_follow_a_held_slider_with_the_solvers_results(visit, key, symbol):
    page = visit("?size=64&iterations=3")
    figure, url = page.locator(".st-key-images figure").last, page.url
    began = solved("ERIWSTA")
    page.mouse.move(*point(page, key, 0.5))
    page.mouse.down()
    for share in (0.2, 0.9):
        page.mouse.move(*point(page, key, share), steps=4)
        value = thumb(page, key).get_attribute("aria-valuetext")
        expect(figure.locator("em")).to_have_text(f"{symbol} = {value}")
        run = solved("ERIWSTA", **{key: float(value)})
        sent = figure.locator("img").get_attribute("src").partition(",")[2]
        assert same_picture(base64.b64decode(sent), grey((0, 0.5)).png(run.image))
        expect(note(page, "ERIWSTA")).to_have_text(f"MAE {run.mae:.4f}")
        assert float(figure.locator("mark").inner_text()[2:].lstrip("<")) == pytest.approx(
            abs(run.mae - began.mae), abs=1e-4
        )
        for chart, last in (("mae", run.mae), ("cost", run.history[0][-1] / run.history[0][0])):
            expect(page.locator(f'.st-key-{chart}_chart [data-name="ERIWSTA"]')).to_have_count(2)
            area = page.locator(f".st-key-{chart}_chart .area")
            area.dispatch_event("pointermove", {"clientX": 2000})
            assert float(area.locator("aside").text_content().split()[-1]) == pytest.approx(last, rel=1e-3)
        beta = Settings.default().changed(SMALL | {key: float(value)})["irl1_beta"]  # A preset follows σ.
        expect(thumb(page, "irl1_beta")).to_have_attribute("aria-valuetext", short(beta))
        assert page.url == url
    page.mouse.up()
    expect(page).to_have_url(re.compile(f"{key}={value}"))
    expect(figure.locator("em")).to_have_text("")
    expect(figure.locator("mark")).to_be_visible()


def test_a_drag_that_ends_where_it_began_keeps_the_preset(visit):
    page = visit(f"?{SMALL_QUERY}")
    first, slider = note(page, "ERIWSTA").inner_text(), thumb(page, "eriwsta_gamma")
    at = point(page, "eriwsta_gamma", int(slider.input_value()) / int(slider.get_attribute("max")))
    label = page.locator(".st-key-images figure em").last
    page.mouse.move(*at)
    page.mouse.down()
    page.mouse.move(*point(page, "eriwsta_gamma", 0.1))
    expect(label).to_contain_text("γ")
    page.mouse.move(*at)
    page.mouse.up()
    expect(label).to_have_text("")
    assert (note(page, "ERIWSTA").inner_text(), "preset=tuned" in page.url) == (first, True)


def test_a_value_can_be_typed_and_a_bad_one_is_explained(visit):
    page = visit(f"?{SMALL_QUERY}")
    for key, text, kept in (("eriwsta_beta", "123.456", "123.456"), ("sigma", "0,025", "0.025")):
        type_in(page, key, text)
        expect(page).to_have_url(re.compile(f"{key}={kept}"))
        expect(thumb(page, key)).to_have_attribute("aria-valuetext", kept)
    url = page.url
    for text in ("2.5", "1001", "many", ""):
        type_in(page, "iterations", text)
        box = control(page, "iterations").get_by_role("textbox")
        expect(box).to_have_js_property("validationMessage", "Give a whole number from 1 to 1000.")
    box.blur()
    expect(box).to_have_value("5")
    control(page, "sigma").get_by_role("button", name="Help for Noise σ").focus()
    expect(page.get_by_role("tooltip")).to_contain_text("standard deviation of the noise")
    settle(page)
    assert page.url == url


def test_the_keyboard_passes_a_help_button_and_works_within_display(visit):
    page = visit(f"?{SMALL_QUERY}")
    page.get_by_role("button", name="Help for Noise σ").focus()
    for _ in range(2):
        page.keyboard.press("Tab")
    expect(thumb(page, "sigma")).to_be_focused()
    page.get_by_text("Display", exact=True).focus()
    for key in ("Enter", "Tab", "Tab", *"0.123", "Enter"):
        page.keyboard.press(key)
    expect(page).to_have_url(re.compile("window=0.123%2C0.5"))
    page.keyboard.press("Escape")
    expect(control(page, "window")).to_have_count(0)


def test_on_a_phone_the_main_sliders_and_the_pictures_are_in_sight_together(visit):
    page = visit(f"?{SMALL_QUERY}", size=(390, 700))
    dock = page.locator(".st-key-board_dock")
    expect(dock.get_by_role("slider")).to_have_count(5)
    last = page.locator(".st-key-images img").last.bounding_box()
    assert last["y"] + last["height"] < dock.bounding_box()["y"]
    expect(dock).to_be_in_viewport(ratio=1)
    touch = page.context.new_cdp_session(page)
    x, y = point(page, "eriwsta_beta", 0.1)
    for kind, up in (("touchStart", 0), ("touchMove", 40), ("touchMove", 90)):  # A scroll moves no slider.
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    for kind, share in (("touchStart", 0.65), ("touchMove", 0.8), ("touchMove", 1)):
        x, y = point(page, "sigma", share)
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    expect(page.locator(".st-key-images figure em").last).to_have_text("σ = 0.1")
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page).to_have_url(re.compile("preset=tuned&sigma=0.1"))

    page.set_viewport_size({"width": 1024, "height": 768})  # A projector.
    expect(dock).to_be_hidden()
    for part in (*page.locator(".st-key-images img").all(), page.locator(".st-key-mae_chart figure")):
        expect(part).to_be_in_viewport(ratio=0.99)


def test_a_drag_is_previewed_with_its_own_results(server):
    with visitor(server.url) as me:
        me.open("", "size=64&iterations=3")
        previews, answer = me.drag("iterations", [5, 8, 10], 1.5)
    for each in previews:
        count = int(each.labels["NW4"].split()[-1])
        assert same_picture(each.pictures["NW4"], grey((0, 0.5)).png(solved("NW4", iterations=count).image))
    assert same_picture(answer.pictures["NW4"], grey((0, 0.5)).png(solved("NW4", iterations=10).image))


# Keeps the websocket in reach, and leaves out the last session's id when it connects again.
FORGETFUL = """window.WebSocket = class extends WebSocket {
  constructor(url, protocols) { super(url, protocols.slice(0, 2)); window.socket = this; }
};"""


def test_a_new_session_makes_the_moves_that_were_lost_and_no_others(visit):
    page = visit(f"?{SMALL_QUERY}&step=1", script=FORGETFUL)
    type_in(page, "eriwsta_gamma", 7)
    expect(page).to_have_url(re.compile("eriwsta_gamma=7"))
    page.get_by_role("link", name="Next").click()
    expect(note(page, "ERIWSTA")).to_have_text("MAE 0.0122")
    settle(page)
    page.evaluate("socket.close()")
    page.get_by_role("radio", name="Errors").click()  # While there is no connection.
    expect(page).to_have_url(re.compile("preset=tuned&show=errors&closeup=true&step=2"))


def test_previews_wait_for_every_answer():
    ran, free = [], threading.Event()
    with POOL.holding(Urgency.PREVIEW):
        preview = POOL.put(Urgency.PREVIEW, lambda: ran.append("preview") or free.set())
        for urgency in (Urgency.BATCH, Urgency.SLIDER):
            POOL.put(urgency, lambda: ran.append("answer")).result(30)
        assert not free.is_set()
    preview.result(30)
    assert ran == ["answer", "answer", "preview"]


def test_a_move_is_made_once_and_in_order(open_page):
    app = move(open_page(rival="ISTA", **SMALL), preset="paper", ista_beta=0.5, sigma=7, image="<b>")
    assert [controls(app)[key]["value"] for key in ("ista_beta", "sigma", "image")] == [0.5, 0.01, "phantom"]
    assert app.session_state["settings"]["nw4_p"] == 0.01  # The paper's.
    app.query_params.clear()
    app.query_params.update(preset="tuned", size="64", iterations="3", link="1")
    assert app.run().session_state["settings"].preset == "tuned"  # The browser still repeats those moves.


@pytest.mark.parametrize(
    ("value", "given", "read"),
    [(1, 2, 2), (1, 9, None), (1, "2", 2), (1, float("nan"), None), ((), [1, 3], (1, 3)), ((), 2, None)],
)
def test_a_slider_takes_only_what_it_could_have_sent(value, given, read):
    assert repr(Control("slider", value=value, stops=(1, 2, 3)).read(given)) == repr(read)
