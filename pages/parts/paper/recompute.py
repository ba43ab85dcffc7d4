"""The paper's experiment, repeated in the pool."""

from typing import Any

from eriwsta_core.paper.study import Study, run_study
from pages.common.server.pool import Urgency
from pages.common.server.waiting import Progress, working
from pages.common.server.warm_up import warm_up


def recompute_study(status: Any) -> Study:
    warm_up(status)
    progress = Progress(status, "Repeating the paper's experiment…")
    with working(Urgency.BATCH, progress) as job:
        return run_study(job, progress)
