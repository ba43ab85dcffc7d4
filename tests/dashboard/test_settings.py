"""Settings and their URLs, the caches and the pool: the dashboard's parts that need no page."""

import io
import itertools
import threading
from concurrent.futures import CancelledError
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import eriwsta_core as ec
from pages.common import downloads, waiting
from pages.common.cache import Cache
from pages.common.fields import FIELDS
from pages.common.panels import grey
from pages.common.pool import Pool, Urgency
from pages.common.settings import Settings
from pages.common.style import LINES, short
from pages.common.tables import Cell, ranked, table
from pages.common.waiting import plain

BAD = ["", "nan", "inf", "-1", "1e999", "9" * 5000, "<b>x</b>", "0.9,0.1", "1,2,3", "upload"]


def values_of(field):
    return list(getattr(field, "options", getattr(field, "stops", [(0.1, 0.4)])))


@given(st.fixed_dictionaries({}, optional={key: st.sampled_from(values_of(f)) for key, f in FIELDS.items()}))
def test_settings_survive_their_url(values):
    settings = Settings.default().changed(values)
    assert Settings.from_query(settings.to_query()) == settings


@pytest.mark.parametrize("key", FIELDS)
def test_a_bad_value_falls_back_alone(key):
    other = {"seed": "3"} if key != "seed" else {"levels": "3"}
    assert {Settings.from_query({key: text, **other}) for text in BAD} == {Settings.from_query(other)}


def test_no_url_asks_for_unbounded_work():
    huge = dict.fromkeys(("iterations", "size", "box", "gaussian", "disc", "motion", "levels"), "4096")
    assert Settings.from_query(huge) == Settings.default()


def test_a_released_url_keeps_its_meaning():
    query = "image=spine&sigma=0.003&iterations=30&blur=motion&motion=7&angle=45&wavelet=db4&accelerate=true"
    query += "&preset=paper&eriwsta_gamma=2.5e-2&wlp_p=0.7&show=errors&window=0.1,0.6&row=5&plus=true"
    settings = Settings.from_query(dict(pair.split("=") for pair in query.split("&")))
    assert (settings.experiment.blur_text, settings["sigma"], settings["window"]) == (
        "motion:7:45",
        0.003,
        (0.1, 0.6),
    )
    assert settings.methods[2::2] == (ec.WLP(1e-5, 1e-3, 0.7), ec.ERIWSTA(25, 0.025))
    assert (settings["row"], settings["column"], settings["accelerate"], settings["plus"]) == (
        5,
        64,
        True,
        True,
    )


def test_presets_follow_the_experiment_until_a_parameter_is_set():
    quiet = Settings.default().changed({"sigma": 1e-3})
    assert quiet.methods == ec.tuned_methods("phantom", 1e-3)
    own = quiet.changed({"ista_beta": 0.5})
    assert own.changed({"sigma": 0.1}).methods == (ec.ISTA(0.5), *quiet.methods[1:])
    assert own.changed({"preset": "tuned"}) == quiet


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


def test_the_cache_forgets_the_least_recently_used():
    cache = Cache(30)
    for key in "abc":
        cache.put(key, key, 10)
    cache.get("a")
    cache.put("d", "d", 10)
    assert [cache.get(key) for key in "abcd"] == ["a", None, "c", "d"]


def test_a_long_job_lets_a_slider_through_and_is_dropped_when_left():
    pool, started, ran = Pool(workers=1), threading.Event(), []

    def endless(job):
        started.set()
        while True:
            job.checkpoint()

    with pool.job(Urgency.BATCH) as batch:
        running, queued = batch.submit(endless, batch), batch.submit(ran.append, "queued")
        assert started.wait(30)
        with pool.job(Urgency.SLIDER) as slider:
            assert slider.submit(pow, 2, 5).result(30) == 32
            assert isinstance(slider.submit(int, "x").exception(30), ValueError)
        assert not running.done()
    with pytest.raises(CancelledError):
        running.result(30)
    assert pool.job(Urgency.BATCH).submit(len, ran).result(30) == 0
    assert queued.cancelled()


def test_a_download_recomputes_what_the_cache_has_forgotten():
    settings = Settings.from_query({"size": "64", "iterations": "3", "wiener": "true", "row": "9"})
    kept, forgetful = Cache(10**7), Cache(0)
    first = downloads.profiles_csv(settings, kept)
    assert downloads.profiles_csv(settings, kept) == downloads.profiles_csv(settings, forgetful) == first
    assert first.splitlines()[0].endswith("Truth,Observed,ISTA,IRL1,WLP,NW4,ERIWSTA,Wiener")


def test_live_figures_are_redrawn_only_when_the_work_has_advanced(monkeypatch):
    monkeypatch.setattr(waiting, "time", Mock(monotonic=itertools.count().__next__))
    slot, redraw = Mock(), Mock()
    progress = waiting.Progress(slot, "Working", redraw)
    for share in (0, 0, 0, 0.5, 0.5, 0.5, 0.6):
        progress(share)
    assert (slot.progress.call_count, redraw.call_count) == (3, 2)
