"""Each of these fails if Streamlit changes what `pages/common/internals.*` lean on.

`internals.js` is held by the tests of Back and of the keyboard, with their pages.
"""

import re

from driving import SMALL_QUERY, go_to
from streamlit.testing.v1 import AppTest

from benchmarks.server import ROOT


def test_a_stale_run_stops_where_it_asks():
    def script():
        import streamlit as st
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        from pages.common.internals import stop_if_stale

        passed = st.session_state["passed"] = []
        stop_if_stale()
        passed.append("while wanted")
        get_script_run_ctx().script_requests.request_stop()
        stop_if_stale()
        passed.append("when stale")

    assert AppTest.from_function(script).run(timeout=60).session_state["passed"] == ["while wanted"]


def test_every_selector_finds_its_element(visit):
    text = re.sub(r"(?s)/\*.*?\*/", "", (ROOT / "pages/common/internals.css").read_text("utf-8"))
    selectors = re.findall(r"^ *([^@{}\n]+) \{", text, re.MULTILINE)
    assert len(selectors) > 10
    page = visit(f"?{SMALL_QUERY}")
    page.locator(".st-key-mae_chart .area svg").wait_for()
    missing = "all => all.filter(selector => !document.querySelector(selector))"
    elsewhere = page.evaluate(missing, selectors)
    go_to(page, "How it works")
    page.locator(".st-key-player").wait_for()
    assert page.evaluate(missing, elsewhere) == []
