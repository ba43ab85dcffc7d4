"""Ready-made parameters for the five methods: the paper's, and the best that `tune` found."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .blur import degrade
from .checks import Array, number, whole
from .kernels import box_kernel
from .methods import ERIWSTA, IRL1, ISTA, METHODS, NW4, WLP, Method
from .projector import FINER, few_views
from .samples import IMAGES, sample_truth
from .tuning import significant, tune

TUNED_FILE = Path(__file__).with_name("data") / "tuned.json"
#: The noise levels at which the search is stored, for each built-in image.
SIGMAS = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
PAPER_PIXELS = 256**2
VIEWS_FILE = TUNED_FILE.with_name("views.json")
#: The few-view scans for which the search is stored.
VIEWS, VIEW_NOISES, VIEWS_SIZE = (16, 32, 64), (1e-3, 1e-2, 5e-2), 128


def paper_methods(sigma: float = 1e-2, pixels: int = PAPER_PIXELS) -> tuple[Method, ...]:
    """The parameters in the paper's table for the nearer of its two noise levels, scaled to `pixels`."""
    wlp_p = 1e-10 if number("sigma", sigma) > 10**-2.5 else 1e-5
    printed = ISTA(1e-3), IRL1(1e-5, 1e-3), WLP(1e-5, 1e-3, wlp_p), NW4(1e-5, 1e-3, 1e-2), ERIWSTA(1e2, 1e-2)
    return tuple(rescale(method, PAPER_PIXELS, pixels) for method in printed)


def column_methods(sigma: float = 1e-2, shape: tuple[int, ...] = (256, 256)) -> tuple[Method, ...]:
    """`paper_methods` with ERIWSTA's β times the number of columns: near enough `paper.columns.ByColumns`."""
    *rivals, ours = paper_methods(sigma, math.prod(shape))
    return *rivals, replace(ours, beta=significant(ours.beta * shape[1]))


def tuned_methods(
    image: str = "phantom", sigma: float = 1e-2, pixels: int | None = None
) -> tuple[Method, ...]:
    """Each method's best for a built-in image at the nearest stored noise level, scaled to `pixels`."""
    return _stored(TUNED_FILE, image, f"{nearest_sigma(sigma):g}", pixels)


def tuned_view_methods(
    image: str = "phantom", views: int = 32, noise: float = 1e-3, pixels: int | None = None
) -> tuple[Method, ...]:
    """The same for `few_views` of a built-in image, at the nearest stored views and noise, with momentum."""
    return _stored(VIEWS_FILE, image, _views_key(nearest_views(views), nearest_view_noise(noise)), pixels)


def nearest_sigma(sigma: float) -> float:
    """The stored noise level nearest to `sigma`, on a logarithmic scale."""
    return _nearest(number("sigma", sigma), SIGMAS)


def nearest_views(views: int) -> int:
    return int(_nearest(whole("views", views, 1), VIEWS))


def nearest_view_noise(noise: float) -> float:
    return _nearest(number("noise", noise), VIEW_NOISES)


def rescale(method: Method, tuned_pixels: int, pixels: int) -> Method:
    """Carry `method` to an image with another pixel count. Of the five, only ERIWSTA's β changes."""
    ratio = method.beta_unit(whole("pixels", pixels, 1)) / method.beta_unit(tuned_pixels)
    return method if ratio == 1 else replace(method, beta=significant(method.beta * ratio))


def search_blurs(image: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The entries of `TUNED_FILE` for one image: the paper's blur, seed 0, 100 iterations, and p = 0.5."""
    truth, kernel = sample_truth(image).astype(np.float32), box_kernel(5)
    for sigma in SIGMAS:
        yield f"{sigma:g}", _search(degrade(truth, kernel, sigma), kernel, truth)


def search_views(image: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The entries of `VIEWS_FILE` for one image: 128², 180°, seed 0, 100 iterations with momentum."""
    fine = sample_truth(image, FINER * VIEWS_SIZE).astype(np.float32)
    for views, noise in itertools.product(VIEWS, VIEW_NOISES):
        scan = few_views(fine, VIEWS_SIZE, views, noise=noise)
        yield _views_key(views, noise), _search(*scan, accelerate=True)


def _search(observed: Array, operator: object, truth: Array, **options: Any) -> dict[str, Any]:
    best = (tune(observed, operator, truth, kind.untuned(), **options).method for kind in METHODS.values())
    return {"pixels": truth.size, "methods": {method.name: asdict(method) for method in best}}


def _stored(file: Path, image: str, key: str, pixels: int | None) -> tuple[Method, ...]:
    if image not in IMAGES:
        raise ValueError(f"image must be one of {', '.join(IMAGES)}, got {image!r}")
    entry = _read(file)[image][key]
    methods = (METHODS[name](**values) for name, values in entry["methods"].items())
    return tuple(rescale(m, entry["pixels"], entry["pixels"] if pixels is None else pixels) for m in methods)


@cache
def _read(file: Path) -> Any:
    return json.loads(file.read_text(encoding="utf-8"))


def _nearest(value: float, stored: tuple[float, ...]) -> float:
    return min(stored, key=lambda each: abs(math.log(max(value, stored[0]) / each)))


def _views_key(views: int, noise: float) -> str:
    return f"{views} views, noise {noise:g}"
