"""A visitor who never waits: only what they touch changes, and the page ends as its own link opens it."""

import contextlib
import random
import threading
import time
from urllib.parse import parse_qsl, urlsplit

import psutil
import pytest
from driving import SMALL_QUERY, thumb
from playwright.sync_api import expect

from benchmarks.server import settle
from pages.common.settings.fields import PARAMETERS
from pages.common.settings.values import Settings

# Holds back each of the websocket's messages by 150 ms, both ways and in order.
FAR_AWAY = """
const send = WebSocket.prototype.send, listen = WebSocket.prototype.addEventListener;
WebSocket.prototype.send = function (data) { setTimeout(send.bind(this, data.slice()), 150); };
WebSocket.prototype.addEventListener = function (type, hear, ...more) {
  listen.call(this, type, type === "message" ? (event) => setTimeout(hear, 150, event) : hear, ...more);
};
"""


@contextlib.contextmanager
def stuttering(server):
    """Let the server run for only a third of the time."""
    process, done = psutil.Process(server.pid), threading.Event()

    def stutter():
        while not done.wait(0.02):
            process.suspend()
            time.sleep(0.04)
            process.resume()

    thread = threading.Thread(target=stutter)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def burst(page, chance, keys, buttons=()):
    """Keys, clicks and drags on the sliders `keys`, and presses of `buttons`, with no wait for an answer."""
    rails = {key: thumb(page, key).bounding_box() for key in keys}
    for _ in range(7):
        key, kind = (
            chance.choice(keys),
            chance.choice(["keys", "clicks", "drag", *["button"] * bool(buttons)]),
        )
        box = rails[key]
        y, xs = (
            box["y"] + box["height"] / 2,
            [box["x"] + box["width"] * chance.uniform(0.1, 0.7) for _ in "ab"],
        )
        if kind == "keys":
            page.mouse.click(xs[0], y)
            for _ in range(chance.randint(2, 5)):
                page.keyboard.press(chance.choice(["ArrowLeft", "ArrowLeft", "ArrowRight"]))
                time.sleep(chance.choice([0, 0.05, 0.2]))
        elif kind == "clicks":
            for x in xs:
                page.mouse.click(x, y)
        elif kind == "drag":
            page.mouse.move(xs[0], y)
            page.mouse.down()
            page.mouse.move(xs[1], y, steps=5)
            page.mouse.up()
        else:
            page.get_by_role("radio", name=chance.choice(buttons), exact=True).click(force=True)
        time.sleep(chance.choice([0, 0.05, 0.2]))


def seen(page):
    """What the controls say, and the pictures with their MAEs."""
    return (
        page.get_by_role("slider").evaluate_all("all => all.map(each => each.ariaValueText)"),
        page.get_by_role("radio", checked=True).evaluate_all("all => all.map(each => each.value)"),
        page.locator(".st-key-images figcaption").all_inner_texts(),
        page.locator(".st-key-images img").evaluate_all("all => all.map(image => image.src)"),
    )


def query_of(page):
    return dict(parse_qsl(urlsplit(page.url).query))


@pytest.mark.parametrize("slowed", [False, True])
@pytest.mark.parametrize(
    ("path", "keys", "buttons"),
    [
        ("?problem=views&", ["views", "arc", "noise"], ["Errors", "Images"]),
        pytest.param("?", ["sigma", "iterations"], ["Tuned", "Paper"], marks=pytest.mark.slow),
        pytest.param(
            "?", ["eriwsta_gamma", "irl1_delta", "eriwsta_beta"], ["Errors", "Images"], marks=pytest.mark.slow
        ),
    ],
)
def test_bursts_change_only_what_was_touched(visit, server, path, keys, buttons, slowed):
    page = visit(path + SMALL_QUERY, script=FAR_AWAY if slowed else "")
    before = Settings.from_query(query_of(page))
    with stuttering(server) if slowed else contextlib.nullcontext():
        burst(page, random.Random(f"{keys}{slowed}"), keys, buttons)
        left_at = [thumb(page, key).get_attribute("aria-valuetext") for key in keys]
    page.wait_for_timeout(600 * slowed)
    settle(page)

    after = Settings.from_query(query_of(page))
    touched = {key: after[key] for key in (*keys, "show", *["preset"] * ("Paper" in buttons))}
    assert after == before.changed(touched)
    assert (after.preset is None) == bool(PARAMETERS.keys() & keys)
    assert [after[key] for key in keys] == pytest.approx([float(text) for text in left_at], rel=1e-3)
    fresh = visit(f"?{urlsplit(page.url).query}")
    expect(fresh.locator(".st-key-images img").last).to_be_visible()
    assert seen(page) == seen(fresh)
