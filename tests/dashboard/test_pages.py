"""Every page in Streamlit's AppTest."""

import io
import re
from html import unescape

import numpy as np
import pytest
from PIL import Image

import eriwsta_core as ec
from pages.common import cache, runs, searches, uploads
from pages.common.exercises import EXERCISES
from pages.common.navigation import PAGES
from pages.common.settings import Settings

SMALL = {"size": 64, "iterations": 3}


def scores(app):
    """Compare's table, as each row's cells by its name."""
    html = next(element.proto.body for element in app.get("html") if "<table>" in element.proto.body)
    rows = [
        re.findall(r"<t[hd][^>]*>(?:<span[^>]*>(?:</span>)?)?([^<]*)", row) for row in html.split("<tr>")[2:]
    ]
    return {unescape(name): cells for name, *cells in rows}


def png(image):
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "PNG")
    return buffer.getvalue()


def noisy(shape=(48, 61), seed=0):
    return np.random.default_rng(seed).normal(120, 8, shape).astype(np.uint8)


def upload(app, *files):
    app.file_uploader[0].set_value([(name, content, "application/octet-stream") for name, content in files])
    assert not app.run().exception
    return app


def test_compare_opens_on_the_tuned_result(open_page):
    app = open_page()
    assert list(scores(app)) == ["Observed", *ec.METHODS]
    assert [round(float(cells[0]), 3) for cells in scores(app).values()] == [
        0.03,
        0.015,
        0.012,
        0.012,
        0.012,
        0.012,
    ]
    app.segmented_control(key="set_preset").set_value("paper").run()
    assert (scores(app)["ISTA"][0], scores(app)["ERIWSTA"][0]) == ("0.02267", "0.03063")


def test_moving_gamma_recomputes_only_eriwsta(open_page, monkeypatch):
    app, solved = open_page(seed=41, **SMALL), []
    monkeypatch.setattr(
        runs, "solve", lambda *args, **options: solved.append(args[2]) or ec.solve(*args, **options)
    )
    app.select_slider(key="set_eriwsta_gamma").set_value(0.5).run()
    app.slider(key="set_window").set_range(0.1, 0.3).run()
    app.segmented_control(key="set_show").set_value("errors").run()
    assert [(method.name, method.gamma) for method in solved] == [("ERIWSTA", 0.5)]
    assert Settings.from_query(app.query_params)["eriwsta_gamma"] == 0.5


def test_tune_all_five_lowers_every_mae(open_page):
    app = open_page(size=64, iterations=20, preset="paper", blur="disc")
    before = scores(app)
    next(button for button in app.button if button.label == "Tune all five").click().run()
    assert all(float(scores(app)[name][0]) < float(before[name][0]) for name in ec.METHODS)


def slider_ends(slider):
    if slider.type == "slider":
        low, high = (type(np.ravel(slider.value).tolist()[0])(end) for end in (slider.min, slider.max))
    else:
        low, high = (float(slider.options[end]) for end in (0, -1))
        if slider.key.startswith("range_"):
            low, high = (round(np.log10(end)) for end in (low, high))
        elif isinstance(slider.value, int):
            low, high = int(low), int(high)
    return [(low, low), (high, high)] if isinstance(slider.value, tuple) else [low, high]


@pytest.mark.parametrize("page", PAGES)
def test_both_ends_of_every_slider(open_page, page, monkeypatch):
    full_grid = searches.grid_over
    monkeypatch.setattr(
        searches, "grid_over", lambda ranges: {k: v[::10] for k, v in full_grid(ranges).items()}
    )
    app, done = open_page(page, **SMALL), set()
    blur = {"restore": "restore_blur", "paper": None}.get(page, "set_blur")
    if page == "restore":
        upload(app, ("a.png", png(noisy())), ("b.png", png(noisy(seed=1))))
    for kind in ("box", "gaussian", "disc", "motion") if blur else ():
        app.selectbox(key=blur).set_value(kind).run()
        for widget, key in {(s.type, s.key) for s in (*app.slider, *app.select_slider)} - done:
            done.add((widget, key))
            start = getattr(app, widget)(key=key).value
            for end in (*slider_ends(getattr(app, widget)(key=key)), start):
                slider = getattr(app, widget)(key=key)
                if (
                    end is start
                    and widget == "select_slider"
                    and slider.format_func(np.ravel(end)[0]) not in slider.options
                ):
                    continue  # A tuned value between two stops is gone once the slider has moved.
                slider.set_value(end).run()
                assert not (app.exception or app.error), (key, end)
    assert len(done) >= 7 or not (app.slider or app.select_slider)


@pytest.mark.parametrize("page", ["compare", "how_it_works"])
@pytest.mark.parametrize(
    "query",
    [
        {"image": "head", "wavelet": "coif3", "levels": 5, "accelerate": True, "start": "zero", "row": 383},
        {
            "image": "spine",
            "sigma": 0,
            "box": 1,
            "plus": True,
            "wiener": True,
            "show": "errors",
            "cost": "raw",
        },
        {"eriwsta_beta": 1e10, "eriwsta_gamma": 1e-10, "nw4_beta": 1e10, "nw4_delta": 1e-10, "nw4_p": 1},
    ],
)
def test_unusual_settings(open_page, page, query):
    assert not open_page(page, **SMALL, **query).error


