"""A sample of a large image to tune on, so that tuning costs the same at any size."""

import numpy as np

from ...blur import Blur
from ...checks import Array
from ..noise import Noise
from ..recipe import Setting
from ..shrinking.iterations import Solver

BLOCK = 96
PIXELS = 6 * BLOCK**2
CELL = 4
SEAM = 12  # This part of a block, on each side, is too near the cut to score.


def sample(observed: Array, padding: Array, solver: Solver, pilot: Setting) -> tuple[Array, Array, Noise]:
    """Blocks of `observed` stacked into one image, a mask of its pixels that are fit to score, and its noise.

    `pilot` is any fair setting; it is run on the whole image if that is blurred.
    """
    kernel_shape = (1, 1) if solver.kernel is None else solver.kernel.shape
    rows, columns = (min(s, max(BLOCK, 2 * k)) for s, k in zip(observed.shape, kernel_shape, strict=True))
    count = int(np.clip(PIXELS // (rows * columns), 1, 64))
    if observed.size <= 1.25 * count * rows * columns:
        return observed, ~padding, solver.noise
    if solver.kernel is not None and not solver.fit.blur.symmetric:
        count = -(-count // 3)  # Each step costs three times as much.

    def blocks(image: Array) -> Array:
        down, across = image.shape[0] // rows, image.shape[1] // columns
        top, left = image.shape[0] % rows // 2, image.shape[1] % columns // 2
        grid = image[top : top + down * rows, left : left + across * columns]
        return grid.reshape(down, rows, across, columns).swapaxes(1, 2).reshape(-1, rows, columns)

    # Blocks are drawn evenly from the dullest to the busiest, but busy ones hold more of the error.
    detail = blocks(observed).std(axis=(1, 2), dtype=np.float64)
    order = np.argsort(detail, kind="stable")
    mass = np.cumsum((np.sqrt(detail) * blocks(~padding).mean(axis=(1, 2)))[order])
    if not mass[-1]:
        return observed, ~padding, solver.noise
    chosen = order[np.unique(np.searchsorted(mass, (np.arange(count) + 0.5) / count * mass[-1]))]

    def stack(image: Array) -> Array:
        return blocks(image)[chosen].reshape(-1, columns)

    scored = blocks(~padding)[chosen]
    scored[:, : rows // SEAM] = scored[:, rows - rows // SEAM :] = False
    scored[:, :, : columns // SEAM] = scored[:, :, columns - columns // SEAM :] = False
    grid = np.indices(observed.shape, np.int32)
    places = stack(grid[0])[::CELL, ::CELL], stack(grid[1])[::CELL, ::CELL]
    noise = Noise(solver.noise.spectrum, np.ascontiguousarray(solver.noise.at(*places)), CELL)
    if solver.kernel is None:
        return stack(observed), scored.reshape(-1, columns), noise
    # Cutting a blurred image leaves edges that no blur could have made, and deblurring them rings. So a
    # rough restoration is cut instead, blurred again, and given back what it left unexplained.
    rough = solver.run(observed, pilot)
    unexplained = stack(observed - solver.fit.blur.forward(rough))
    blur = Blur(solver.kernel, unexplained.shape, np.float32)
    return blur.forward(stack(rough)) + unexplained, scored.reshape(-1, columns), noise
