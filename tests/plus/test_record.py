"""Settings files and pickled recipes, today's and both releases', open and repeat their runs."""

import dataclasses
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from eriwsta_core import gaussian_kernel, parse_kernel, read_settings, restore, settings_json

# Written by the releases, with the images that they made. Names that end in 2 are from the second, whose
# recipes adapt: each was applied to another image than it was tuned on, and both have coarse noise.
RELEASED = Path(__file__).with_name("released")
IMAGES = dict(np.load(RELEASED / "images.npz")) | dict(np.load(RELEASED / "images2.npz"))
NOISY, BLURRED = IMAGES["denoise_input"], IMAGES["deblur_input"]
GOOD = (RELEASED / "deblur.json").read_text()


@pytest.mark.parametrize("name", ["denoise", "deblur", "denoise2", "deblur2"])
def test_what_a_release_saved_gives_the_image_that_it_gave(name):
    blur = "none" if "denoise" in name else "gaussian:1.2"
    saved, pickled = read_settings(RELEASED / f"{name}.json"), (RELEASED / f"{name}.pickle").read_bytes()
    assert (saved.blur, saved.recipe) == (blur, pickle.loads(pickled))
    again = read_settings(settings_json(pickle.loads(pickled), blur=blur))
    for recipe in saved.recipe, pickle.loads(pickled), again.recipe:
        result = restore(IMAGES[f"{name}_input"], saved.kernel(), recipe=recipe)
        np.testing.assert_allclose(result.image, IMAGES[f"{name}_output"], atol=0.5)
    assert "strength 1.25" in saved.recipe.describe()


@pytest.mark.parametrize(
    ("image", "blur", "options"),
    [
        (NOISY, "none", {"grain": 0.2, "strength": 1.5}),
        (NOISY, "none", {"sigma": 30.0, "uniform": True}),
        (BLURRED, "gaussian:1.2", {"grain": 0.3}),
        (BLURRED, gaussian_kernel(2.5), {}),
        (IMAGES["denoise2_input"], "none", {}),
        (IMAGES["denoise2_input"], "none", {"sigma": 20.0}),
        (IMAGES["deblur2_input"], "gaussian:1.2", {"sigma": 10.0}),
    ],
)
def test_a_settings_file_repeats_its_run_exactly(image, blur, options):
    first = restore(image, parse_kernel(blur) if isinstance(blur, str) else blur, **options)
    data = settings_json(first, blur=blur, sigma=options.get("sigma"), units="HU")
    saved = read_settings(io.BytesIO(data))
    assert (json.loads(data)["version"], json.loads(data)["units"], saved.recipe) == (3, "HU", first.recipe)
    np.testing.assert_array_equal(restore(image, saved.kernel(), recipe=saved.recipe).image, first.image)


def test_values_edited_by_hand_take_effect():
    recipe = dataclasses.replace(read_settings(GOOD.encode()).recipe, adapts=True)
    record = json.loads(settings_json(recipe)) | {"strength": 2, "grain": 0.5, "sigma": 40}
    edited = read_settings(json.dumps(record).encode()).recipe
    assert (edited.strength, edited.grain, edited.sigma, edited.adapts) == (2, 0.5, 40, False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_an_editor_may_save_it_its_own_way(encoding):
    data = GOOD.replace("\n", "\r\n").encode(encoding)
    assert read_settings(data).recipe == read_settings(GOOD.encode()).recipe


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (GOOD, "", "not JSON"),
        (GOOD[200:], "", "damaged.*line"),
        (GOOD, "[" * 100_000, "damaged"),
        (GOOD, "[1]", "not an ERIWSTA settings file"),
        ('"version": 1', '"version": 4', "version 4.*Update"),
        ('"version": 1', '"version": "one"', "damaged: version"),
        ('"recipe"', '"recipes"', "lacks 'recipe'"),
        ('"undone"', '"redone"', "missing or unknown"),
        ('"gaussian:1.2"', '"/etc/hosts"', "damaged: blur"),
        ('"gaussian:1.2"', "null", "damaged: blur"),
        ('"frame": 4', '"frame": 5', "frame must be one of"),
        ('"iterations": 16', '"iterations": 1000000000', "iterations"),
        ('"undone"', '"scale": [2, 2], "undone"', "must come together"),
        ('"undone"', '"scale": [0, 2], "undone"', "scale must be"),
        ('"undone"', '"colour": 1, "undone"', "missing or unknown"),
        ('"tau": 3.0', '"tau": NaN', "tau"),
        ('"share": 0.4', '"share": 0.9', "add up to 1"),
        ('"deblurs": true', '"deblurs": "no"', "true or false"),
    ],
    ids=lambda text: text[:20],
)
def test_a_damaged_file_is_named(old, new, message):
    with pytest.raises(ValueError, match=message):
        read_settings(GOOD.replace(old, new).encode())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"gone\.json.*cannot be read"):
        read_settings(tmp_path / "gone.json")
