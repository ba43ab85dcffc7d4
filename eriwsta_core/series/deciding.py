"""Decide once, on a few typical slices, what is done to a whole series: the blur and the recipe."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, as_image
from ..kernels import parse_kernel
from ..plus import Measurement, Recipe, SavedSettings, choose_recipe, estimate_blur, noise_level, psf_kernel
from ..scans import Caution, Limits, Scan, ScanError, ScanReader, read_scan
from ..scans.finding.sources import Source
from ..scans.model import counted

#: A text that `parse_kernel` reads, or a kernel's values.
StatedBlur = str | Array
Notify = Callable[[str], object]
_ONE_IMAGE = Limits(max_total_pixels=4096**2)


def as_blur(kernel: ArrayLike | str | None) -> StatedBlur:
    """None, a text or any array, as a `StatedBlur`."""
    return "none" if kernel is None else kernel if isinstance(kernel, str) else as_image(kernel, "kernel")


def kernel_for(blur: StatedBlur, spacing: tuple[float, float] | None) -> Array | None:
    """The kernel for a slice. A width in millimetres is another number of pixels at each spacing."""
    return parse_kernel(blur, spacing) if isinstance(blur, str) else blur


def taps(blur: StatedBlur, step: float = 0.7) -> object:
    """A blur's values, to compare. At any `step` but 1, widths in millimetres and in pixels differ."""
    return np.asarray(kernel_for(blur, (step, step))).tolist()


def arrays_of(scan: Scan, blur: StatedBlur) -> dict[str, Any]:
    """The arguments with which `restore` and its like take a one-slice scan."""
    return {"image": scan.pixels[0], "kernel": kernel_for(blur, scan.spacing), "padding": scan.padding_of(0)}


def names_a_file(kernel: object) -> bool:
    """Whether `kernel` is the path of a point spread function, rather than a blur's name or values."""
    if not isinstance(kernel, str):
        return isinstance(kernel, os.PathLike)
    with contextlib.suppress(ValueError):
        parse_kernel(kernel, (1.0, 1.0))
        return False
    return not is_auto(kernel) and bool(os.path.lexists(kernel) or re.search(r"[/\\]|\.[A-Za-z]\w*$", kernel))


def is_auto(kernel: object) -> bool:
    return isinstance(kernel, str) and kernel.strip().lower() == "auto"


def resolve_blur(kernel: Any, reader: ScanReader, notify: Notify) -> StatedBlur:
    """Turn "auto" into a Gaussian and a file into its kernel, so that the settings can repeat the run."""
    if is_auto(kernel):
        return estimate_series_blur(reader, notify)
    if names_a_file(kernel):
        return measured_blur(kernel, reader, notify)
    blur = as_blur(kernel)
    spacing = next((plane.spacing for plane in reader.planes if plane.spacing), None)
    kernel_for(blur, spacing)  # Refuse it now.
    return blur


