"""Argument checks. Each returns the value ready for use, or raises a ValueError that names the cause."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

#: What is often passed in place of an array, by type name, and the way to the array.
HINTS = {
    "Scan": "; pass one slice, such as scan.pixels[0], or give its file to restore_series",
    "volume": "; pass one slice, or give the whole volume to restore_series",
    "Restoration": "; pass its image",
    "Solution": "; pass its image",
    "str": "; read_scan reads a file, and parse_kernel makes a kernel from its name",
}


def number(name: str, value: Any, low: float = 0.0, high: float = math.inf, *, above: bool = False) -> float:
    """Return `value` as a finite float from `low` to `high`; with `above`, `low` itself is refused."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and math.isfinite(value) and low <= float(value) <= high and not (above and value == low)):
        bounds = [f"{'above' if above else 'of at least'} {low:g}"] if low > -math.inf else []
        bounds += [f"at most {high:g}"] if high < math.inf else []
        raise ValueError(
            f"{name} must be a finite number {' and '.join(bounds)}".strip() + f", got {value!r}"
        )
    return float(value)


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {allowed}, got {value!r}")
    return int(value)


def as_shape(name: str, value: Any, high: float = math.inf) -> tuple[int, int]:
    """Return the rows and columns of an image, given both or the side of a square."""
    sides = tuple(value) if isinstance(value, tuple | list | np.ndarray) else (value, value)
    if len(sides) != 2:
        raise ValueError(f"{name} must be an image's side, or its rows and columns, got {value!r}")
    return whole(name, sides[0], 1, high), whole(name, sides[1], 1, high)


def as_image(array: ArrayLike, name: str = "image", shape: tuple[int, ...] | None = None) -> Array:
    """Return a finite, contiguous, native-order 2-D array: float32 stays, all else becomes float64.

    The result may be `array` itself, so do not write to it.
    """
    try:
        image = np.asarray(array)
    except ValueError as error:
        raise ValueError(f"{name} must be a 2-D array with rows of one length") from error
    if image.dtype.kind not in "biuf" and not image.ndim:
        hint = HINTS.get(kind := type(array).__name__, "")
        raise ValueError(f"{name} must be a 2-D array of real numbers, got a {kind}{hint}")
    if image.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, got values of type {image.dtype}")
    if image.ndim != 2 or image.size == 0:
        hint = HINTS["volume"] if image.ndim > 2 and name == "image" else ""
        raise ValueError(f"{name} must be a 2-D array that is not empty, got shape {image.shape}{hint}")
    if np.ma.is_masked(array):
        raise ValueError(f"{name} has masked values, which only restore can leave out; fill them in first")
    if shape is not None and image.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got shape {image.shape}")
    if not np.isfinite(image).all():
        kind, bad = ("NaN", np.isnan(image)) if np.isnan(image).any() else ("infinity", np.isinf(image))
        row, column = np.argwhere(bad)[0]
        raise ValueError(f"{name} must be finite, but holds {kind} at row {row}, column {column}")
    single = image.dtype.kind == "f" and image.dtype.itemsize == 4
    # numba compiles a separate loop for read-only arrays, which costs more than a copy.
    return np.require(image, np.float32 if single else np.float64, ["C", "A", "W", "E"])


def as_kernel(kernel: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return a float64 blur kernel that fits inside an image of `shape`."""
    taps = as_image(kernel, "kernel").astype(np.float64)
    if taps.shape[0] > shape[0] or taps.shape[1] > shape[1]:
        raise ValueError(f"kernel of shape {taps.shape} is larger than the image of shape {tuple(shape)}")
    if not taps.any():
        raise ValueError("kernel is all zeros, which erases the image; it needs a value that is not zero")
    if not 1e-15 < (gain := np.abs(taps).sum()) < 1e15:
        raise ValueError(f"the kernel's values add up to {gain:.3g} in size; scale them to sum to about 1")
    return taps
