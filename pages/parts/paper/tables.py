"""The tables of The paper, from a study."""

from eriwsta_core.paper.claims import Claim, over_seeds
from eriwsta_core.paper.printed import PRINTED_MAE
from eriwsta_core.paper.study import Study
from pages.common.display.style import describe
from pages.common.display.tables import Cell, ranked, table


def results(study: Study, sigma: float) -> str:
    """One of the paper's tables as printed, beside ours at its parameters and ours tuned."""
    level, names = study[f"{sigma:g}"], list(PRINTED_MAE[sigma])

    def parameters(preset: str) -> list[Cell]:
        return [Cell(describe(level[preset][name]["parameters"])) for name in names]

    def measured(preset: str) -> list[Cell]:
        means, spreads = zip(*(over_seeds(level[preset][name], "mae") for name in names), strict=True)
        cells = zip(ranked(means, "{:.5f}".format, min), spreads, strict=True)
        return [Cell(f"{cell.text} ± {spread:.5f}", cell.best) for cell, spread in cells]

    columns = {
        "Paper's parameters": parameters("paper"),
        "MAE as printed": ranked([*PRINTED_MAE[sigma].values()], lambda v: f"{v * 1e7:.6f}e-7", min),
        "Ours, at those": measured("paper"),
        "Tuned parameters": parameters("tuned"),
        "Ours, tuned": measured("tuned"),
    }
    return table("Method", names, columns, "wide")


def findings(claim: Claim) -> str:
    columns = {
        "Holds?": [Cell("Yes" if finding.holds else "No") for finding in claim.findings],
        "Measured": [Cell(finding.evidence) for finding in claim.findings],
    }
    return table("Setting", [finding.setting for finding in claim.findings], columns, "wide words")
