"""What Compare offers for download.

Nothing is built until it is asked for, and the runs are recalled then too: a button that held them would
keep every visitor's images in memory, outside the bounded cache.
"""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence

import numpy as np

from eriwsta_core.projector import FINER
from pages.common.server.cache import Cache
from pages.common.server.runs import histories, recall
from pages.common.settings.values import Experiment, Settings

from .pictures import shown


def images_zip(settings: Settings, cache: Cache) -> bytes:
    """Each panel as the PNG on screen, and each image's exact values as NPY."""
    runs, buffer = recall(settings, cache), io.BytesIO()
    as_errors = [run.name for run in runs if settings["show"] == "errors"]
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for panel, values in shown(settings, runs):
            name = panel.title.lower().replace("+", "-plus")
            archive.writestr(f"{name}{'-error' * (panel.title in as_errors)}.png", panel.pngs[0])
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values)
    return buffer.getvalue()


def curves_csv(settings: Settings, cache: Cache) -> str:
    curves = histories(recall(settings, cache))
    header = [f"{name}_{measure}" for name in curves for measure in ("cost", "mae")]
    columns = [column for history in curves.values() for column in history]
    return _csv(["iteration", *header], ([k, *row] for k, row in enumerate(zip(*columns, strict=True))))


def profiles_csv(settings: Settings, cache: Cache) -> str:
    runs, row, column = recall(settings, cache), settings["row"], settings["column"]
    stack = np.stack([settings.experiment.truth, *(run.image for run in runs)], axis=-1)
    across = (["horizontal", row, j, *values] for j, values in enumerate(stack[row]))
    down = (["vertical", i, column, *values] for i, values in enumerate(stack[:, column]))
    return _csv(["profile", "row", "column", "Truth", *(run.name for run in runs)], [*across, *down])


def snippet(settings: Settings) -> str:
    """A Python script that gives the same images and figures as the view."""
    experiment = settings.experiment
    data = "sinogram, projector" if experiment.problem == "views" else "observed, kernel"
    options = ", ".join(f"{name}={value!r}" for name, value in experiment.options.items()).replace("'", '"')
    extras = {
        "ERIWSTA+": 'images["ERIWSTA+"] = ec.restore(observed, kernel).image',
        "Wiener": 'images["Wiener"] = ec.wiener(observed, kernel, truth)[0]',
    }
    lines = [
        "import eriwsta_core as ec",
        "",
        *_measuring(experiment),
        "methods = [",
        *(f"    ec.{method!r}," for method in settings.methods),
        "]",
        f"options = dict({options})",
        f"solutions = {{m.name: ec.solve({data}, m, truth=truth, **options) for m in methods}}",
        "images = {name: solution.image for name, solution in solutions.items()}",
        *(extras[name] for name in settings.extras),
        *(['images["FBP"] = projector.fbp(sinogram)'] if experiment.problem == "views" else []),
        "",
        "for name, image in images.items():",
        '    print(f"{name:9} MAE {ec.mae(image, truth):.5f}  PSNR {ec.psnr(image, truth):.2f} dB")',
    ]
    return "\n".join(lines) + "\n"


def _measuring(experiment: Experiment) -> list[str]:
    """The lines of the script that make the truth and what is measured of it."""
    views = experiment.problem == "views"
    name = "image" if views else "truth"
    if experiment.upload:
        side = max(experiment.upload.pixels.shape) if views else experiment.size
        lines = [
            'scan = ec.read_scan("your-scan")  # Give your file, and the index of your slice below.',
            f'{name} = ec.scan_truth(scan, index=0, size={side}).astype("float32")',
        ]
    else:
        side = FINER * experiment.size if views else experiment.size
        lines = [f'{name} = ec.sample_truth("{experiment.image}", {side}).astype("float32")']
    if views:
        scan = ", ".join(f"{key}={getattr(experiment, key)!r}" for key in ("views", "arc", "noise", "seed"))
        return [
            *lines,
            f"sinogram, projector, truth = ec.few_views(image, {max(experiment.truth.shape)}, {scan})",
        ]
    return [
        *lines,
        f'kernel = ec.parse_kernel("{experiment.blur_text}")',
        f"observed = ec.degrade(truth, kernel, sigma={experiment.sigma!r}, seed={experiment.seed})",
    ]


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([header, *([str(value) for value in row] for row in rows)])
    return buffer.getvalue()
