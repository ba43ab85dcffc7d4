"""The caches, the pool and waiting."""

import itertools
import threading
import time
from concurrent.futures import CancelledError
from unittest.mock import Mock

import psutil
import pytest
from driving import SMALL_QUERY

from benchmarks.visitor import visitor
from pages.common.server import stopwatch, waiting
from pages.common.server.cache import Cache
from pages.common.server.pool import Pool, Urgency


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


def test_a_held_batch_waits_for_the_sliders_that_come_after_it():
    pool, ran = Pool(workers=1), []
    with pool.holding(Urgency.BATCH):
        batch = pool.put(Urgency.BATCH, lambda: ran.append("batch"))
        for _ in range(2):
            pool.put(Urgency.SLIDER, lambda: ran.append("slider")).result(30)
    batch.result(30)
    assert ran == ["slider", "slider", "batch"]


def test_live_figures_are_redrawn_only_when_the_work_has_advanced(monkeypatch):
    monkeypatch.setattr(waiting, "time", Mock(monotonic=itertools.count().__next__))
    slot, redraw = Mock(), Mock()
    progress = waiting.Progress(slot, "Working", redraw)
    for share in (0, 0, 0, 0.5, 0.5, 0.5, 0.6):
        progress(share)
    assert (slot.progress.call_count, redraw.call_count) == (3, 2)


@pytest.mark.slow
def test_work_stops_when_its_visitor_leaves(server):
    """Left running, this sweep would keep every worker busy for many minutes."""
    process = psutil.Process(server.pid)
    with visitor(server.url) as me:
        me.open("", SMALL_QUERY)
        me.ask("parameters", "iterations=1000&size=384&wavelet=db8")
        assert any(process.cpu_percent(0.5) > 40 for _ in range(60))
        time.sleep(1)
    assert any(process.cpu_percent(0.5) < 5 for _ in range(60))


def test_a_clock_that_ticks_like_windows_is_passed_over():
    def ticking(tick):
        moments = itertools.count(0, 1e-5)
        return lambda: next(moments) // tick * tick

    fine, wall = ticking(1e-6), ticking(1e-7)
    assert stopwatch.finest(ticking(0.015625), wall) is wall
    assert stopwatch.finest(fine, wall) is fine


def test_a_time_leaves_out_what_was_lent_to_others(monkeypatch):
    monkeypatch.setattr(stopwatch, "CLOCK", iter([10, 11, 17, 19]).__next__)
    watch = stopwatch.Stopwatch()
    watch.apart(lambda: None)
    assert watch.read() == 3
