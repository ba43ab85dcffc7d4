"""Few-view CT: the projector's speed beside ASTRA's, if that is installed, and how the five methods rank."""

import importlib.util
from collections.abc import Sequence

import numpy as np

from eriwsta_core import (
    METHODS,
    FewViews,
    Method,
    Projector,
    few_views,
    mae,
    sample_truth,
    shepp_logan,
    solve,
    tune,
    tuned_view_methods,
)
from eriwsta_core.presets import VIEWS, VIEWS_SIZE
from eriwsta_core.projector import FINER
from eriwsta_core.samples import IMAGES

from .peer import best_seconds


def speed(size: int = 256, views: int = 60) -> None:
    image, angles = shepp_logan(size).astype(np.float32), np.arange(views) * 180 / views
    projector = Projector(size, angles)
    ours = best_seconds(lambda: projector.adjoint(projector.forward(image)), 20)
    print(f"Forward and back at {size}² and {views} views, float32: {1000 * ours:.1f} ms")
    if not importlib.util.find_spec("astra"):
        print("  Install astra-toolbox to compare.")
        return
    import astra

    geometry = astra.create_proj_geom("parallel", 1.0, size, np.radians(angles))
    rival = astra.OpTomo(astra.create_projector("linear", geometry, astra.create_vol_geom(size, size)))
    theirs = best_seconds(lambda: rival.BP(rival.FP(image)), 10)
    print(f"  ASTRA's linear CPU projector: {1000 * theirs:.1f} ms. Ours is {theirs / ours:.1f}× as fast.")


def row(label: str, scan: FewViews, methods: Sequence[Method]) -> None:
    sinogram, projector, truth = scan
    images = [solve(sinogram, projector, method, accelerate=True).image for method in methods]
    errors = (f"{mae(image, truth):.4f}" for image in (projector.fbp(sinogram), *images))
    print(f"| {label} |", " | ".join(errors), "|")


def ranking() -> None:
    print("\n| Image, views, noise | FBP |", " | ".join(METHODS), "|")
    for name in IMAGES:
        fine = sample_truth(name, FINER * VIEWS_SIZE).astype(np.float32)
        for views, noise in (*((views, 1e-3) for views in VIEWS), (32, 1e-2)):
            scan = few_views(fine, VIEWS_SIZE, views, noise=noise)
            row(f"{name.title()}, {views}, {noise:g}", scan, tuned_view_methods(name, views, noise))


def flattered() -> None:
    """Data made by the solver's own projector, from a phantom drawn on the solver's own grid."""
    truth, projector = (
        shepp_logan(VIEWS_SIZE).astype(np.float32),
        Projector(VIEWS_SIZE, np.arange(32) * 180 / 32),
    )
    clean = projector.forward(truth)
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    scan = FewViews(clean + 1e-3 * clean.max() * noise, projector, truth)
    best = [tune(*scan, kind.untuned(), accelerate=True).method for kind in METHODS.values()]
    row("Phantom on the solver's grid, 32, 0.001", scan, best)


if __name__ == "__main__":
    speed()
    ranking()
    flattered()
