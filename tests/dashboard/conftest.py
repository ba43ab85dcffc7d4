import os

import pytest
from streamlit.testing.v1 import AppTest

from benchmarks.server import ROOT, chromium, chromium_path, serve, settle


@pytest.fixture
def open_page():
    """Run a page through app.py in Streamlit's AppTest."""

    def opened(page="compare", **query):
        app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=180)
        app.query_params.update({key: str(value) for key, value in query.items()})
        if page != "compare":
            app.switch_page(f"pages/{page}.py")
        app.run()
        assert not app.exception
        return app

    return opened


@pytest.fixture(scope="session")
def browser():
    if not chromium_path():
        (pytest.fail if os.environ.get("ERIWSTA_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on PATH")
    with chromium() as launched:
        # One context, so that Streamlit's scripts are fetched and compiled once. Each tab is its own session.
        context = launched.new_context()
        context.add_init_script("localStorage.clear()")
        yield context


@pytest.fixture(scope="session")
def server():
    with serve() as started:
        yield started


@pytest.fixture
def visit(browser, server):
    """Open a path in a new browser session. Afterwards, nothing may have gone wrong or left the server."""
    pages, problems = [], []

    def visited(path="", size=(1366, 768), theme="light", at=server, wait=True, script=""):
        page = browser.new_page()
        page.add_init_script(script or ";")
        page.set_viewport_size({"width": size[0], "height": size[1]})
        page.emulate_media(color_scheme=theme)
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda r: r.url.startswith("http") and not r.url.startswith(at.url) and problems.append(r),
        )
        pages.append(page)
        page.goto(f"{at.url}/{path}")
        if wait:
            settle(page)
        return page

    yield visited
    problems += [text for page in pages for text in page.get_by_test_id("stException").all_inner_texts()]
    for page in pages:
        page.close()
    assert not problems
    assert not any(word in server.log().lower() for word in ("traceback", "warning", "deprecat"))
