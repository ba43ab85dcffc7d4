"""The Haar transform of an image whose sides halve evenly at every level."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..checks import Array
from .jit import compiled


class Analysis(NamedTuple):
    rows: int
    columns: int
    levels: int

    @compiled
    def apply(self, image: Array, out: Array) -> None:
        """At each level, details go into their quarters of the bands, and averages on to the next level.

        Each inner loop writes two rows rather than all four, which is what lets it vectorise.
        """
        fine, bands = image.reshape(self.rows, self.columns), out.reshape(self.rows, self.columns)
        half, one = out.dtype.type(0.5), uint64(1)
        for level in range(1, self.levels + 1):
            rows, columns = uint64(self.rows >> level), uint64(self.columns >> level)
            coarse = np.empty((self.rows >> level, self.columns >> level), out.dtype)
            for i in range(rows):
                top, bottom = i + i, i + i + one
                for j in range(columns):
                    a = fine[top, j + j] + fine[bottom, j + j]
                    b = fine[top, j + j + one] + fine[bottom, j + j + one]
                    coarse[i, j], bands[i, columns + j] = half * (a + b), half * (a - b)
                for j in range(columns):
                    a = fine[top, j + j] - fine[bottom, j + j]
                    b = fine[top, j + j + one] - fine[bottom, j + j + one]
                    bands[rows + i, j], bands[rows + i, columns + j] = half * (a + b), half * (a - b)
            fine = coarse
        for i in range(uint64(fine.shape[0])):
            for j in range(uint64(fine.shape[1])):
                bands[i, j] = fine[i, j]


class Synthesis(NamedTuple):
    rows: int
    columns: int
    levels: int

    @compiled
    def apply(self, x: Array, out: Array) -> None:
        coarse = bands = x.reshape(self.rows, self.columns)
        half, one = out.dtype.type(0.5), uint64(1)
        for level in range(self.levels, 0, -1):
            rows, columns = uint64(self.rows >> level), uint64(self.columns >> level)
            spare = np.empty(
                (self.rows >> level - 1, self.columns >> level - 1) if level > 1 else (0, 0), out.dtype
            )
            fine = spare if level > 1 else out.reshape(self.rows, self.columns)
            for row in range(rows + rows):
                i, sign = row >> one, -half if row & one else half
                for j in range(columns):
                    a = half * coarse[i, j] + sign * bands[rows + i, j]
                    b = half * bands[i, columns + j] + sign * bands[rows + i, columns + j]
                    fine[row, j + j], fine[row, j + j + one] = a + b, a - b
            coarse = spare
