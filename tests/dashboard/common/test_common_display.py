"""Panels, lines, numbers and tables."""

import io

import numpy as np
from PIL import Image

import eriwsta_core as ec
from pages.common.display.panels import grey
from pages.common.display.style import LINES, short
from pages.common.display.tables import Cell, ranked, table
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
