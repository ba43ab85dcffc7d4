"""What The paper says and draws of a study: its finding, its verdicts and its tables."""

from typing import Any

from eriwsta_core import METHODS
from eriwsta_core.paper.claims import READING_LABELS, Claim, means, over_seeds
from eriwsta_core.paper.printed import PRINTED_MAE
from eriwsta_core.paper.study import READINGS, SIGMAS, Study
from pages.common.display.style import describe
from pages.common.display.tables import Cell, bars, ranked, table

ROWS = [*METHODS, "ERIWSTA, by columns"]
PLACES = ("the lowest", "the second lowest", "the third lowest", "the fourth lowest", "the highest")


def finding(level: dict[str, Any]) -> str:
    """A sentence for each reading, at one noise level."""
    printed, columns, tuned = (means(level[reading]) for reading in READINGS)

    def standing(errors: dict[str, float]) -> str:
        return f"**{PLACES[list(errors).index('ERIWSTA')]}** error"

    ours, rival = tuned["ERIWSTA"], min(error for name, error in tuned.items() if name != "ERIWSTA")
    return (
        f"With the paper's parameters and its equations as printed, ERIWSTA has {standing(printed)} of the "
        "five methods. If its weights are summed down each column instead, as MATLAB's `sum` does to a "
        f"matrix, it has {standing(columns)}, as the paper reports, so this may be what the authors ran. "
        f"With all five tuned alike it has {standing(tuned)}, {1 - ours / tuned['ISTA']:.0%} below ISTA's "
        f"and {ours / rival - 1:.0%} above the best."
    )


def errors(level: dict[str, Any], reading: str) -> str:
    """The five errors under one reading, on a scale that all the readings share."""
    found, longest = means(level[reading]), max(max(means(level[each]).values()) for each in READINGS)
    return bars(READING_LABELS[reading], {name: found[name] for name in METHODS}, longest, 4, ["ERIWSTA"])


def findings(claim: Claim) -> str:
    columns = {
        "Holds?": [Cell("Yes" if finding.holds else "No") for finding in claim.findings],
        "Measured": [Cell(finding.evidence) for finding in claim.findings],
    }
    return table("Setting", [finding.setting for finding in claim.findings], columns, "wide words")


def results(study: Study, sigma: float) -> str:
    """One of the paper's tables, beside ours at its parameters and ours tuned."""
    printed, tuned = _entries(study, sigma), [*study[f"{sigma:g}"]["tuned"].values(), None]

    def measured(entries: list[Any], measure: str) -> list[Cell]:
        found: list[Any] = [entry and over_seeds(entry, measure) for entry in entries]
        return ranked(found, ("{0[0]:.5f} ± {0[1]:.5f}" if measure == "mae" else "{0[0]:.4f}").format, min)

    columns = {
        "Paper's parameters": _described(printed),
        "Paper's MAE": ranked([*PRINTED_MAE[sigma].values(), None], lambda v: f"{v * 1e7:.6f}e-7", min),
        "Our MAE": measured(printed, "mae"),
        "Our RMSE": measured(printed, "rmse"),
        "Tuned parameters": _described(tuned),
        "Tuned MAE": measured(tuned, "mae"),
        "Tuned RMSE": measured(tuned, "rmse"),
    }
    return table("Method", ROWS, columns, "wide")


def best_points(study: Study) -> str:
    """The parameters in the paper's tables, beside the best of its grid at each noise level."""
    columns = {"In the paper": _described(_entries(study, SIGMAS[0]), p=False)}
    for sigma in SIGMAS:
        best = [entry["best"] for entry in _entries(study, sigma)]
        columns[f"Best at σ = {sigma:g}"] = _described(best, p=False)
        columns[f"MAE at σ = {sigma:g}"] = ranked([point["mae"] for point in best], "{:.5f}".format, min)
    return table("Method", ROWS, columns, "wide")


def _entries(study: Study, sigma: float) -> list[Any]:
    return [*study[f"{sigma:g}"]["paper"].values(), study[f"{sigma:g}"]["columns"]["ERIWSTA"]]


def _described(entries: list[Any], p: bool = True) -> list[Cell]:
    shown = [each and {k: v for k, v in each["parameters"].items() if p or k != "p"} for each in entries]
    return [Cell(describe(values) if values else "–") for values in shown]
