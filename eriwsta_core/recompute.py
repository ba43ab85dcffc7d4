"""Recompute the results that ship with the package: `python -m eriwsta_core.recompute tuned|views|paper`."""

import argparse
import json
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .paper.study import STUDY_FILE, run_study
from .presets import TUNED_FILE, VIEWS_FILE, search_blurs, search_views
from .samples import IMAGES

PRESETS = {"tuned": (TUNED_FILE, search_blurs), "views": (VIEWS_FILE, search_views)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite one of the stored results in eriwsta_core/data.")
    parser.add_argument(
        "what",
        choices=(*PRESETS, "paper"),
        help="the Tuned preset for blur or few views, or the paper's study",
    )
    if (what := parser.parse_args().what) in PRESETS:
        file, search = PRESETS[what]
        _store(file, {image: dict(tqdm(search(image), image, unit=" cases")) for image in IMAGES})
    else:
        with tqdm(total=100, desc="paper") as bar:
            _store(
                STUDY_FILE, run_study(progress=lambda share: bar.update(round(100 * share) - bar.n) and None)
            )


def _store(path: Path, results: Any) -> None:
    """Write JSON with a line for each second-level entry, and replace the old file only once it is whole."""
    sections = (
        f"{json.dumps(key)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        for key, part in results.items()
    )
    draft = path.with_suffix(".part")
    draft.write_text("{\n" + "\n},\n".join(sections) + "\n}\n}\n", encoding="utf-8")
    draft.replace(path)


if __name__ == "__main__":
    main()
