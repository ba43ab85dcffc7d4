"""What ERIWSTA+ chose, as plain values that can be pickled, saved as JSON and applied to other slices."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..checks import Array, number

HAAR, GROUPS = 2, 6  # As saved files number them.
FRAMES = {HAAR: "Haar", 4: "4x4 cosine", 8: "8x8 cosine", GROUPS: "groups of 6x6 patches"}
STRONGEST = 100.0
GROWTH = 0.3  # When deblurring, the best level grows as about this power of the noise.

TOO_WIDE = (
    "The stated blur is {:.2g} pixels wide, but the image's edges show only {:.2g}. "
    "Undoing too much blur rings: try a narrower one."
)
UNMEASURED = (
    "The image looks noisy, but its noise could not be measured, so most or all of it is left. If the region "
    "is small or thin, give its standard deviation as sigma (--sigma). If it was enlarged, restore it first."
)
SATURATED = (
    "Something very dense, such as metal, is clipped at the image's highest value. Beside it the blur is "
    "undone only in part, and may leave faint bands: judge the tissue there from a run with no blur."
)


def usual_level(sigma: float) -> float:
    """About the best level for deblurring an image whose range is 1."""
    return 0.08 * sigma**GROWTH


def leanings(strength: float | None, grain: float | None) -> dict[str, Any]:
    """Those of the two that were given, checked, as changes to a `Recipe`."""
    given = (("strength", strength, STRONGEST), ("grain", grain, 1))
    return {name: number(name, value, high=high) for name, value, high in given if value is not None}


@dataclass(frozen=True)
class Setting:
    """One run of entropy-weighted shrinkage in one frame.

    Attributes
    ----------
    frame : int
        The side of the frame's window: 2 (Haar), 4 or 8. With 6, shrinkage in the frame of 8 is the pilot
        for filtering groups of 6 × 6 patches, and `iterations` counts those filterings.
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
    def grouped(self) -> bool:
        """Whether it filters groups of patches, and does not only shrink."""
        return self.frame == GROUPS

    @property
    def cost(self) -> int:
        """The time that a run takes, relative to others."""
        return self.iterations * (400 if self.grouped else 8 + self.frame**2)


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
    grain : float
        The share of the removed noise that is left in.
    adapts : bool
        Whether the noise is measured anew in each image that the recipe is applied to. If not, `sigma` and
        `spectrum` hold everywhere in every image: so it is with a given sigma, and in a version 1 recipe.
    overstated : (float, float) or None
        The stated blur's width and the edges' width, in pixels, if the first is clearly more.
    scale : (float, float) or None
        How many times smaller, down and across, the copy is in which the noise is removed. `spectrum` is in
        that copy's pixels. A recipe from before version 3 has None, and never works on a copy.
    remainder : 9 × 9 nested tuples, or None
        The spectrum of the noise that the copy leaves, in the image's own pixels.
    unmeasured, saturated : bool
        Whether the image had the fault that the notice `UNMEASURED` or `SATURATED` tells of.
    """

    sigma: float
    spectrum: tuple[tuple[float, ...], ...] = field(repr=False)
    deblurs: bool
    settings: tuple[Setting, ...]
    strength: float = 1.0
    undone: float = 1.0
    # A recipe pickled before these fields existed takes their defaults from the class.
    grain: float = 0.0
    adapts: bool = False
    overstated: tuple[float, float] | None = None
    scale: tuple[float, float] | None = None
    remainder: tuple[tuple[float, ...], ...] | None = field(default=None, repr=False)
    unmeasured: bool = False
    saturated: bool = False

    def for_noise(self, sigma: float) -> "Recipe":
        """The same choices for an image whose noise has the standard deviation `sigma`."""
        ratio = (sigma / self.sigma) ** (GROWTH if self.deblurs else 1) if self.sigma and sigma else 1
        settings = tuple(replace(each, level=each.level * ratio) for each in self.settings)
        return replace(self, sigma=sigma, settings=settings)

    @property
    def notices(self) -> tuple[str, ...]:
        """What a user should know before trusting the result."""
        found = [UNMEASURED] * self.unmeasured + [SATURATED] * self.saturated
        if self.overstated:
            found.append(TOO_WIDE.format(*self.overstated))
        if self.undone < 1:
            found.append(f"The image is sharper than this blur allows, so only {self.undone:.0%} was undone.")
        return tuple(found)

    def summary(self, units: str = "") -> str:
        """What was done, in a plain sentence. `units` are the image's, such as "HU"."""
        if self.unmeasured:
            return "Could not measure the noise."
        if not (self.settings and (self.sigma or self.deblurs)):
            return "Found no noise to remove."
        done = "Undid the blur and removed" if self.deblurs else "Removed"
        lean = "" if self.strength == 1 else f" at strength {self.strength:g}"
        left = f", leaving {self.grain:.0%} of it in as grain" if self.grain else ""
        return f"{done} noise of about {_amount(self.sigma, units)}{lean}{left}."

    def describe(self, units: str = "") -> str:
        """What was chosen, with the frames and their shares, and any `notices`. It is plain ASCII."""
        if self.unmeasured or not self.settings:
            return " ".join([self.summary(), *self.notices])
        # A measured spectrum scatters, so a few bins far from 1 do not make the noise correlated.
        uneven = [not 0.5 < power < 2 for row in self.spectrum for power in row]
        kind = "correlated" if sum(uneven) > len(uneven) / 5 else "white"
        weights = "uniform" if self.settings[0].gamma is None else "entropy"
        percent = Counter[int]()
        for each in self.settings:
            percent[each.frame] += round(100 * each.share)
        *first, last = (f"{share}% {FRAMES[frame]}" for frame, share in percent.most_common())
        frames = f"{', '.join(first)} and {last}" if first else last
        kind = kind if self.scale in (None, (1, 1)) else "coarse"
        chosen = (
            f"{'Deblurred' if self.deblurs else 'Denoised'} at strength {self.strength:g} for {kind} noise "
            f"of standard deviation {_amount(self.sigma, units)}, with {weights} weights"
            f"{f', leaving a grain of {self.grain:g}' if self.grain else ''}. Frames: {frames}."
        )
        return " ".join([chosen, *self.notices])


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored `image`, in the shape and units of the input, and the `recipe` that made it.

    `noise` is the standard deviation found at each pixel of the input, in its units. It is 0 in padding.
    `residual` is the noise that was taken out, before any grain was put back. `flat` is `flat_regions`'
    mask; it is empty if the recipe fixed the noise, and so nothing was measured.
    """

    image: Array
    recipe: Recipe
    noise: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)
    residual: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)
    flat: Array = field(default_factory=lambda: np.zeros((0, 0), bool), repr=False)

    def with_grain(self, grain: float) -> "Restoration":
        """What `restore` gives with this `grain`, without restoring again. It is exact from a grain of 0."""
        more = number("grain", grain, high=1) - self.recipe.grain
        image = self.image + more * self.residual if more else self.image
        return replace(self, image=image, recipe=replace(self.recipe, grain=float(grain)))

    @property
    def notices(self) -> tuple[str, ...]:
        """Sentences on what a user should know before trusting the result."""
        return self.recipe.notices


def _amount(value: float, units: str) -> str:
    return f"{float(f'{value:.3g}'):g} {units}".strip()
