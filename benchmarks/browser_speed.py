"""What a visitor waits for, in real Chromium: the first picture, a drag, a release, tuning and the sweep.

`python -m benchmarks.browser_speed [cold] [drags] [rest]`. Timings that scatter are taken three times.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from playwright.sync_api import Browser, Locator, Page

from .peer import pylops_ista_seconds
from .server import STREAMLIT, chromium, serve, settle

DRAG_SECONDS = 2.5
PICTURE = '.st-key-images img[alt="ERIWSTA"]'
# Notes when ERIWSTA's panel has had each new picture decoded and painted, and when the mouse is released.
STOPWATCH = """image => {
  window.painted = [];
  addEventListener("pointerup", () => (window.released = performance.now()), true);
  image.addEventListener("load", () => image.decode().then(
    () => requestAnimationFrame(() => setTimeout(() => painted.push(performance.now()))), () => {}));
}"""


def visit(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url, wait_until="commit")
    return page


def cold_seconds(browser: Browser, command: Sequence[str], selector: str) -> float:
    """From starting a server that has compiled nothing until a new browser has painted `selector`."""
    with tempfile.TemporaryDirectory() as empty:
        begun = time.time()
        with serve(command, {"NUMBA_CACHE_DIR": empty}) as server, visit(browser, server.url) as page:
            page.locator(selector).wait_for(timeout=120_000)
            painted = "new Promise(done => requestAnimationFrame(() => setTimeout(() => done(Date.now()))))"
            return page.evaluate(painted) / 1000 - begun


def rail(page: Page, key: str) -> Locator:
    return page.locator(f'[data-key="{key}"]:visible').get_by_role("slider")


def along(page: Page, key: str, shares: Sequence[float]) -> Iterator[None]:
    """Put the mouse on each of these shares of a slider in turn."""
    box = rail(page, key).bounding_box()
    assert box
    for share in shares:
        page.mouse.move(box["x"] + box["width"] * share, box["y"] + box["height"] / 2)
        yield


def pictures_a_second(page: Page, key: str) -> float:
    """While a slider is dragged once along its rail, over values that are not cached."""
    page.locator(PICTURE).evaluate(STOPWATCH)
    shares, begun = [0.04 + 0.023 * step for step in range(41)], time.perf_counter()
    for step, _ in enumerate(along(page, key, shares), 1):
        if step == 1:
            page.mouse.down()
        time.sleep(max(0, begun + DRAG_SECONDS * step / len(shares) - time.perf_counter()))
    page.mouse.up()
    seconds = time.perf_counter() - begun
    return page.evaluate("painted.filter(moment => moment < released).length") / seconds


def release_seconds(page: Page, key: str) -> float:
    """The median wait after a click on the rail, on a value that is not cached."""
    page.locator(PICTURE).evaluate(STOPWATCH)
    times = []
    for _ in along(page, key, [0.1 + 0.07 * move for move in range(11)]):
        page.evaluate("painted.length = 0")
        page.mouse.down()
        page.mouse.up()
        times.append(page.wait_for_function("painted.length && painted[0] - released").json_value() / 1000)
        settle(page)
    return statistics.median(times)


def view_bytes(browser: Browser, url: str) -> int:
    """All that the server sends over the websocket for a first view."""
    sizes: list[int] = []
    page = browser.new_page()
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sizes.append(len(frame))))
    page.goto(url)
    settle(page)
    page.close()
    return sum(sizes)


def spread(values: Sequence[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def cold(browser: Browser, peer: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "one_line.py")).write_text('import streamlit as st; st.write("Ready")')
        line = (*STREAMLIT[:-1], str(script)), "p:text('Ready')"
        cold_seconds(browser, *line)  # Brings both programs' files into memory.
        pairs = [(cold_seconds(browser, STREAMLIT, PICTURE), cold_seconds(browser, *line)) for _ in range(3)]
    print(f"Server start to first picture: {spread([ours for ours, _ in pairs])} s")
    print(f"  {spread([ours / theirs for ours, theirs in pairs])} times a one-line app's first text")


def drags(browser: Browser, peer: float) -> None:
    with serve() as server, visit(browser, server.url) as page:
        for key, query in (("eriwsta_gamma", ""), ("sigma", ""), ("noise", "&problem=views")):
            rates = []
            for seed in (1, 2, 3, 4):
                page.goto(f"{server.url}?seed={seed}{query}")
                settle(page)
                page.wait_for_timeout(1000)
                rates += [pictures_a_second(page, key)] if seed < 4 else []
            print(f"Dragging {key}: {spread(rates)} new pictures a second")
            print(f"  {spread([rate * peer for rate in rates])} in a PyLops run")
            seconds = release_seconds(page, key)
            print(f"  A click on its rail: {seconds:.2f} s, or {seconds / peer:.1f} PyLops runs")


def rest(browser: Browser, peer: float) -> None:
    def report(name: str) -> None:
        seconds = time.perf_counter() - begun
        print(f"{name}: {seconds:.2f} s, or {seconds / peer:.1f} PyLops runs")

    with serve() as server, visit(browser, server.url) as page:
        settle(page)
        begun = time.perf_counter()
        page.get_by_role("button", name="Tune all five").click()
        page.get_by_text("Custom values").wait_for(timeout=120_000)
        report("Tune all five")

        page.goto(server.url)
        settle(page)
        begun = time.perf_counter()
        page.get_by_role("link", name="Parameters").click()
        page.locator(".area img").first.wait_for()
        report("Opening Parameters to the first heat map")
        page.get_by_text("The lowest MAE").wait_for(timeout=120_000)
        report("Opening Parameters to the whole sweep")

        heaviest = "?size=384&sigma=0.1&preset=paper&plus=true&wiener=true&show=errors&image=head"
        for name, query in (("default", ""), ("noisiest nine-panel", heaviest)):
            print(f"The {name} Compare view sends {view_bytes(browser, server.url + query) / 1e6:.2f} MB")


def main() -> None:
    peer = pylops_ista_seconds()
    print(f"A PyLops run: {peer:.2f} s")
    with chromium() as browser:
        for part in (cold, drags, rest):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(browser, peer)


if __name__ == "__main__":
    main()
