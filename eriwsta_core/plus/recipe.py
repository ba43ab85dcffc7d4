"""What ERIWSTA+ chose, as plain values that can be pickled, saved as JSON and applied to other slices."""

from dataclasses import dataclass

from ..checks import Array
from .frames import NAMES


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
    pooled : bool
        Whether m takes in the coefficient's four neighbours.
    iterations : int
    descent : float
        When deblurring, the iteration starts at this many times `level`.
    level : float
        In the image's units. Raising it smooths more when denoising.
    share : float
        This run's part in the restored image.
    """

    frame: int
    tau: float
    gamma: float | None
    pooled: bool
    iterations: int
    descent: float = 1.0
    level: float = 1.0
    share: float = 1.0

    @property
    def width(self) -> float:
        """γ as a number: uniform weights are its limit at infinity."""
        return 1e12 if self.gamma is None else self.gamma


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
        The factor on the noise level when the recipe is applied.
    """

    sigma: float
    spectrum: tuple[tuple[float, ...], ...]
    deblurs: bool
    settings: tuple[Setting, ...]
    strength: float = 1.0

    def describe(self) -> str:
        """One sentence on what was chosen."""
        if not self.settings:
            return "Found no noise to remove."
        kind = "white" if max(map(max, self.spectrum)) < 2 else "correlated"
        weights = "uniform" if self.settings[0].gamma is None else "entropy"
        if len(self.settings) == 1:
            frames = f"the {NAMES[self.settings[0].frame]} frame"
        else:
            *first, last = (f"{NAMES[each.frame]} ({each.share:.0%})" for each in self.settings)
            frames = f"a blend of frames, {', '.join(first)} and {last}"
        return (
            f"{'Deblurred' if self.deblurs else 'Denoised'} for {kind} noise of standard deviation "
            f"{self.sigma:.3g}, at strength {self.strength:g}, with {weights} weights on {frames}."
        )


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored `image`, in the shape and units of the input, and the `recipe` that made it."""

    image: Array
    recipe: Recipe
