"""The structural similarity of two images."""

import numpy as np
from numba import uint64

from ..checks import Array
from .jit import compiled

WINDOW = 7


@compiled
def similarity(first: Array, second: Array, peak: float) -> float:
    """The mean SSIM of every whole window of two 2-D float64 images, with sample variances."""
    rows, columns = first.shape
    count, c1, c2 = WINDOW * WINDOW, (0.01 * peak) ** 2, (0.03 * peak) ** 2
    down, total = np.empty((4, columns)), 0.0
    for i in range(rows - WINDOW + 1):
        for j in range(uint64(columns)):
            a = b = squares = product = 0.0
            for k in range(WINDOW):
                x, y = first[uint64(i + k), j], second[uint64(i + k), j]
                a, b, squares, product = a + x, b + y, squares + x * x + y * y, product + x * y
            down[0, j], down[1, j], down[2, j], down[3, j] = a, b, squares, product
        for j in range(uint64(columns - WINDOW + 1)):
            a = b = squares = product = 0.0
            for k in range(WINDOW):
                at = j + uint64(k)
                a, b, squares, product = (
                    a + down[0, at],
                    b + down[1, at],
                    squares + down[2, at],
                    product + down[3, at],
                )
            a, b = a / count, b / count
            variances = (squares - count * (a * a + b * b)) / (count - 1)
            covariance = (product - count * a * b) / (count - 1)
            total += (2 * a * b + c1) * (2 * covariance + c2) / ((a * a + b * b + c1) * (variances + c2))
    return total / ((rows - WINDOW + 1) * (columns - WINDOW + 1))
