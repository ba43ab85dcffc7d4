"""Ways to read and drive a page, in Streamlit's AppTest and in Chromium."""

import io
import json
import re
from html import unescape

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from benchmarks.server import settle

expect.set_options(timeout=60_000)
SMALL = {"size": 64, "iterations": 3}
SMALL_QUERY = "size=64&iterations=5"


def note(page, title):
    return page.locator("figure", has=page.get_by_alt_text(title, exact=True)).first.locator(
        "figcaption span"
    )


def control(page, key):
    """The control for a setting, or with a key of its own. On a phone, Compare's dock comes first."""
    return page.locator(f'[data-key="{key}"]:visible').last


def thumb(page, key):
    return control(page, key).get_by_role("slider").first


def type_in(page, key, value):
    box = control(page, key).get_by_role("textbox").first
    box.fill(str(value))
    box.press("Enter")


def controls(app):
    """What AppTest's page has drawn of our own controls, by key."""

    def flat(parts):
        return [each for part in parts for each in (part, *flat(part["parts"]))]

    boards = [
        each.proto.bytes for each in app.get("bidi_component") if each.proto.component_name == "widgets"
    ]
    return {part["key"]: part for board in boards for part in flat(json.loads(board).get("parts", []))}


def move(app, **values):
    """Move controls in AppTest, by key, as the browser reports it. Then run the page."""
    visitor = app.session_state["visitor"]
    assert values.keys() <= controls(app).keys()
    visitor.boards.add("moved")
    moves = [[visitor.heard + number, *pair] for number, pair in enumerate(values.items(), 1)]
    app.session_state["moved"] = {"moves": {visitor.token: moves}}
    assert not app.run().exception
    return app


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    return started.value.path().read_bytes()


def go_to(page, name):
    page.get_by_role("link", name=name, exact=True).click()
    settle(page)


def scores(app):
    """Compare's table, as each row's cells by its name."""
    html = next(element.proto.body for element in app.get("html") if "<table>" in element.proto.body)
    rows = [
        re.findall(r"<t[hd][^>]*>(?:<span[^>]*>(?:</span>)?)?([^<]*)", row) for row in html.split("<tr>")[2:]
    ]
    return {unescape(name): cells for name, *cells in rows}


def png(image):
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "PNG")
    return buffer.getvalue()


def noisy(shape=(48, 61), seed=0):
    return np.random.default_rng(seed).normal(120, 8, shape).astype(np.uint8)


def upload(app, *files):
    app.file_uploader[0].set_value([(name, content, "application/octet-stream") for name, content in files])
    assert not app.run().exception
    return app
