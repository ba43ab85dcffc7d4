"""Compare's table."""

from collections.abc import Sequence

from pages.common.display.tables import ranked, table
from pages.common.server.runs import Run


def scores(runs: Sequence[Run]) -> str:
    return table(
        "Method",
        [run.name for run in runs],
        {
            "MAE": ranked([run.mae for run in runs], "{:.5f}".format, min),
            "PSNR (dB)": ranked([run.psnr for run in runs], "{:.2f}".format, max),
            "SSIM": ranked([run.ssim for run in runs], "{:.4f}".format, max),
            "Sparsity": ranked([run.sparsity for run in runs], "{:.1%}".format, max),
            "Time (ms)": ranked([run.seconds for run in runs], lambda seconds: f"{1000 * seconds:.0f}", min),
        },
    )