@pytest.mark.parametrize("name", ec.METHODS)
def test_each_landscape_marks_its_measured_minimum(open_page, name):
    app = open_page("parameters", **SMALL)
    app.segmented_control(key="swept").set_value(name).run()
    experiment, kind = Settings.from_query(app.query_params).experiment, ec.METHODS[name]
    best = kind(*(app.select_slider(key=f"chosen_{parameter}").value for parameter in kind.search))
    solution = ec.solve(
        ec.degrade(experiment.truth, experiment.kernel), experiment.kernel, best, 3, experiment.truth
    )
    assert f"The lowest MAE is **{solution.mae[-1]:.5f}**" in "".join(text.value for text in app.markdown)


def test_the_paper_shows_its_tables_and_verdicts(open_page):
    app = open_page("paper")
    assert scores(app).keys()  # The findings of the first claim.
    tables = "".join(element.proto.body for element in app.get("html"))
    assert all(figure in tables for figure in ("5.218246e-7", "5.005524e-7", "0.03058 ± 0.00021"))
    assert "Does not hold" in app.expander[0].label


def curves_of(exercise, **changes):
    settings = Settings.from_query(exercise.query).changed(changes)
    setup = settings.experiment
    observed = ec.degrade(setup.truth, setup.kernel, setup.sigma)
    return {
        m.name: ec.solve(observed, setup.kernel, m, truth=setup.truth, **setup.options)
        for m in settings.methods
    }


def test_the_exercises_answers_are_true():
    def check(exercise, *figures):
        assert re.findall(r"0\.0\d{3}", exercise.answer) == [f"{figure:.4f}" for figure in figures]

    disguise, rising, twins, pixels, winner = EXERCISES
    found = curves_of(disguise)
    for name in ("ISTA", "ERIWSTA"):
        check(disguise, found[name].mae[-1])
    ours = curves_of(rising)["ERIWSTA"]
    check(rising, ours.mae.min(), ours.mae[-1], ours.mae[0])
    assert f"after {ours.mae.argmin()} iterations" in rising.answer
    assert (np.diff(ours.cost) < 0).all()
    found = curves_of(twins)
    assert [name for name in found if abs(found[name].mae[-1] - found["WLP"].mae[-1]) < 1e-5] == [
        "IRL1",
        "WLP",
    ]
    check(twins, found["WLP"].mae[-1])
    check(
        pixels, curves_of(pixels)["ERIWSTA"].mae[-1], curves_of(pixels, eriwsta_beta=300)["ERIWSTA"].mae[-1]
    )
    head, phantom = (
        {k: s.mae[-1] for k, s in curves_of(winner, image=i).items()} for i in ("head", "phantom")
    )
    check(winner, head["ERIWSTA"], head["NW4"], head["ISTA"])
    assert [sorted(maes, key=maes.get).index("ERIWSTA") for maes in (head, phantom)] == [0, 3]


def test_restore_opens_on_a_real_slice_with_less_noise(open_page):
    before, after, shift = (float(metric.value.removesuffix(" HU")) for metric in open_page("restore").metric)
    assert after < 0.8 * before
    assert abs(shift) < 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"hello", "not an image"), (png(noisy())[:200], "truncated|corrupt")],
)
def test_a_bad_upload_names_its_cause(open_page, content, cause):
    assert re.search(cause, upload(open_page("restore"), ("scan", content)).error[0].value)


def test_a_new_upload_replaces_the_last_and_its_blur(open_page):
    app = upload(open_page("restore"), ("first.png", png(noisy())))
    app.selectbox(key="restore_blur").set_value("box").run()
    upload(app, ("*second*.npy", ec.to_npy(noisy((30, 40)))))
    assert app.session_state["restore_shape"] == (30, 40)
    assert app.selectbox(key="restore_blur").value == "none"
    assert app.sidebar.caption[0].value.startswith("In use: ` *second*.npy `")


def test_a_host_can_set_smaller_limits(open_page, monkeypatch):
    assert uploads.limits().max_pixels == 1024**2  # Not bound to localhost, as on a public host.
    monkeypatch.setenv("ERIWSTA_MAX_PIXELS", "1000")
    assert "limit of 1,000 pixels" in upload(open_page("restore"), ("a.png", png(noisy()))).error[0].value


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (6, 5), (48, 61)])
def test_an_upload_is_the_truth_for_its_visitor_alone(open_page, shape):
    app = open_page("restore", iterations=3)
    shared = set(cache.SHARED._entries)
    upload(app, ("secret.png", png(noisy(shape))))
    next(button for button in app.button if "truth" in button.label).click().run()
    assert not app.exception
    assert app.session_state["settings"].experiment.truth.shape == shape
    assert "larger than the image" in app.error[0].value if min(shape) < 5 else "ERIWSTA" in scores(app)
    assert set(cache.SHARED._entries) <= shared
    assert "secret" not in str(app.query_params)
    other = open_page(**app.query_params)
    assert other.session_state["settings"].experiment.image == "phantom"
    assert "made with an upload" in other.toast[0].value
