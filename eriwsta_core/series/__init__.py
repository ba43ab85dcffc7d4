"""Restore a whole series: `deciding` tunes once, and the `driver` sends the `slices` to a disk or memory."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
