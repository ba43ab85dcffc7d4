"""The paper."""

from driving import scores


def test_the_paper_shows_its_tables_and_verdicts(open_page):
    app = open_page("paper")
    assert scores(app).keys()  # The findings of the first claim.
    tables = "".join(element.proto.body for element in app.get("html"))
    assert all(figure in tables for figure in ("5.218246e-7", "5.005524e-7", "0.03058 ± 0.00021"))
    assert "Does not hold" in app.expander[0].label
