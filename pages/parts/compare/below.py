"""What Compare shows below its first screen: the scores, the profiles and the downloads."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from pages.common.display import curves
from pages.common.display.charts import chart
from pages.common.display.panels import comparison
from pages.common.display.style import signed
from pages.common.display.tables import Cell, ranked, table
from pages.common.display.viewer import Gallery, viewer
from pages.common.server.cache import cache_for
from pages.common.server.runs import Run
from pages.common.server.stopwatch import MEASURE
from pages.common.settings import state
from pages.common.settings.controls import control
from pages.common.settings.values import Settings
from pages.common.widgets.boards import board

from . import changes, downloads


def scores(settings: Settings, runs: Sequence[Run]) -> None:
    moved = changes.before(settings).mae_changes(runs)
    arrows = [Cell(signed(moved[run.name], 5) if run.name in moved else "–") for run in runs]
    columns = {
        "MAE": ranked([run.mae for run in runs], "{:.5f}".format, min),
        **({"Change": arrows} if moved else {}),
        "PSNR (dB)": ranked([run.psnr for run in runs], "{:.2f}".format, max),
        "SSIM": ranked([run.ssim for run in runs], "{:.4f}".format, max),
        "Sparsity": ranked([run.sparsity for run in runs], "{:.1%}".format, max),
        "Time (ms)": ranked([run.seconds for run in runs], lambda seconds: f"{1000 * seconds:.0f}", min),
    }
    st.html(table("Method", [run.name for run in runs], columns))
    st.caption(
        "★ is the best measured. MAE is the mean of |image − truth|, sparsity is the share of wavelet "
        f"coefficients that are zero, and time is {MEASURE}. "
        "Each method minimises a different cost, so a lower cost curve does not mean a better image."
        + (" FBP is filtered back-projection." if settings["problem"] == "views" else "")
        + (" † Not from the paper; their times include tuning." if settings.extras else "")
    )


def profiles(settings: Settings, runs: Sequence[Run]) -> None:
    truth, row, column = settings.experiment.truth, settings["row"], settings["column"]
    left, right = st.columns([1, 3], gap="medium")
    with left:
        original, _ = comparison(truth, runs[:1], settings["window"], errors=False)
        viewer("marker", Gallery([original], marker=(row, column)))
        lines = (
            control(settings, key, stops=tuple(range(side)), previewed=False)
            for key, side in zip(("row", "column"), truth.shape, strict=True)
        )
        board("profiles", *lines, control(settings, "profile"), control(settings, "magnify"))
    images = {"Truth": truth} | {run.name: run.image for run in runs[1:]}
    figures = curves.profiles(images, row, column, settings["profile"] == "residual", settings["magnify"])
    for key, figure in zip(("across", "down"), figures, strict=True):
        chart(figure, key, right)
    right.caption(
        "Click the image to move the lines. The strip under a plot is the whole line: drag along it to look "
        "elsewhere, or its thumbs to see more."
    )


@st.fragment
def take_away() -> None:
    """Streamlit keeps a fragment and its callbacks while the visitor stays, so none holds an image."""
    settings = state.latest()
    cache = cache_for(settings.experiment)
    with st.container(horizontal=True):
        for label, name, content in (
            ("Images (ZIP)", "eriwsta-images.zip", partial(downloads.images_zip, settings, cache)),
            ("Curves (CSV)", "eriwsta-curves.csv", partial(downloads.curves_csv, settings, cache)),
            ("Profiles (CSV)", "eriwsta-profiles.csv", partial(downloads.profiles_csv, settings, cache)),
            ("Python script", "eriwsta_view.py", partial(downloads.snippet, settings)),
        ):
            st.download_button(label, content, name, on_click="ignore", icon=":material/download:")
    code = st.expander("The Python that reproduces this view", key="code", on_change="rerun")
    if code.open:
        code.code(downloads.snippet(settings), wrap_lines=True)
