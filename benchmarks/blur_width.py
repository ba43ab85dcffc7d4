"""How near deblurring brings a soft kernel's slice to a sharp kernel's slice of the same scan.

python -m benchmarks.blur_width SOFT SHARP
"""

import argparse

import numpy as np
from scipy import ndimage

from eriwsta_core import estimate_blur, gaussian_kernel, read_scan, restore

EDGES = 0.05  # The share of the sharp slice's pixels that count as edges: the steepest.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("soft")
    parser.add_argument("sharp")
    options = parser.parse_args()
    soft, sharp = (read_scan(path).pixels[0] for path in (options.soft, options.sharp))
    steepness = ndimage.gaussian_gradient_magnitude(sharp, 1)
    edges = steepness > np.quantile(steepness, 1 - EDGES)
    before, found = np.sqrt(np.mean((soft - sharp)[edges] ** 2)), estimate_blur(soft)
    print(f"RMS error at the edges: {before:.0f}. Estimated width: {found:.2f} pixels.\n")
    print("| Width, pixels | Error left | Warned |\n|---|---|---|")
    for width in (0.7 * found, found, 1.25 * found):
        result = restore(soft, gaussian_kernel(width))
        left = np.sqrt(np.mean((result.image - sharp)[edges] ** 2)) / before
        print(f"| {width:.2f} | {left:.0%} | {'yes' if result.notices else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
