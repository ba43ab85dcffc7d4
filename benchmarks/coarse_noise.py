"""`restore` on noise that is coarser than the pixels: enlarged low-dose slices, and a physicist's phantom.

    python -m benchmarks.coarse_noise [--pairs FOLDER] [--crop SIDE] [--phantom FILE]

FOLDER is as for `benchmarks.low_dose`. FILE is an .npz with the slices `water`, `bead` and `bars` of an ACR
phantom, in HU.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import ndimage

from eriwsta_core import restore
from eriwsta_core.checks import Array

from .low_dose import GRAIN, Pair, header, read_pairs, row

ORDERS = {"cubic": 3, "linear": 1}
ENLARGEMENTS = [(kind, factor) for kind in ORDERS for factor in (1.5, 2, 3, 4)]
CENTRE = 180
RESOLVED = 20  # HU. An insert whose pattern is fainter is one that the scanner did not resolve.


def centre(image: Array, side: int) -> Array:
    top, left = (max(0, (each - side) // 2) for each in image.shape)
    return image[top : top + side, left : left + side]


def gain(pair: Pair, side: int, kind: str = "cubic", factor: float = 1) -> float:
    """The gain on the central square, with both doses enlarged alike."""
    quarter, full = (
        ndimage.zoom(centre(each, side), factor, order=ORDERS[kind], mode="reflect", grid_mode=True)
        for each in (pair.quarter, pair.full)
    )
    return Pair(pair.name, quarter, full).gain(restore(quarter, grain=GRAIN).image)


def enlarged(pairs: list[Pair], side: int) -> None:
    print("\nGain lost by enlarging, in dB\n")
    header("Slice", ["Gain at its own size", *(f"{kind} {factor}×" for kind, factor in ENLARGEMENTS)])
    losses = []
    for pair in pairs:
        own = gain(pair, side)
        losses.append([own - gain(pair, side, *each) for each in ENLARGEMENTS])
        row(pair.name, [f"{each:.2f}" for each in (own, *losses[-1])])
    for name, summary in (("Mean", np.mean), ("Most", np.max)):
        row(name, ["", *(f"{each:.2f}" for each in summary(losses, axis=0))])


def less_shading(image: Array) -> Array:
    """The central square, less the quadratic that fits it best."""
    square = centre(image, CENTRE)
    y, x = np.indices(square.shape).reshape(2, -1) / CENTRE
    terms = np.array([x**i * y**j for i in range(3) for j in range(3 - i)]).T
    return square - (terms @ np.linalg.lstsq(terms, square.ravel())[0]).reshape(square.shape)


def modulation_kept(before: Array, after: Array) -> list[float]:
    """For each resolved insert of line pairs, the share that is left of its pattern's strongest frequency."""
    inserts, count = ndimage.label(ndimage.gaussian_filter(before, 3) > 600)
    shares = []
    for y, x in np.round(ndimage.center_of_mass(inserts > 0, inserts, range(1, count + 1))).astype(int):
        squares = (each[y - 10 : y + 10, x - 10 : x + 10] for each in (before, after))
        given, left = (np.abs(np.fft.rfft2(each - each.mean())).ravel() for each in squares)
        if given.max() > RESOLVED * 20**2 / 2:
            shares.append(float(left[given.argmax()] / given.max()))
    return shares


def phantom(path: Path) -> None:
    given = {name: np.load(path)[name].astype(float) for name in ("water", "bead", "bars")}
    restored = {name: restore(image).image for name, image in given.items()}
    noise, water, bead = (
        less_shading(each) for each in (given["water"], restored["water"], restored["bead"])
    )
    away = np.hypot(*(np.indices(bead.shape).T - np.unravel_index(bead.argmax(), bead.shape)).T)
    print("\nThe phantom. Heights are over the standard deviation of the input's noise\n")
    header("", ["Measured"])
    row("Water: noise left", [f"{water.std() / noise.std():.2f}"])
    row("Water: the tallest speck", [f"{np.abs(water).max() / noise.std():.2f}"])
    row("The bead's height", [f"{bead.max() / noise.std():.2f}"])
    row(
        "The tallest ripple, 10 to 30 pixels away",
        [f"{abs(bead[(away > 10) & (away < 30)]).max() / noise.std():.2f}"],
    )
    row("Bars: the least modulation kept", [f"{min(modulation_kept(given['bars'], restored['bars'])):.3f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--pairs", type=Path, metavar="FOLDER")
    parser.add_argument("--crop", type=int, default=512, metavar="SIDE", help="use only a central square")
    parser.add_argument("--phantom", type=Path, metavar="FILE")
    options = parser.parse_args()
    if not (options.pairs or options.phantom):
        parser.error("give --pairs, --phantom or both")
    if options.phantom:
        phantom(options.phantom)
    if options.pairs:
        if not (pairs := read_pairs(options.pairs)):
            parser.error(f"{options.pairs} holds no .npz files")
        enlarged(pairs, options.crop)


if __name__ == "__main__":
    main()
