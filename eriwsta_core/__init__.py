"""Restore blurred, noisy CT images by entropy-weighted shrinkage. For teaching and research, not diagnosis.

The paper's five methods are in `methods`, and their loop in `solver`. `plus` is the self-tuned ERIWSTA+, and
`scans` reads and writes files. The public names, listed in ``__init__.pyi``, are loaded when first used.
"""

import pkgutil
import threading

import lazy_loader

_name, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
_module, _, _modules = lazy_loader.attach(__name__, [each.name for each in pkgutil.iter_modules(__path__)])
# Threads that enter SciPy or numba by different modules at once can be handed half of one.
_loading = threading.RLock()


def __getattr__(name: str) -> object:
    if name not in __all__:
        return _module(name)
    with _loading:
        return _name(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_modules} - {"__main__"})
