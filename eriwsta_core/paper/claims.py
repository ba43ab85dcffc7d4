"""The paper's claims. Each has a criterion, and a verdict for each reading, computed from a study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .study import LONG_RUN, PICTURED, READINGS, SETTLED, Study

PRESET_LABELS = {"paper": "the paper's", "tuned": "tuned"}
READING_LABELS = {"paper": "As printed", "columns": "By columns", "tuned": "Tuned alike"}
#: An MAE is good if it is within the first factor of that method's best. No criterion uses the second.
GOOD, WIDE = 1.25, 0.25

#: Each method's entry in a study, at one noise level under one reading.
Entries = dict[str, dict[str, Any]]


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
        return _verdict(self.findings)

    @property
    def verdicts(self) -> dict[str, str]:
        """The same within each reading that was measured."""
        under = {r: [f for f in self.findings if f.setting.startswith(READING_LABELS[r])] for r in READINGS}
        return {reading: _verdict(findings) for reading, findings in under.items() if findings}


def over_seeds(entry: dict[str, Any], measure: str) -> tuple[float, float]:
    """The mean and the standard deviation over the seeds of one measure of one method."""
    values = [seed[measure] for seed in entry["seeds"]]
    return float(np.mean(values)), float(np.std(values, ddof=1))


def means(entries: Entries, measure: str = "mae") -> dict[str, float]:
    """Each method's mean over the seeds, from the lowest to the highest."""
    found = {name: over_seeds(entry, measure)[0] for name, entry in entries.items()}
    return dict(sorted(found.items(), key=lambda item: item[1]))


def judge(study: Study) -> list[Claim]:
    """Every claim, with its findings in `study`. An older study has no findings on robustness."""

    def findings(test: Callable[[Entries], tuple[bool, str]], needs: str = "seeds") -> tuple[Finding, ...]:
        return tuple(
            Finding(f"{READING_LABELS[reading]}, σ = {sigma}", *test(level[reading]))
            for reading in READINGS
            for sigma, level in study.items()
            if reading in level and needs in level[reading]["ERIWSTA"]
        )

    wide = f"its MAE stays within {GOOD - 1:.0%} of its best for as many powers of ten as any rival's does"
    return [
        Claim(
            "Lowest MAE",
            "ERIWSTA restores more accurately than the other four, at both noise levels.",
            "Its MAE after 100 iterations, averaged over five seeds, is the lowest of the five.",
            findings(partial(_lowest, "mae")),
        ),
        Claim(
            "Fastest convergence: MAE",
            "ERIWSTA's MAE falls fastest.",
            f"Its MAE is the lowest after {PICTURED} iterations, where the paper shows its images.",
            findings(partial(_lowest, "pictured_mae")),
        ),
        Claim(
            "Closest profiles",
            "ERIWSTA follows the phantom's outline most closely along the central row and column.",
            f"Its mean absolute error along those two lines after {PICTURED} iterations is the lowest.",
            findings(partial(_lowest, "profile_mae")),
        ),
        Claim(
            "Fastest convergence: cost",
            "ERIWSTA's cost reaches a stable value first.",
            f"It needs the fewest iterations to make {SETTLED:.0%} of its whole fall in cost, measured over "
            f"{LONG_RUN:,}. The costs are different functions, so only their shapes can be compared; and in "
            "the paper's shorter runs, a cost that is still sinking can look settled.",
            findings(_settles),
        ),
        Claim(
            "Robust to β",
            "ERIWSTA's MAE stays low over a wide range of β.",
            f"As β alone moves from the best point, {wide}.",
            findings(partial(_widest, 0), "best"),
        ),
        Claim(
            "Robust to γ",
            "ERIWSTA's MAE stays low over a wide range of γ.",
            f"As γ alone moves from the best point, {wide} in δ.",
            findings(partial(_widest, 1), "best"),
        ),
        Claim(
            "Weights are probabilities",
            "ERIWSTA's weights lie in [0, 1] and sum to 1, which the others' do not.",
            "In every run its final weights do so, to within 1e-5, and no rival's do. The printed equations "
            "ensure this, so it says nothing of the image.",
            findings(_probabilities),
        ),
    ]


def _verdict(findings: Iterable[Finding]) -> str:
    if not (held := [finding.holds for finding in findings]):
        return "Not measured"
    return "Holds" if all(held) else "Holds in part" if any(held) else "Does not hold"


def _lowest(measure: str, entries: Entries, form: str = ".4f") -> tuple[bool, str]:
    rivals = means(entries, measure)
    ours, best = rivals.pop("ERIWSTA"), next(iter(rivals))
    place = 1 + sum(value < ours for value in rivals.values())
    return place == 1, f"ERIWSTA {ours:{form}}, place {place}; best rival {best}, {rivals[best]:{form}}"


def _settles(entries: Entries) -> tuple[bool, str]:
    holds, evidence = _lowest("settled", entries, ".0f")
    if "seemed_settled" in entries["ERIWSTA"]["seeds"][0]:
        evidence += f". Cut off at the paper's 100 iterations: {_lowest('seemed_settled', entries, '.0f')[1]}"
    return holds, evidence


def _widest(parameter: int, entries: Entries) -> tuple[bool, str]:
    counts = {
        name: sum(error <= GOOD * entry["best"]["mae"] for error in lines[parameter])
        for name, entry in entries.items()
        if len(lines := list(entry["best"]["along"].values())) > parameter
    }
    listed = ", ".join(f"{name} {count}" for name, count in reversed(counts.items()))
    return counts["ERIWSTA"] == max(counts.values()), f"Good at this many of 21 powers of ten: {listed}"


def _probabilities(entries: Entries) -> tuple[bool, str]:
    def is_probability(run: dict[str, float]) -> bool:
        return run["weight_min"] >= 0 and run["weight_max"] <= 1 and abs(run["weight_sum"] - 1) <= 1e-5

    sums = means(entries, "weight_sum")
    return (
        all(is_probability(run) == (name == "ERIWSTA") for name in entries for run in entries[name]["seeds"]),
        f"ERIWSTA's sum to {sums.pop('ERIWSTA'):.6g}; the others' to {min(sums.values()):,.0f} or more",
    )
