"""Settings and their URLs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import eriwsta_core as ec
from pages.common.settings.fields import FIELDS
from pages.common.settings.values import Settings

BAD = ["", "nan", "inf", "-1", "1e999", "9" * 5000, "<b>x</b>", "0.9,0.1", "1,2,3", "upload"]


def values_of(field):
    if isinstance(field.value, tuple):
        low, middle, high = field.stops[0], field.stops[7] * 1.234, field.stops[-1]
        return [(low, high), (middle, high), (middle, middle)]
    return list(field.options or field.stops)


@given(st.fixed_dictionaries({}, optional={key: st.sampled_from(values_of(f)) for key, f in FIELDS.items()}))
def test_settings_survive_their_url(values):
    settings = Settings.default().changed(values)
    assert Settings.from_query(settings.to_query()) == settings


@pytest.mark.parametrize("key", FIELDS)
def test_a_bad_value_falls_back_alone(key):
    other = {"seed": "3"} if key != "seed" else {"levels": "3"}
    assert {Settings.from_query({key: text, **other}) for text in BAD} == {Settings.from_query(other)}


def test_no_url_asks_for_unbounded_work():
    huge = dict.fromkeys(
        ("iterations", "size", "box", "gaussian", "disc", "motion", "levels", "views"), "4096"
    )
    assert Settings.from_query(huge) == Settings.default()
    assert Settings.from_query({"problem": "views", "size": "384"})["size"] == 256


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


def test_each_problem_brings_its_own_defaults_and_presets():
    own = Settings.default().changed({"ista_beta": 0.5, "seed": 4, "plus": True})
    views = own.changed({"problem": "views"})
    assert views.to_query() == {"preset": "tuned", "problem": "views", "seed": "4", "plus": "true"}
    assert (views["size"], views["accelerate"], views.extras) == (128, True, [])
    assert views.changed({"views": 16, "noise": 0.01}).methods == ec.tuned_view_methods("phantom", 16, 0.01)
    assert views.changed({"problem": "blur"}) == own.changed({"preset": "tuned"})
    assert Settings.from_query({"problem": "views", "preset": "paper", "seed": "4", "plus": "true"}) == views


def test_the_columns_preset_is_the_papers_with_one_beta_times_the_columns():
    assert Settings.from_query({"preset": "columns"}).methods[-1] == ec.ERIWSTA(25600, 0.01)
    paper, columns = (Settings.from_query({"preset": name, "size": "128"}) for name in ("paper", "columns"))
    assert columns.methods == (*paper.methods[:-1], ec.ERIWSTA(128 * paper["eriwsta_beta"], 0.01))
    assert columns.changed({"problem": "views"}).preset == "tuned"
