"""The one way this package compiles a loop."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., object])

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
FASTMATH = {"reassoc", "contract", "nsz"}


def compiled(loop: Loop) -> Loop:
    """Compile `loop` on its first call: serial, without the GIL, and cached on disk where that is possible.

    Loops are serial because numba's parallel ones can abort the process when two threads call them at
    once.
    """
    options = {"nogil": True, "fastmath": FASTMATH, "error_model": "numpy"}
    try:
        return cast(Loop, numba.jit(cache=True, **options)(loop))
    except RuntimeError:  # Nowhere is writable.
        return cast(Loop, numba.jit(**options)(loop))
