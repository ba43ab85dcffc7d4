"""ERIWSTA+: entropy weights on shift-invariant frames, tuned from the observed image alone.

`restoration` holds the order of the steps. Read `frames` for the shrinkage, `solver` for the iterations built
on it, `noise` for how the noise is measured and `tuning` for how the rest is chosen.
"""

from .baseline import wiener
from .noise import flat_regions, noise_level
from .padding import find_padding
from .recipe import Recipe, Restoration, Setting
from .restoration import choose_recipe, restore

__all__ = [
    "Recipe",
    "Restoration",
    "Setting",
    "choose_recipe",
    "find_padding",
    "flat_regions",
    "noise_level",
    "restore",
    "wiener",
]
