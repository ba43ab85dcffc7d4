"""PSNR of the self-tuned `restore` against rivals that are tuned on the truth.

    python -m benchmarks.restore_quality [FOLDER] [--tables box other noise] [--only NAME ...] [--cache FILE]

The truths are the phantom, pydicom's two CT slices and one slice from each file in FOLDER: raised to air if
they are in HU, scaled to [0, 1], and cut to their central 256².
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from skimage.transform import iradon

from eriwsta_core import ct_sample, degrade, parse_kernel, psnr, restore, shepp_logan, to_unit_range
from eriwsta_core.checks import Array
from eriwsta_core.scans import read_scan

from . import rivals

SIZE = 256
BLURS = {
    "box": [("box:5", 1e-2), ("box:5", 1e-3)],
    "other": [("gaussian:1.5", 3e-3), ("gaussian:0.6", 1e-2), ("disc:3", 3e-2), ("motion:9:30", 5e-3)],
}
NOISE = 1e-2

Row = tuple[str, dict[str, float]]


class Cache:
    """The rivals' scores, which take minutes, kept in a JSON file under a digest of their code and inputs."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.scores = json.loads(path.read_text()) if path and path.exists() else {}

    def score(self, rival: Callable[..., float], *inputs: Array | float) -> float:
        digest = hashlib.sha256(Path(rivals.__file__).read_bytes() + rival.__name__.encode())
        for each in inputs:
            digest.update(np.asarray(each).tobytes())
        key = digest.hexdigest()
        if key not in self.scores:
            self.scores[key] = rival(*inputs)
            if self.path:
                self.path.write_text(json.dumps(self.scores))
        return self.scores[key]


def truths(folder: Path | None) -> dict[str, Array]:
    images = {"phantom": shepp_logan(SIZE)}
    images |= {f"pydicom-{name}": to_unit_range(ct_sample(name)) for name in ("head", "spine")}
    for path in sorted(folder.iterdir()) if folder else []:
        try:
            scan = read_scan(path)
        except ValueError as error:
            print(f"Skipped {path.name}: {error}", file=sys.stderr)
            continue
        middle = scan.pixels[len(scan) // 2]
        images[path.name] = to_unit_range(middle) if scan.units == "HU" else to_unit_range(middle, None)
    return {name: centre(image) for name, image in images.items()}


def centre(image: Array) -> Array:
    top, left = (max(0, (side - SIZE) // 2) for side in image.shape)
    return image[top : top + SIZE, left : left + SIZE]


def back_projected_noise(shape: tuple[int, ...], sigma: float) -> Array:
    """White noise in 360 projections, after filtered back-projection with a Hann filter."""
    sinogram = np.random.default_rng(0).standard_normal((int(1.5 * max(shape)), 360))
    noise = iradon(sinogram, output_size=max(shape), filter_name="hann", circle=False)[: shape[0], : shape[1]]
    return sigma * noise / noise.std()


def ours(observed: Array, kernel: Array | None, truth: Array) -> dict[str, float]:
    return {
        name: psnr(restore(observed, kernel, uniform=uniform).image, truth, 1)
        for name, uniform in (("Uniform weights", True), ("ERIWSTA+", False))
    }


def deblurring(images: dict[str, Array], blurs: list[tuple[str, float]], cache: Cache) -> Iterator[Row]:
    for name, truth in images.items():
        for blur, sigma in blurs:
            kernel = np.asarray(parse_kernel(blur))
            observed = degrade(truth, kernel, sigma, seed=0)
            scores = {
                "Observed": psnr(observed, truth, 1),
                "Wiener": rivals.best_wiener(observed, kernel, truth),
                "Richardson-Lucy": cache.score(rivals.best_richardson_lucy, observed, kernel, truth),
                "TV": cache.score(rivals.best_tv_deblurring, observed, kernel, truth, sigma),
            }
            yield f"{name}, {blur}, σ {sigma:g}", scores | ours(observed, kernel, truth)


def denoising(images: dict[str, Array], cache: Cache) -> Iterator[Row]:
    for name, truth in images.items():
        observed = truth + back_projected_noise(truth.shape, NOISE)
        scores = {
            "Observed": psnr(observed, truth, 1),
            "TV": cache.score(rivals.best_tv_denoising, observed, truth, NOISE),
            "Non-local means": cache.score(rivals.best_non_local_means, observed, truth, NOISE),
        }
        yield name, scores | ours(observed, None, truth)


def report(title: str, rows: Iterator[Row]) -> None:
    """Print a Markdown table a row at a time, then ERIWSTA+'s lead over each other column."""
    print(f"\n{title}: PSNR in dB\n")
    table: list[dict[str, float]] = []
    for case, scores in rows:
        if not table:
            print(f"| Case | {' | '.join(scores)} |\n{'|---' * (len(scores) + 1)}|")
        print(f"| {case} | {' | '.join(f'{score:.1f}' for score in scores.values())} |", flush=True)
        table.append(scores)
    print()
    for column in list(table[0])[1:-1]:
        leads = [scores["ERIWSTA+"] - scores[column] for scores in table]
        mean, median = np.mean(leads), np.median(leads)
        print(f"Lead over {column}: mean {mean:+.2f}, median {median:+.2f}, least {min(leads):+.2f}")


def main() -> None:
    tables = [*BLURS, "noise"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="slices to add to the built-in ones")
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", help="the images to use, by file or built-in name"
    )
    parser.add_argument("--cache", type=Path, metavar="FILE", help="where to keep the rivals' scores")
    options = parser.parse_args()
    if options.folder and not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    images, cache = truths(options.folder), Cache(options.cache)
    if unknown := set(options.only or ()) - set(images):
        parser.error(f"--only takes {', '.join(images)}; got {', '.join(sorted(unknown))}")
    images = {name: images[name] for name in options.only or images}
    for table in options.tables:
        if table == "noise":
            report(f"Back-projected noise, σ {NOISE:g}", denoising(images, cache))
        else:
            report("Deblurring", deblurring(images, BLURS[table], cache))


if __name__ == "__main__":
    main()
