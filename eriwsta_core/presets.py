"""Ready-made parameters for the five methods: the paper's, and the best that `tune` found."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .blur import degrade
from .checks import number, whole
from .kernels import box_kernel
from .methods import ERIWSTA, IRL1, ISTA, METHODS, NW4, WLP, Method
from .samples import IMAGES, sample_truth
from .tuning import significant, tune

TUNED_FILE = Path(__file__).with_name("data") / "tuned.json"
#: The noise levels at which the search is stored, for each built-in image.
SIGMAS = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
PAPER_PIXELS = 256**2


def paper_methods(sigma: float = 1e-2, pixels: int = PAPER_PIXELS) -> tuple[Method, ...]:
    """The parameters in the paper's table for the nearer of its two noise levels, scaled to `pixels`."""
    wlp_p = 1e-10 if number("sigma", sigma) > 10**-2.5 else 1e-5
    printed = ISTA(1e-3), IRL1(1e-5, 1e-3), WLP(1e-5, 1e-3, wlp_p), NW4(1e-5, 1e-3, 1e-2), ERIWSTA(1e2, 1e-2)
    return tuple(rescale(method, PAPER_PIXELS, pixels) for method in printed)


def tuned_methods(
    image: str = "phantom", sigma: float = 1e-2, pixels: int | None = None
) -> tuple[Method, ...]:
    """Each method's best for a built-in image at the nearest stored noise level, scaled to `pixels`."""
    if image not in IMAGES:
        raise ValueError(f"image must be one of {', '.join(IMAGES)}, got {image!r}")
    entry = json.loads(TUNED_FILE.read_text(encoding="utf-8"))[image][f"{nearest_sigma(sigma):g}"]
    methods = (METHODS[name](**values) for name, values in entry["methods"].items())
    return tuple(rescale(m, entry["pixels"], entry["pixels"] if pixels is None else pixels) for m in methods)


def nearest_sigma(sigma: float) -> float:
    """The stored noise level nearest to `sigma`, on a logarithmic scale."""
    return min(SIGMAS, key=lambda stored: abs(math.log(max(number("sigma", sigma), SIGMAS[0]) / stored)))


def rescale(method: Method, tuned_pixels: int, pixels: int) -> Method:
    """Carry `method` to an image with another pixel count. Of the five, only ERIWSTA's β changes."""
    ratio = method.beta_unit(whole("pixels", pixels, 1)) / method.beta_unit(tuned_pixels)
    return method if ratio == 1 else replace(method, beta=significant(method.beta * ratio))


def search(image: str, sigma: float) -> dict[str, Any]:
    """One entry of the stored table: the paper's blur, seed 0, 100 iterations, and p = 0.5."""
    truth, kernel = sample_truth(image).astype(np.float32), box_kernel(5)
    observed = degrade(truth, kernel, sigma)
    best = {name: tune(observed, kernel, truth, kind.untuned()).method for name, kind in METHODS.items()}
    return {"pixels": truth.size, "methods": {name: asdict(method) for name, method in best.items()}}
