"""What ERIWSTA+ chose, as plain values that can be pickled, saved as JSON and applied to other slices."""

from collections import Counter
from dataclasses import dataclass, field

from ..checks import Array

FRAMES = {2: "Haar", 4: "4×4 cosine", 8: "8×8 cosine"}


@dataclass(frozen=True)
class Setting:
    """One run of entropy-weighted shrinkage in one frame.

    Attributes
    ----------
    frame : int
        The side of the frame's window: 2 (Haar), 4 or 8.
    tau, gamma : float
        A coefficient of magnitude m is thresholded at s·τ·exp(−m/(s·γ)), where s is what noise of
        standard deviation `level` leaves in its band. A `gamma` of None gives uniform weights.
    iterations : int
    descent : float
        ADMM starts at this many times `level`.
    level : float
        The size of the detail that the shrinkage acts on, in the image's units.
    share : float
        This run's part in the restored image.
    """

    frame: int
    tau: float
    gamma: float | None
    iterations: int
    descent: float = 1.0
    level: float = 1.0
    share: float = 1.0

    @property
    def finite_gamma(self) -> float:
        """γ as a number: uniform weights are its limit as it grows."""
        return 1e15 if self.gamma is None else self.gamma

    @property
    def cost(self) -> int:
        """The time that a run takes, relative to others."""
        return self.iterations * (8 + self.frame**2)


@dataclass(frozen=True)
class Recipe:
    """Everything that `restore` tunes. `dataclasses.asdict` makes it ready for JSON.

    Attributes
    ----------
    sigma : float
        The noise's standard deviation, in the image's units.
    spectrum : 9 × 9 nested tuples
        The noise's power from 0 to ½ cycle a pixel, down and across, over σ². All ones for white noise.
    deblurs : bool
        Whether it was chosen for a kernel, and so needs that kernel to be applied.
    settings : tuple of Setting
        The runs to average. There are none if there is nothing to remove.
    strength : float
        The factor on the noise level when the recipe is applied. The other fields do not depend on it.
    undone : float
        The share of the blur that is undone. It is below 1 if the image is too sharp to have had that blur.
    """

    sigma: float
    spectrum: tuple[tuple[float, ...], ...] = field(repr=False)
    deblurs: bool
    settings: tuple[Setting, ...]
    strength: float = 1.0
    undone: float = 1.0

    def describe(self, units: str = "") -> str:
        """One sentence on what was chosen. `units` are the image's, such as "HU"."""
        if not self.settings:
            return "Found no noise to remove."
        # A measured spectrum scatters, so a few bins far from 1 do not make the noise correlated.
        uneven = [not 0.5 < power < 2 for row in self.spectrum for power in row]
        kind = "correlated" if sum(uneven) > len(uneven) / 5 else "white"
        weights = "uniform" if self.settings[0].gamma is None else "entropy"
        percent = Counter[int]()
        for each in self.settings:
            percent[each.frame] += round(100 * each.share)
        *first, last = (f"{share}% {FRAMES[frame]}" for frame, share in percent.most_common())
        frames = f"{', '.join(first)} and {last} frames" if first else f"the {FRAMES[min(percent)]} frame"
        caveat = f"; the image is sharper than this blur allows, so only {self.undone:.0%} of it was undone"
        return (
            f"{'Deblurred' if self.deblurs else 'Denoised'} at strength {self.strength:g} for {kind} noise "
            f"of standard deviation {self.sigma:.3g}{units and f' {units}'}, with {weights} weights on "
            f"{frames}{caveat if self.undone < 1 else ''}."
        )


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored `image`, in the shape and units of the input, and the `recipe` that made it."""

    image: Array
    recipe: Recipe
