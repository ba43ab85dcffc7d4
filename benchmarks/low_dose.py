"""`restore` on real low-dose CT, beside TV, non-local means and BM3D.

    python -m benchmarks.low_dose FOLDER [--cache FOLDER] [--no-rivals]

FOLDER holds one .npz for each slice, with the arrays `quarter` and `full`: the two doses, in HU. BM3D is
left out unless the `bm3d` package is installed, which is for non-commercial use only.
"""

import argparse
import hashlib
import importlib.util
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from skimage import restoration

from eriwsta_core import psnr, restore
from eriwsta_core.checks import Array

from . import lesions

CREDIT = (
    "The published figures use slices of the 2016 NIH-AAPM-Mayo Clinic Low Dose CT Grand Challenge "
    "(C. McCollough; NIBIB grants EB017095 and EB017185)."
)
WINDOW = (-160, 240)
GRAIN = 0.2  # The full dose shares a quarter of the input's noise, so every method leaves this much in.
OURS = "ERIWSTA+"

Denoiser = Callable[[Array], Array]


class Pair(NamedTuple):
    name: str
    quarter: Array
    full: Array

    @property
    def tissue(self) -> Array:
        return (self.full > -100) & (self.full < 200)

    @property
    def noise(self) -> float:
        """The quarter dose's noise in soft tissue. The difference holds three quarters of its variance."""
        return float(np.sqrt(4 / 3) * (self.quarter - self.full)[self.tissue].std())

    def gain(self, image: Array) -> float:
        """The rise in PSNR over the quarter dose, in dB, with every image clipped to `WINDOW`."""
        ours, given, full = (np.clip(each, *WINDOW) for each in (image, self.quarter, self.full))
        return psnr(ours, full, np.ptp(WINDOW)) - psnr(given, full, np.ptp(WINDOW))


def read_pairs(folder: Path) -> list[Pair]:
    files = {path.stem: np.load(path) for path in sorted(folder.glob("*.npz"))}
    return [Pair(name, f["quarter"].astype(float), f["full"].astype(float)) for name, f in files.items()]


def total_variation(image: Array, strength: float) -> Array:
    return restoration.denoise_tv_chambolle(image, strength, eps=1e-5, max_num_iter=1000)


def non_local_means(image: Array, strength: float) -> Array:
    return restoration.denoise_nl_means(image, 5, 6, strength)


def block_matching(image: Array, power: Array) -> Array:
    import bm3d

    vars(np).setdefault("trapz", np.trapezoid)  # bm3d calls it by the name that NumPy has dropped.
    return bm3d.bm3d(image / 1000, power / 1000**2) * 1000


def true_power(pair: Pair, side: int = 192) -> Array:
    """The noise spectrum of the central square, in the form that BM3D takes."""
    top, left = ((each - side) // 2 for each in pair.full.shape)
    noise = np.sqrt(4 / 3) * (pair.quarter - pair.full)[top : top + side, left : left + side]
    power = ndimage.gaussian_filter(np.abs(fft.fft2(noise - noise.mean())) ** 2 / noise.size, 2, mode="wrap")
    at = np.meshgrid(*(np.arange(n) * side / n for n in pair.full.shape), indexing="ij")
    return ndimage.map_coordinates(power, at, order=1, mode="grid-wrap") * pair.full.size


def rival(method: Callable[..., Array], setting: Array | float, cache: Path | None) -> Denoiser:
    """`method` with `GRAIN`. Its results take minutes, so `cache` keeps them under a digest of the call."""

    def denoise(image: Array) -> Array:
        call = inspect.getsource(method).encode() + np.asarray(setting).tobytes() + image.tobytes()
        path = cache and cache / f"{hashlib.sha256(call).hexdigest()}.npy"
        clean = np.load(path) if path and path.exists() else method(image, setting)
        if path:
            np.save(path, clean)
        return clean + GRAIN * (image - clean)

    return denoise


def best_rival(method: Callable[..., Array], pair: Pair, cache: Path | None) -> Denoiser:
    """`method` at the strength, in steps of 25%, that comes closest to the full dose."""
    gains: dict[int, float] = {}

    def at(step: int) -> Denoiser:
        return rival(method, pair.noise * 1.25**step, cache)

    best = 0
    while untried := {best - 1, best, best + 1} - set(gains):
        gains |= {step: pair.gain(at(step)(pair.quarter)) for step in untried}
        best = max(gains, key=gains.__getitem__)
    return at(best)


def denoisers(pair: Pair, rivals: bool, cache: Path | None) -> dict[str, Denoiser]:
    found = {}
    if rivals:
        found["TV"] = best_rival(total_variation, pair, cache)
        found["Non-local means"] = best_rival(non_local_means, pair, cache)
        if importlib.util.find_spec("bm3d"):
            found["BM3D"] = rival(block_matching, true_power(pair), cache)
    found["Uniform"] = lambda image: restore(image, grain=GRAIN, uniform=True).image
    found[OURS] = lambda image: restore(image, grain=GRAIN).image
    return found


def row(name: str, cells: list[str]) -> None:
    print(f"| {' | '.join([name, *cells])} |", flush=True)


def header(name: str, cells: list[str]) -> None:
    row(name, cells)
    print("|---" * (len(cells) + 1) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="where to keep the rivals' images")
    parser.add_argument("--no-rivals", action="store_true")
    options = parser.parse_args()
    if not (pairs := read_pairs(options.folder)):
        parser.error(f"{options.folder} holds no .npz files")
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)

    print(f"{CREDIT}\n\nGain in PSNR over the quarter dose, in dB, with a grain of {GRAIN}\n")
    gains: dict[str, list[float]] = {}
    survivors: dict[str, list[lesions.Survival]] = {}
    for pair in pairs:
        methods = denoisers(pair, not options.no_rivals, options.cache)
        if not gains:
            header("Slice", ["Noise, HU", "Found", *methods])
        planted = lesions.plant(pair.full)
        for name, denoise in methods.items():
            plain = denoise(pair.quarter)
            gains.setdefault(name, []).append(pair.gain(plain))
            change = denoise(pair.quarter + planted.image) - plain
            survivors.setdefault(name, []).append(planted.survival(change))
        found = np.sqrt(np.mean(restore(pair.quarter).noise[pair.tissue] ** 2))
        row(pair.name, [f"{pair.noise:.0f}", f"{found:.0f}", *(f"{each[-1]:.2f}" for each in gains.values())])
    row("Mean", ["", "", *(f"{np.mean(each):.2f}" for each in gains.values())])

    print("\nWhat survives of discs added to the quarter dose\n")
    header("", list(survivors))
    for label, sizes in [(f"{size} pixels", [size]) for size in lesions.SIZES] + [("all", lesions.SIZES)]:
        kept = ([k for s in each for size, k in s.contrasts if size in sizes] for each in survivors.values())
        row(f"Contrast kept, {label}", [f"{np.mean(each):.0%}" for each in kept])
    widths = (np.mean([s.edge for s in each]) for each in survivors.values())
    row(f"A strong edge's rise, {lesions.RISE:.2f} pixels as added", [f"{each:.2f}" for each in widths])


if __name__ == "__main__":
    main()
