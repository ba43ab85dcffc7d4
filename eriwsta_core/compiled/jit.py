"""How this package compiles a loop."""

import zlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import is_jitted, register_jitable, register_model

Loop = TypeVar("Loop", bound=Callable[..., object])

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
FASTMATH = {"reassoc", "contract", "nsz"}
# numba renews a cached loop only when its own file changes, though the loop holds copies of those that it
# calls. So this folder's checksum goes into each loop's name, and with it into the name of its cache.
CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def compiled(loop: Loop) -> Loop:
    """Compile `loop` on its first call: serial, without the GIL, and cached on disk where that is possible.

    Loops are serial because numba's parallel ones can abort the process when two threads call them at
    once.
    """
    loop.__qualname__ += f"_{CHECKSUM:08x}"
    options = {"nogil": True, "fastmath": FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Loop, numba.jit(cache=True, **options)(loop))
    except RuntimeError:  # Nowhere is writable.
        return cast(Loop, numba.jit(**options)(loop))


def inlined(function: Loop) -> Loop:
    """Let compiled loops call `function`, which becomes part of them."""
    return cast(Loop, register_jitable(forceinline=True, fastmath=FASTMATH, error_model="numpy")(function))


@infer_getattr
class _TupleMethods(AttributeTemplate):
    """Lets a compiled loop call the compiled methods of this folder's named tuples, and of no one else's.

    numba's `overload_method` would compile each method a second time, which a cold server would wait for.
    """

    key = types.BaseNamedTuple

    def generic_resolve(self, owner: Any, name: str) -> Any:
        method = getattr(owner.instance_class, name, None)
        if not (is_jitted(method) and method.__module__.startswith(__package__)):
            return None

        class Call(AbstractTemplate):
            key = _TupleMethods, name

            def generic(self, arguments: Any, keywords: Any) -> Any:
                signature = types.Dispatcher(method).get_call_type(
                    self.context, (owner, *arguments), keywords
                )
                return signature.as_method()

        return _BoundMethod(Call, owner)


class _BoundMethod(types.BoundFunction):
    def get_impl_key(self, signature: Any) -> Any:
        return getattr(self.this.instance_class, self.typing_key[1]).get_overload(signature.args)


register_model(_BoundMethod)(lambda models, bound: models[bound.this])  # It is held as its tuple is.


def compiled_if_passable(loop: Loop) -> Loop:
    """Run `loop` compiled if its arguments are arrays, numbers and tuples, and otherwise as plain Python."""
    quick = compiled(loop)

    @wraps(loop)
    def run(*arguments: object) -> object:
        plain = all(isinstance(each, np.ndarray | np.number | int | float | tuple) for each in arguments)
        return (quick if plain else loop)(*arguments)

    return cast(Loop, run)
