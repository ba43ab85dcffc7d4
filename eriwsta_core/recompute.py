"""Recompute the results that ship with the package: `python -m eriwsta_core.recompute tuned|paper`."""

import argparse
import json
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .paper.study import STUDY_FILE, run_study
from .presets import SIGMAS, TUNED_FILE, search
from .samples import IMAGES


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite one of the stored results in eriwsta_core/data.")
    parser.add_argument("what", choices=("tuned", "paper"), help="the Tuned preset, or the paper's study")
    if parser.parse_args().what == "tuned":
        table = {image: {f"{s:g}": search(image, s) for s in tqdm(SIGMAS, desc=image)} for image in IMAGES}
        _store(TUNED_FILE, table)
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
