"""Time and memory of `restore`, tuning included, against PyLops' ISTA in the same run.

python -m benchmarks.restore_speed
"""

import itertools
import sys
import time
from functools import partial

import numpy as np
import psutil

from eriwsta_core import box_kernel, ct_sample, degrade, motion_kernel, restore, shepp_logan, to_unit_range
from eriwsta_core.checks import Array

from .server import peak_megabytes

MOST_RUNS = 1.5  # Of PyLops' ISTA, for a 512² slice.
MOST_MEGABYTES = 300


def cases(size: int) -> dict[str, tuple[Array, Array | None]]:
    """Observed images and their kernels. The head is repeated to fill a larger `size`."""
    head = np.tile(ct_sample("head"), (size // 512, size // 512))
    box, motion = box_kernel(5), motion_kernel(9, 30)
    return {
        "head, its own noise": (head, None),
        "head, 5×5 box": (degrade(to_unit_range(head), box), box),
        "phantom, 5×5 box": (degrade(shepp_logan(size), box), box),
        "head, slanted motion": (degrade(to_unit_range(head), motion), motion),
    }


def longest_silence(observed: Array, kernel: Array | None) -> float:
    """The most seconds of work between two calls of `progress`."""
    times = [time.process_time()]
    restore(observed, kernel, progress=lambda fraction: times.append(time.process_time()))
    return max(later - earlier for earlier, later in itertools.pairwise(times))


def main() -> int:
    imported = psutil.Process().memory_info().rss / 1e6
    small = cases(512)
    for observed, kernel in small.values():
        restore(observed, kernel)
    memory = peak_megabytes() - imported

    from .peer import best_seconds, pylops_ista_seconds  # Only now, so that PyLops' memory is not counted.

    peer = pylops_ista_seconds(512)
    print(f"PyLops' ISTA, 100 iterations at 512²: {peer:.2f} s")
    print(f"Peak memory beyond the imports at 512²: {memory:.0f} MB (target: under {MOST_MEGABYTES})\n")
    print("| Case | 512², s | PyLops runs | With a recipe, s | µs a pixel, 512² | 2048² | Progress gap, ms |")
    print("|---|---|---|---|---|---|---|")
    met = memory < MOST_MEGABYTES
    for (name, (observed, kernel)), (large, _) in zip(small.items(), cases(2048).values(), strict=True):
        seconds = best_seconds(partial(restore, observed, kernel))
        again = best_seconds(partial(restore, observed, kernel, recipe=restore(observed, kernel).recipe))
        each, each_large = (
            seconds / observed.size,
            best_seconds(partial(restore, large, kernel), 1) / large.size,
        )
        print(
            f"| {name} | {seconds:.2f} | {seconds / peer:.2f} | {again:.2f} | {each * 1e6:.1f} "
            f"| {each_large * 1e6:.1f} | {longest_silence(observed, kernel) * 1e3:.0f} |",
            flush=True,
        )
        met &= seconds <= MOST_RUNS * peer and each_large <= each
    verdict = "met" if met else "NOT met"
    print(f"\nTargets {verdict}: {MOST_RUNS:g} PyLops runs at most, and no more time a pixel at 2048².")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
