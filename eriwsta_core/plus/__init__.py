"""ERIWSTA+: entropy weights on shift-invariant frames, tuned from the observed image alone.

`restoration` holds the order of the steps.

- Measuring: `noise` is the model, which `survey` fits to `tiles`; `sharpness` and `blurred_noise` for blur.
- Preparing: `scaled` sets the units, and `missing` stands in for what `padding` finds.
- Shrinking: `frames` and `groups`, and in `solver` the iterations built on them and on `datafit`.
- Choosing: `tuning` works on a `sample`, and gives a `recipe`, which `record` saves.
"""

from .baseline import wiener
from .flat import flat_regions, noise_level
from .padding import find_padding
from .recipe import Recipe, Restoration, Setting
from .record import SavedSettings, read_settings, settings_json
from .restoration import choose_recipe, restore
from .sharpness import estimate_blur, psf_kernel

__all__ = [
    "Recipe",
    "Restoration",
    "SavedSettings",
    "Setting",
    "choose_recipe",
    "estimate_blur",
    "find_padding",
    "flat_regions",
    "noise_level",
    "psf_kernel",
    "read_settings",
    "restore",
    "settings_json",
    "wiener",
]
