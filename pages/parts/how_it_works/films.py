"""The frames of the moving pictures on How it works. Nothing here calls Streamlit."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eriwsta_core import ERIWSTA, Method, Projector, Step, Wavelet, degrade, entropy, mae, psnr, solve
from eriwsta_core.checks import Array
from eriwsta_core.shrinkage import Response, keep_largest, response
from eriwsta_core.tuning import significant
from pages.common.display.panels import DIVERGING, VIRIDIS, Panel, Scale, error_scale, grey, sinogram_panel
from pages.common.display.style import short
from pages.common.settings.values import Experiment

Window = tuple[float, float]
MAGNITUDES = np.logspace(-4, 0, 81)
FACTORS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
ALL_VIEWS = 128
WEIGHT_SCALE = Scale("w ÷ largest w", 0, 1, VIRIDIS)


class Film(NamedTuple):
    """What the viewer needs to play some panels: a label for each frame, and the frame to open at."""

    panels: list[Panel]
    frames: list[str]
    start: int

    @property
    def size(self) -> int:
        return sum(len(png) for panel in self.panels for png in panel.pngs)


def active(weights: Array) -> float:
    """How many equal weights would have the same entropy."""
    return float(np.exp(entropy(weights)))


def degradation(experiment: Experiment, window: Window) -> Film:
    truth, sigmas = experiment.truth, sorted({0, 0.003, 0.01, 0.03, 0.1, experiment.sigma})
    images = [truth, *(degrade(truth, experiment.kernel, sigma, experiment.seed) for sigma in sigmas)]
    errors = [image - truth for image in images]
    panels = [
        Panel.of("Observed", grey(window), images),
        Panel.of(
            "Error",
            Scale("Image − truth", -0.1, 0.1, DIVERGING),
            errors,
            [f"MAE {np.abs(e).mean():.4f}" for e in errors],
        ),
    ]
    labels = ["The truth", "Blur alone", *(f"σ = {short(sigma)}" for sigma in sigmas[1:])]
    start = 1 + sigmas.index(experiment.sigma)
    labels[start] += ", as set"
    return Film(panels, labels, start)


def compression(experiment: Experiment, window: Window) -> Film:
    truth, shares = experiment.truth, (1, 0.3, 0.15, 0.1, 0.06, 0.04, 0.02)
    basis = Wavelet(experiment.wavelet, experiment.levels, truth.shape)
    kept = [keep_largest(basis.analyse(truth), share) for share in shares]
    images = [basis.synthesise(x) for x in kept]
    scores = [psnr(image, truth) for image in images]
    notes = [f"PSNR {score:.1f} dB" if score < 100 else "exact" for score in scores]
    panels = [_coefficient_panel(kept), Panel.of("Rebuilt", grey(window), images, notes)]
    return Film(panels, [f"Keep {share:.0%}" for share in shares], 3)


def responses(methods: tuple[Method, ...], among: Array, factor: float) -> dict[str, Response]:
    """Each method's response to a coefficient, at `factor` times its γ or δ."""
    widened = (replace(m, **{n: getattr(m, n) * factor for n in m.search if n != "beta"}) for m in methods)
    return {method.name: response(method, MAGNITUDES, among) for method in widened}


def weight_map(method: ERIWSTA, coefficients: Array) -> Film:
    """The weights of `coefficients`, at the method's γ and around it."""
    gammas = [significant(method.gamma * factor) for factor in FACTORS]
    weights = [replace(method, gamma=gamma).weights(np.abs(coefficients)) for gamma in gammas]
    notes = [f"{active(each):,.0f} active" for each in weights]
    panels = [_coefficient_panel([coefficients]), _weight_panel(weights, notes)]
    return Film(panels, [f"γ = {short(gamma)}" for gamma in gammas], FACTORS.index(1))


def record(
    experiment: Experiment, observed: Array, method: Method, report: Callable[[float], None]
) -> list[Step]:
    """A dozen or so iterations of a run, closer together at the start where most happens."""
    wanted = {0, *np.geomspace(1, experiment.iterations, 14).round()}
    steps = []

    def keep(step: Step) -> None:
        if step.iteration in wanted:
            steps.append(step)
        report(step.iteration / experiment.iterations)

    solve(observed, experiment.kernel, method, truth=experiment.truth, callback=keep, **experiment.options)
    return steps


def playback(steps: list[Step], truth: Array, window: Window) -> Film:
    errors, weights = [step.image - truth for step in steps], [step.weights for step in steps]
    panels = [
        Panel.of("Image", grey(window), [s.image for s in steps], [f"cost {s.cost:.4g}" for s in steps]),
        Panel.of("Error", error_scale(errors[-1:]), errors, [f"MAE {step.mae:.4f}" for step in steps]),
        _weight_panel(weights, [f"sum {short(each.sum(dtype=float))}" for each in weights]),
    ]
    return Film(panels, [f"Iteration {step.iteration}" for step in steps], 0)


def adding_views(sinogram: Array, projector: Projector, truth: Array, window: Window) -> Film:
    """A scan of `ALL_VIEWS` taken in an order that always halves the widest gap, and its FBP so far."""
    order = sorted(range(ALL_VIEWS), key=lambda view: f"{view:08b}"[::-1])
    counts = [*range(1, 17), 20, 24, 28, 32, 48, 64, ALL_VIEWS]
    taken = [np.isin(range(ALL_VIEWS), order[:count]) for count in counts]
    images = [
        Projector(truth.shape, projector.angles[at], bins=projector.bins).fbp(sinogram[at]) for at in taken
    ]
    whole = sinogram_panel(sinogram)
    pngs = tuple(whole.scale.png(sinogram * at[:, None]) for at in taken)
    panels = [
        replace(whole, pngs=pngs, notes=("",)),
        Panel.of("FBP", grey(window), images, [f"MAE {mae(image, truth):.4f}" for image in images]),
    ]
    return Film(panels[::-1], ["1 view", *(f"{count} views" for count in counts[1:])], counts.index(8))


def _coefficient_panel(coefficients: list[Array]) -> Panel:
    logs = [np.log10(np.maximum(np.abs(x), 1e-3)) for x in coefficients]
    notes = [f"{np.mean(np.abs(x) < 1e-6):.0%} zero" for x in coefficients]
    return Panel.of("Coefficients", Scale("log₁₀ |x|", -3, 0), logs, notes)


def _weight_panel(weights: list[Array], notes: list[str]) -> Panel:
    return Panel.of("Weights", WEIGHT_SCALE, [each / each.max() for each in weights], notes)
