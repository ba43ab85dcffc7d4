"""Compare's table."""

from collections.abc import Mapping, Sequence

from pages.common.display.style import signed
from pages.common.display.tables import Cell, ranked, table
from pages.common.server.runs import Run
from pages.common.server.stopwatch import MEASURE
from pages.common.settings.values import Settings


def table_of(runs: Sequence[Run], changes: Mapping[str, float]) -> str:
    """`changes` holds how far each MAE has just moved."""
    moved = [Cell(signed(changes[run.name], 5) if run.name in changes else "–") for run in runs]
    return table(
        "Method",
        [run.name for run in runs],
        {
            "MAE": ranked([run.mae for run in runs], "{:.5f}".format, min),
            **({"Change": moved} if changes else {}),
            "PSNR (dB)": ranked([run.psnr for run in runs], "{:.2f}".format, max),
            "SSIM": ranked([run.ssim for run in runs], "{:.4f}".format, max),
            "Sparsity": ranked([run.sparsity for run in runs], "{:.1%}".format, max),
            "Time (ms)": ranked([run.seconds for run in runs], lambda seconds: f"{1000 * seconds:.0f}", min),
        },
    )


def caption(settings: Settings) -> str:
    return (
        "★ is the best measured. MAE is the mean of |image − truth|, sparsity is the share of wavelet "
        f"coefficients that are zero, and time is {MEASURE}. "
        "Each method minimises a different cost, so a lower cost curve does not mean a better image."
        + (" FBP is filtered back-projection." if settings["problem"] == "views" else "")
        + (" † Not from the paper; their times include tuning." if settings.extras else "")
    )