def estimate_series_blur(reader: ScanReader, notify: Notify = lambda text: None) -> str:
    """The Gaussian that the edges of a few slices show: in millimetres if every slice has square pixels."""
    in_mm = all(plane.spacing and math.isclose(*plane.spacing, rel_tol=0.01) for plane in reader.planes)

    def width_in(index: int) -> float:
        scan = reader.read(index)
        step = scan.spacing[0] if in_mm and scan.spacing else 1.0
        return step * estimate_blur(scan.pixels[0], scan.padding_of(0))

    widths = list(_on_typical_slices(reader, 5, width_in))
    width = sorted(widths)[(len(widths) - 1) // 2]  # The lower median: too narrow costs less than too wide.
    pixels = width / reader.spacing[0] if in_mm and reader.spacing else width
    blur = f"gaussian:{width:.3g}{'mm' * in_mm}" if pixels >= 0.1 else "none"
    lengths = " × ".join(dict.fromkeys(f"{pixels * step:.3g}" for step in reader.spacing or ()))
    notify(
        f"The edges of {counted(len(widths), 'slice')} show a Gaussian blur of {pixels:.3g} pixels"
        f"{lengths and f' ({lengths} mm)'}, so the blur is {blur}."
    )
    return blur


def measured_blur(source: Source, reader: ScanReader, notify: Notify, limits: Limits = _ONE_IMAGE) -> Array:
    """The kernel in an image of a point spread function, for the scan in `reader`."""
    try:
        spot = read_scan(source, limits=limits)
    except ScanError as error:
        raise ValueError(f"The point spread function cannot be read. {error}") from None
    if len(spot) > 1:
        raise ValueError(f"A point spread function must be one image, not a stack of {len(spot)}.")
    if spot.spacing and reader.spacing and not np.allclose(spot.spacing, reader.spacing, rtol=0.02):
        sizes = f"pixels of {spot.spacing[0]:.3g} mm and the scan of {reader.spacing[0]:.3g} mm"
        notify(Caution(f"The point spread function has {sizes}. It is used pixel for pixel."))
    return psf_kernel(spot.pixels[0])


def check_agrees(saved: SavedSettings, kernel: Any, sigma: float | None) -> None:
    """Refuse a blur or sigma beside saved settings, whose recipe was tuned for their own."""
    is_same = kernel is None
    with contextlib.suppress(ValueError):
        is_same = is_same or taps(as_blur(kernel)) == taps(saved.blur)
    if not is_same or (sigma is not None and sigma != given_sigma(saved.recipe)):
        name = "sigma" if is_same else "blur"
        raise ValueError(
            f"The settings were tuned for their own {name}. Leave out --{name} to repeat that run, or "
            "--settings to tune again. Only the strength and the grain can change beside them."
        )


def misfit(recipe: Recipe, reader: ScanReader) -> list[str]:
    """Warn of a saved noise level that is far from this scan's, as it is when their units differ."""
    with contextlib.suppress(ValueError):
        if sigma := given_sigma(recipe):
            scan = reader.read(typical_slices(reader)[0])
            if (found := noise_level(scan.pixels[0], scan.padding_of(0))) and not 1 / 3 < sigma / found < 3:
                doubt = f"The settings assume noise of {sigma:.3g}, but this scan shows about {found:.3g}."
                advice = "If they were made for other units or another dose, leave them out to tune again."
                return [Caution(f"{doubt} {advice}")]
    return []


def tune_series(
    reader: ScanReader,
    blur: ArrayLike | str | None = None,
    *,
    sigma: float | None = None,
    progress: Callable[[float], object] | None = None,
    measured: Callable[[int], Measurement] | None = None,
) -> tuple[int, Recipe]:
    """Choose a series' recipe on its most typical slice, and give that slice's index with it.

    `blur` is a kernel, or a text for `parse_kernel`. `sigma` and `progress` are as for `choose_recipe`.
    `measured` gives the `Measurement` of a slice under that blur, for a caller that keeps them.
    """

    def tuned(index: int) -> tuple[int, Recipe]:
        given = {"image": measured(index)} if measured else arrays_of(reader.read(index), as_blur(blur))
        return index, choose_recipe(**given, sigma=sigma, progress=progress)

    first = next(tunings := _on_typical_slices(reader, 3, tuned))
    # A drawn title page says nothing of the others' noise.
    return first if first[1].settings else next((each for each in tunings if each[1].settings), first)


def _on_typical_slices(reader: ScanReader, most: int, work: Callable[[int], Any]) -> Iterator[Any]:
    """What `work` makes of each of the `most` typical slices that it can use. It must be able to use one."""
    errors = []
    for index in (indices := typical_slices(reader)[:most]):
        try:
            yield work(index)
        except (ValueError, ArithmeticError) as error:
            errors.append(error)
    if len(errors) == len(indices):
        raise errors[0]


def given_sigma(recipe: Recipe) -> float | None:
    """The noise level that `recipe` assumes in every slice, or None if it measures each."""
    return None if recipe.adapts else recipe.sigma


def typical_slices(reader: ScanReader) -> list[int]:
    """Rank a few slices: those with content first, from the middle outwards, and the unreadable last."""
    count = len(reader)
    if count == 1:
        return [0]
    spread = [count * sixth // 6 for sixth in (3, 2, 4, 1, 5)]
    contrast: dict[int, float] = {}
    # The other slices are looked at only while those seen are blank or bad.
    for index in dict.fromkeys([*spread, *range(count)]):
        if index not in spread and max(contrast.values()) > 0:
            break
        try:
            content = reader.read(index).content()
            contrast[index] = float(content.std(dtype=np.float64)) if np.ptp(content) else 0.0
        except ScanError:
            contrast[index] = -1.0
    enough = max(0.0, *contrast.values()) / 2
    return sorted(contrast, key=lambda index: -min(contrast[index], enough))
