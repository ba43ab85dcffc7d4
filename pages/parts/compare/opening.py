"""The view that Compare opens on, stored so that a cold server can show it before it has compiled anything.

It stands in for a few seconds: the page runs again, on computed results, once the solver is ready. A test
holds it to those results. `python -m pages.parts.compare.opening` writes it anew.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from pages.common.server.cache import Cache
from pages.common.server.runs import Run, recall
from pages.common.server.warm_up import is_warm
from pages.common.settings.values import Settings

FILE = Path(__file__).with_name("opening.npz")
#: The seconds in which the browser fetches and draws the first screen, before compiling slows all else.
HEAD_START = 1.5


def stand_in(settings: Settings) -> list[Run] | None:
    """The stored runs, if the solver is not yet compiled and they are the ones that `settings` asks for."""
    if is_warm() or settings.extras:
        return None
    default = Settings.default()
    is_default = (settings.experiment, settings.methods) == (default.experiment, default.methods)
    return stored() if is_default else None


@cache
def stored() -> list[Run]:
    """Times are a machine's own, so these runs have none."""
    with np.load(FILE) as file:
        return [
            Run(name, file[name].astype(np.float32), history=tuple(file[f"{name} history"]) or None, **scores)
            for name, scores in json.loads(str(file["scores"])).items()
        ]


def write() -> None:
    runs = recall(Settings.default(), Cache(0))
    scores = {run.name: {s: getattr(run, s) for s in ("mae", "psnr", "ssim", "sparsity")} for run in runs}
    arrays: dict = {"scores": json.dumps(scores, default=float)}
    for run in runs:
        arrays |= {run.name: run.image.astype(np.float16), f"{run.name} history": run.history or ()}
    np.savez_compressed(FILE, **arrays)


if __name__ == "__main__":
    write()
