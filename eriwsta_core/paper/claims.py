"""The paper's claims. Each has a criterion, and a verdict that is computed from a study."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .study import LONG_RUN, PICTURED, PRESETS, SETTLED, Study

PRESET_LABELS = {"paper": "the paper's", "tuned": "tuned"}
#: A point of the grid is good if its MAE is within this factor of the best, and a wide range is this share.
GOOD, WIDE = 1.25, 0.25


class Finding(NamedTuple):
    """Whether a claim holds in one setting, and the figures that decide it."""

    setting: str
    holds: bool
    evidence: str


@dataclass(frozen=True)
class Claim:
    title: str
    statement: str
    criterion: str
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> str:
        """Whether the claim holds in every setting, in some, or in none."""
        held = [finding.holds for finding in self.findings]
        return "Holds" if all(held) else "Holds in part" if any(held) else "Does not hold"


def over_seeds(entry: dict[str, Any], measure: str) -> tuple[float, float]:
    """The mean and the standard deviation over the seeds of one measure of one method."""
    values = [seed[measure] for seed in entry["seeds"]]
    return float(np.mean(values)), float(np.std(values, ddof=1))


def judge(study: Study) -> list[Claim]:
    """Every claim, with its findings in `study`."""
    return [
        Claim(
            "Lowest MAE",
            "ERIWSTA restores more accurately than the other four, at both noise levels.",
            "Its MAE after 100 iterations, averaged over five seeds, is the lowest of the five.",
            tuple(_lowest(study, "mae", "{:.4f}")),
        ),
        Claim(
            "Fastest convergence: cost",
            "ERIWSTA's cost reaches a stable value first.",
            f"It needs the fewest iterations to make {SETTLED:.0%} of its whole fall in cost, which is "
            f"measured over {LONG_RUN:,} iterations so that the cost has levelled off. The five costs are "
            "different functions, so only their shapes can be compared.",
            tuple(_lowest(study, "settled", "{:.1f} iterations")),
        ),
        Claim(
            "Fastest convergence: MAE",
            "ERIWSTA's MAE falls fastest.",
            f"Its MAE is the lowest of the five after {PICTURED} iterations, where the paper shows its "
            "images.",
            tuple(_lowest(study, "pictured_mae", "{:.4f}")),
        ),
        Claim(
            "Robust to β and γ",
            "ERIWSTA's MAE stays low over a wide range of β and γ.",
            f"At least {WIDE:.0%} of the paper's 21 × 21 grid has an MAE within {GOOD - 1:.0%} of the grid's "
            "best.",
            tuple(_robust(study)),
        ),
        Claim(
            "Weights are probabilities",
            "ERIWSTA's weights lie in [0, 1] and sum to 1, which the others' do not.",
            "In every run its final weights lie in [0, 1] and sum to 1 within 1e-5, and no other method's "
            "do.",
            tuple(_probabilities(study)),
        ),
        Claim(
            "Closest profiles",
            "ERIWSTA follows the phantom's outline most closely along the central row and column.",
            f"Its mean absolute error along those two lines after {PICTURED} iterations is the lowest of the "
            "five.",
            tuple(_lowest(study, "profile_mae", "{:.4f}")),
        ),
    ]


def _settings(study: Study) -> Iterator[tuple[str, dict[str, Any]]]:
    for preset in PRESETS:
        for sigma, level in study.items():
            yield f"σ = {sigma}, {PRESET_LABELS[preset]} parameters", level[preset]


def _lowest(study: Study, measure: str, form: str) -> Iterator[Finding]:
    for setting, methods in _settings(study):
        rivals = {name: over_seeds(entry, measure)[0] for name, entry in methods.items()}
        ours = rivals.pop("ERIWSTA")
        best = min(rivals, key=rivals.__getitem__)
        place = 1 + sum(value <= ours for value in rivals.values())
        yield Finding(
            setting,
            place == 1,
            f"ERIWSTA {form.format(ours)}, place {place} of {len(methods)}; "
            f"best rival {best}, {form.format(rivals[best])}",
        )


def _robust(study: Study) -> Iterator[Finding]:
    for sigma, level in study.items():
        surface = np.array(level["surface"])
        good, useful = np.mean(surface <= GOOD * surface.min()), np.mean(surface < level["observed"][0])
        # The smallest β with the largest γ thresholds next to nothing.
        idle = np.mean(np.isclose(surface, surface[0, -1], rtol=0.01))
        yield Finding(
            f"σ = {sigma}",
            bool(good >= WIDE),
            f"{good:.1%} of the grid is near the best ({surface.min():.4f}), and {useful:.0%} beats the "
            f"observed image; {idle:.0%} is a plateau ({surface[0, -1]:.4f}) where the penalty does nothing",
        )


def _probabilities(study: Study) -> Iterator[Finding]:
    def is_probability(run: dict[str, float]) -> bool:
        return run["weight_min"] >= 0 and run["weight_max"] <= 1 and abs(run["weight_sum"] - 1) <= 1e-5

    for setting, methods in _settings(study):
        sums = {name: over_seeds(entry, "weight_sum")[0] for name, entry in methods.items()}
        ours = sums.pop("ERIWSTA")
        yield Finding(
            setting,
            all(
                is_probability(run) == (name == "ERIWSTA")
                for name in methods
                for run in methods[name]["seeds"]
            ),
            f"ERIWSTA's sum to {ours:.6f}; the others' to {min(sums.values()):.2g} or more",
        )
