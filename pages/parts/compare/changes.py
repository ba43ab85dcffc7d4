"""What the last slider did: the MAEs and curves that the visitor saw before it moved."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from pages.common.display.curves import Histories
from pages.common.server.runs import Run, histories
from pages.common.settings.values import Settings


class Seen(NamedTuple):
    """A view without its images, which is small enough to keep for every visitor.

    Its settings are held as text, so that an upload that has been removed does not live on in them.
    """

    subject: str = ""
    results: str = ""
    maes: Mapping[str, float] = {}
    curves: Mapping[str, Any] = {}

    def mae_changes(self, runs: Sequence[Run]) -> dict[str, float]:
        """How far each MAE has moved since, for those that have."""
        changes = {run.name: run.mae - self.maes.get(run.name, run.mae) for run in runs}
        return {name: change for name, change in changes.items() if change}

    def other_curves(self, now: Histories) -> Histories:
        """The curves that are no longer as they were."""
        return {name: old for name, old in self.curves.items() if not np.array_equal(old, now[name])}


def before(settings: Settings) -> Seen:
    """The last view that had other results than `settings`. There is none if it was of another image."""
    subject, results = _names(settings)
    last = next((seen for seen in st.session_state.get("seen", ()) if seen.results != results), Seen())
    return last if last.subject == subject else Seen()


def last() -> Seen:
    """The view that was last drawn in full, which is where a drag begins."""
    return st.session_state.get("seen", [Seen()])[0]


def remember(settings: Settings, runs: Sequence[Run]) -> None:
    now = Seen(*_names(settings), {run.name: run.mae for run in runs}, histories(runs))
    st.session_state["seen"] = now, before(settings)


def _names(settings: Settings) -> tuple[str, str]:
    return repr(settings.experiment.subject), repr((settings.experiment, settings.methods))
