"""The pass over a smaller copy, and the pass over the image, for noise that is split as `scales` says."""

from dataclasses import replace

from ...checks import Array
from ..progress import Meter
from ..scales import Split, resize, smaller
from .iterations import GROUPED, PILOT, Solver

LEFT = 0.5  # Beside edges, the copy's pass leaves about this share of its noise, which deblurring amplifies.
FIRMLY = 1.25  # The remainder hides little detail, and what is left of it shows as specks.


class Passes:
    """One pass is tuned, and runs `solver` on `start`: the copy's, or if there is a blur, the image's.

    The other has a fixed setting. Noise that is not split needs only the first. A recipe's levels are for
    the whole noise, of whose standard deviation the copy holds the `share`.
    """

    def __init__(self, observed: Array, kernel: Array | None, split: Split, meter: Meter) -> None:
        self._observed, self._meter, self._later = observed, meter, split.remainder
        self.start, noise = observed, split.noise
        if split.remainder:
            self.start = resize(observed, smaller(observed.shape, split.scale))
            if kernel is not None:
                setting = replace(GROUPED, level=noise.sigma)
                copy = Solver(None, self.start.shape, noise, meter).run(self.start, setting)
                self.start, noise, self._later = self._less_what_went(copy), split.left(LEFT), None
        self.solver = Solver(kernel, self.start.shape, noise, meter)
        self.share = noise.sigma / split.sigma if self._later else 1.0

    def finish(self, restored: Array) -> Array:
        """The whole result, given that of the tuned pass."""
        if not self._later:
            return restored
        solver = Solver(None, self._observed.shape, self._later, self._meter)
        return solver.run(self._less_what_went(restored), replace(PILOT, level=FIRMLY * self._later.sigma))

    def _less_what_went(self, copy: Array) -> Array:
        return self._observed - resize(self.start - copy, self._observed.shape)
