"""Panels, lines, numbers and tables."""

import io

import numpy as np
import pytest
from PIL import Image

import eriwsta_core as ec
from pages.common.display.curves import convergence, profiles
from pages.common.display.panels import comparison, grey
from pages.common.display.style import LINES, short, signed
from pages.common.display.tables import Cell, ranked, table
from pages.common.server.runs import Run
from pages.common.server.waiting import plain


def test_panels_are_lossless_and_at_their_own_size():
    levels = np.random.default_rng(0).integers(0, 255, (37, 300))
    picture = Image.open(io.BytesIO(grey((0.2, 0.7)).png(0.2 + levels / 254 * 0.5)))
    assert picture.format == "PNG"
    np.testing.assert_array_equal(picture, levels)
    np.testing.assert_allclose(picture.convert("L"), levels * 255 / 254, atol=0.5)


def test_every_method_has_its_own_colour_and_dash():
    for part in zip(*(LINES[name] for name in (*ec.METHODS, "ERIWSTA+", "Wiener")), strict=True):
        assert len(set(part)) == len(part)


def test_numbers_tables_and_messages():
    assert [short(v) for v in (0, 0.004, 1500, 2.5e-7, 1e10, 99999.9)] == [
        "0",
        "0.004",
        "1500",
        "2.5e-7",
        "1e10",
        "100000",
    ]
    assert [cell.best for cell in ranked([2.0, None, 1.0, 1.001], "{:.1f}".format, min)] == [
        False,
        False,
        True,
        True,
    ]
    assert "<img" not in table("<img>", ["<img>"], {"<img>": [Cell("<img>")]})
    assert plain("The file is empty.") == "The file is empty."
    for text in ("a ![x](y).png", "see www.example.org", "a :red[b]", "a $x$", "a@b.org", "# a", "a <b>"):
        assert plain(text) == f"` {text} `"
    assert plain("a `b`\n\nc") == "` a 'b' c `"


def drawn(figure):
    return {each["name"]: each["values"] for each in figure["curves"]}


def test_a_cost_curve_does_not_depend_on_where_the_run_stopped():
    cost = 8 + 40 / np.arange(1, 102)
    whole, cut = (
        convergence({"ISTA": (cost[: n + 1], cost)}, n, True, {})[1]["curves"][0]["values"] for n in (100, 30)
    )
    assert whole[:31] == cut
    np.testing.assert_allclose(whole, cost / 48, rtol=1e-4)


def test_profiles_open_where_the_methods_differ_most():
    truth = np.zeros((200, 200))
    truth[:, 20] = 1  # The largest feature, on which the methods agree.
    other = truth.copy()
    other[50, 150], other[70, 9] = 0.1, 0.1
    figures = profiles({"Truth": truth, "ISTA": truth, "IRL1": other}, 50, 9, magnified=True)
    for figure, gap in zip(figures, (150, 70), strict=True):
        assert figure["stretch"] == pytest.approx((gap - 10, gap + 10), abs=1)
        assert drawn(figure)["IRL1"][gap] == 0.1


def test_a_change_keeps_its_direction_however_small():
    assert [signed(change, 4).split() for change in (0.00126, -3e-6)] == [["▲", "0.0013"], ["▼", "<0.0001"]]


def test_a_picture_is_encoded_once():
    truth = np.eye(8)
    runs = [Run.scored("Observed", truth / 2, truth)]
    first, again, other = (comparison(truth, runs, window, False) for window in ((0, 1), (0, 1), (0, 0.5)))
    assert [a is b for a, b in zip(first, again, strict=True)] == [True, True]
    assert first[1].pngs != other[1].pngs
