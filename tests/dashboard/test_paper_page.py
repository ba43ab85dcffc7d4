"""The paper."""

import re

import pytest
from driving import move

import eriwsta_core as ec
from eriwsta_core.paper import study


def text_of(app):
    return " ".join(element.value for element in (*app.markdown, *app.caption))


def test_the_paper_opens_on_its_finding_and_gives_three_verdicts_a_claim(open_page):
    app = open_page("paper", reading="columns", paper_sigma=0.001)
    assert re.findall(r"\*\*(.*?)\*\*", app.markdown[0].value) == [
        "the highest",
        "the lowest",
        "the fourth lowest",
    ]
    assert "17% below ISTA's and 5% above the best" in app.markdown[0].value
    verdicts = re.findall(r":small\[([\w ]+)\]\s+:\w+-badge\[(.*?)\]", text_of(app))
    assert len(verdicts) == 21
    assert verdicts[:3] == [
        ("As printed", "Does not hold"),
        ("By columns", "Holds"),
        ("Tuned alike", "Does not hold"),
    ]
    tables = "".join(element.proto.body for element in app.get("html"))
    for figure in ("5.218246e-7", "5.005524e-7", "0.03058 ± 0.00021", "0.01251 ± 0.00007", "0.0454", "1e5"):
        assert figure in tables
    pictures = next(each for each in app.get("bidi_component") if each.proto.id.endswith("early"))
    assert re.search(rb'"ERIWSTA", [^{]*"notes": \["MAE 0.0146', pictures.proto.bytes)


def test_a_vote_shows_each_claim_and_nothing_that_gives_it_away(open_page):
    app = open_page("paper", verdicts="false")
    assert text_of(app).count("Our test:") == 7
    assert not re.search(r"badge|column reading|0\.0\d", text_of(app))
    assert not (app.get("plotly_chart") or any("<table" in each.proto.body for each in app.get("html")))
    assert "badge" in text_of(move(app, verdicts=True))


@pytest.mark.slow
def test_recompute_replaces_the_stored_study(open_page, monkeypatch):
    app = open_page("paper")
    monkeypatch.setattr(study, "shepp_logan", lambda _: ec.shepp_logan(24))
    monkeypatch.setattr(study, "GRID", (1e-2, 1e2))
    monkeypatch.setattr(study, "LONG_RUN", 120)
    assert not app.button[0].click().run().exception
    assert "recomputed just now" in text_of(app)
    assert "0.03058" not in "".join(element.proto.body for element in app.get("html"))
