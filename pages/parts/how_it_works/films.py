"""The moving pictures and the plots on How it works. Nothing here calls Streamlit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eriwsta_core import ERIWSTA, Method, Projector, Step, Wavelet, degrade, entropy, mae, psnr, solve
from eriwsta_core.checks import Array
from eriwsta_core.shrinkage import keep_largest, response, soft
from eriwsta_core.tuning import significant
from pages.common.display.curves import Figure, axis, curve, plot
from pages.common.display.panels import DIVERGING, VIRIDIS, Panel, Scale, error_scale, grey, sinogram_panel
from pages.common.display.style import short
from pages.common.display.viewer import Gallery
from pages.common.settings.values import Experiment

Window = tuple[float, float]
MAGNITUDES = np.logspace(-4, 0, 81)
UNSEEN = np.logspace(-14, -4, 80, endpoint=False)  # A penalty has grown over these before the plot begins.
FACTORS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
ALL_VIEWS = 128
WEIGHT_SCALE = Scale("w ÷ largest w", 0, 1, VIRIDIS)


def active(weights: Array) -> float:
    """How many equal weights would have the same entropy."""
    return float(np.exp(entropy(weights)))


def degradation(experiment: Experiment, window: Window) -> Gallery:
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
    return Gallery(panels, labels, start)


def compression(experiment: Experiment, window: Window) -> Gallery:
    truth, shares = experiment.truth, (1, 0.3, 0.15, 0.1, 0.06, 0.04, 0.02)
    basis = Wavelet(experiment.wavelet, experiment.levels, truth.shape)
    kept = [keep_largest(basis.analyse(truth), share) for share in shares]
    images = [basis.synthesise(x) for x in kept]
    scores = [psnr(image, truth) for image in images]
    notes = [f"PSNR {score:.1f} dB" if score < 100 else "exact" for score in scores]
    panels = [_coefficient_panel(kept), Panel.of("Rebuilt", grey(window), images, notes)]
    return Gallery(panels, [f"Keep {share:.0%}" for share in shares], 3)


def soft_threshold(threshold: float) -> Figure:
    z = np.arange(-50, 51) / 50
    lines = [curve("Unchanged", z, z, "Observed"), curve("soft(z, t)", soft(z, threshold), z, "ERIWSTA")]
    return plot(lines, axis("Coefficient z", (-1, 1)), axis("After shrinking"))


def responses(methods: tuple[Method, ...], among: Array, factor: float) -> list[Figure]:
    """Three plots of each method's response to a coefficient, at `factor` times its γ or δ.

    The first two reach two decades below every curve's top.
    """
    widened = (replace(m, **{n: getattr(m, n) * factor for n in m.search if n != "beta"}) for m in methods)
    found = np.array([response(method, np.append(UNSEEN, MAGNITUDES), among) for method in widened])
    figures, x = [], axis("Coefficient magnitude |x|", MAGNITUDES[[0, -1]], log=True)
    for part, title in enumerate(("Threshold", "Penalty", "Share kept")):
        values = found[:, part, UNSEEN.size :] + 1e-20
        tops = np.log10(values.max(axis=1))
        ends = (10 ** (np.floor(tops.min()) - 2), 10 ** np.ceil(tops.max())) if part < 2 else (0, 1)
        lines = [curve(method.name, each, MAGNITUDES) for method, each in zip(methods, values, strict=True)]
        figures.append(plot(lines, x, axis(title, ends, log=part < 2), height=210))
    return figures


def weight_map(method: ERIWSTA, coefficients: Array) -> Gallery:
    """The weights of `coefficients`, at the method's γ and around it."""
    gammas = [significant(method.gamma * factor) for factor in FACTORS]
    weights = [replace(method, gamma=gamma).weights(np.abs(coefficients)) for gamma in gammas]
    notes = [f"{active(each):,.0f} active" for each in weights]
    panels = [_coefficient_panel([coefficients]), _weight_panel(weights, notes)]
    return Gallery(panels, [f"γ = {short(gamma)}" for gamma in gammas], FACTORS.index(1))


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


def playback(steps: list[Step], truth: Array, window: Window) -> Gallery:
    errors, weights = [step.image - truth for step in steps], [step.weights for step in steps]
    panels = [
        Panel.of("Image", grey(window), [s.image for s in steps], [f"cost {s.cost:.4g}" for s in steps]),
        Panel.of("Error", error_scale(errors[-1:]), errors, [f"MAE {step.mae:.4f}" for step in steps]),
        _weight_panel(weights, [f"sum {short(each.sum(dtype=float))}" for each in weights]),
    ]
    return Gallery(panels, [f"Iteration {step.iteration}" for step in steps], 0)


def adding_views(sinogram: Array, projector: Projector, truth: Array, window: Window) -> Gallery:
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
    return Gallery(panels[::-1], ["1 view", *(f"{count} views" for count in counts[1:])], counts.index(8))


def _coefficient_panel(coefficients: list[Array]) -> Panel:
    logs = [np.log10(np.maximum(np.abs(x), 1e-3)) for x in coefficients]
    notes = [f"{np.mean(np.abs(x) < 1e-6):.0%} zero" for x in coefficients]
    return Panel.of("Coefficients", Scale("log₁₀ |x|", -3, 0), logs, notes)


def _weight_panel(weights: list[Array], notes: list[str]) -> Panel:
    return Panel.of("Weights", WEIGHT_SCALE, [each / each.max() for each in weights], notes)
