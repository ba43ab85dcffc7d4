"""ERIWSTA+: entropy weights on shift-invariant frames, tuned from the observed image alone.

`restoration` holds the order of the steps, and each folder does one. `noise` and `scales` are the model.
"""

from .baseline import wiener
from .measuring.flat import flat_regions, noise_level
from .measuring.measurement import Measurement
from .measuring.sharpness import estimate_blur, psf_kernel
from .preparing.padding import find_padding
from .recipe import Recipe, Restoration, Setting
from .record import SavedSettings, read_settings, settings_json
from .restoration import choose_recipe, measure, restore

__all__ = [
    "Measurement",
    "Recipe",
    "Restoration",
    "SavedSettings",
    "Setting",
    "choose_recipe",
    "estimate_blur",
    "find_padding",
    "flat_regions",
    "measure",
    "noise_level",
    "psf_kernel",
    "read_settings",
    "restore",
    "settings_json",
    "wiener",
]
