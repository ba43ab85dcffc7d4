"""What a visitor waits for, in real Chromium: the first picture, each slider, tuning and the sweep."""

import statistics
import tempfile
import time

from playwright.sync_api import Browser, Page

from .peer import pylops_ista_seconds
from .server import chromium, serve, settle

MOVES = 11
# Times the next release of the mouse until ERIWSTA's panel has a new picture, decoded and painted.
STOPWATCH = """image => {
  window.answered = new Promise(done => addEventListener("pointerup", () => {
    const released = performance.now();
    image.addEventListener("load", () => image.decode().then(() => requestAnimationFrame(
      () => setTimeout(() => done(performance.now() - released)))), {once: true});
  }, {once: true, capture: true}));
}"""


def visit(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url)
    return page


def slider_seconds(page: Page, key: str) -> list[float]:
    """Drag a slider to new values, none of them cached."""
    track = page.locator(f'.st-key-set_{key} [data-orientation="horizontal"]').last.bounding_box()
    assert track
    times = []
    for move in range(MOVES):
        x, y = track["x"] + track["width"] * (0.1 + 0.07 * move), track["y"] + track["height"] / 2
        page.locator('img[alt="ERIWSTA"]').evaluate(STOPWATCH)
        page.mouse.click(x, y)
        times.append(page.evaluate("window.answered") / 1000)
        settle(page)
        page.wait_for_timeout(500)
    return times


def view_bytes(browser: Browser, url: str) -> int:
    """All that the server sends over the websocket for a first view."""
    sizes: list[int] = []
    page = browser.new_page()
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sizes.append(len(frame))))
    page.goto(url)
    settle(page)
    page.close()
    return sum(sizes)


def main() -> None:
    peer = pylops_ista_seconds()

    def report(name: str, seconds: float) -> None:
        print(f"{name}: {seconds:.2f} s, or {seconds / peer:.1f} PyLops runs")

    with chromium() as browser, tempfile.TemporaryDirectory() as empty:
        begun = time.perf_counter()
        with serve(env={"NUMBA_CACHE_DIR": empty}) as server:
            page = visit(browser, server.url)
            page.locator('img[alt="ERIWSTA"]').wait_for()
            report("Server start to first picture, with nothing compiled", time.perf_counter() - begun)

            settle(page)
            report("Server start to a compiled solver", time.perf_counter() - begun)

            for key, query in (("sigma", ""), ("eriwsta_gamma", ""), ("noise", "?problem=views")):
                page.goto(server.url + query)
                settle(page)
                report(
                    f"Releasing {key}{query and ', with few views,'} to the new picture, median",
                    statistics.median(slider_seconds(page, key)),
                )

            page.goto(server.url)
            settle(page)
            begun = time.perf_counter()
            page.get_by_role("button", name="Tune all five").click()
            page.get_by_text("Custom values").wait_for(timeout=120_000)
            report("Tune all five", time.perf_counter() - begun)

            page.goto(server.url)
            settle(page)
            begun = time.perf_counter()
            page.get_by_role("link", name="Parameters").click()
            page.locator(".heatmaplayer image").first.wait_for()
            report("Opening Parameters to the first heat map", time.perf_counter() - begun)
            page.get_by_text("The lowest MAE").wait_for(timeout=120_000)
            report("Opening Parameters to the whole sweep", time.perf_counter() - begun)
            page.close()

            heaviest = "?size=384&sigma=0.1&preset=paper&plus=true&wiener=true&show=errors&image=head"
            for name, query in (("default", ""), ("noisiest nine-panel", heaviest)):
                print(f"The {name} Compare view sends {view_bytes(browser, server.url + query) / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
