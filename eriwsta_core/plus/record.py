"""A run's settings as JSON, and the way back from such a file to the same run."""

import json
import os
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import IO, Any

from numpy.typing import ArrayLike

from ..checks import Array, as_image, number, whole
from ..kernels import parse_kernel
from .noise import BINS
from .recipe import FRAMES, STRONGEST, Recipe, Setting

FORMAT, VERSION = "eriwsta-settings", 3
LARGEST_FILE = 8_000_000
# Far more than tuning ever chooses, but they bound the work that a file can ask of a shared server.
MOST_SETTINGS, MOST_ITERATIONS = 8, 200
RANGES: dict[str, tuple[float, ...]] = {
    "sigma": (),
    "strength": (0, STRONGEST),
    "grain": (0, 1),
    "undone": (1e-9, 1),
}
RANGES |= {"overstated": (), "scale": (1, 100), "level": (), "share": (0, 1)}
RANGES |= {"tau": (0, 1e3), "gamma": (1e-3, 1e15), "descent": (1, 1e3)}
#: The entries that versions 2 and 3 added. A file that lacks one has its default.
LATER = "grain", "adapts", "overstated", "scale", "remainder", "unmeasured", "saturated"


@dataclass(frozen=True, eq=False)
class SavedSettings:
    """What a settings file holds: the `blur`, as its name or its values, and the `recipe`.

    The strength, the grain and a given sigma are part of the recipe.
    """

    blur: str | Array
    recipe: Recipe

    def kernel(self, spacing: tuple[float, float] | None = None) -> Array | None:
        """The blur's kernel. A width in millimetres needs the scan's pixel `spacing`."""
        return parse_kernel(self.blur, spacing) if isinstance(self.blur, str) else self.blur


def settings_json(
    restoration: Any,
    *,
    blur: str | ArrayLike = "none",
    strength: float | None = None,
    sigma: float | None = None,
    grain: float | None = None,
    units: str = "",
) -> bytes:
    """Record what was asked for and what was chosen, as JSON. It names no file and no patient.

    Parameters
    ----------
    restoration : Restoration or Recipe
        What `restore` or `choose_recipe` returned.
    blur : str or array, optional
        The blur as `parse_kernel` spells it, or its kernel.
    strength, sigma, grain : float, optional
        As given to `restore`. By default, the recipe's.
    units : str, optional
        The units of the noise level and thresholds: `Scan.units`.
    """
    recipe = asdict(getattr(restoration, "recipe", restoration))
    # What a person may want to edit stands once, at the top.
    chosen = {name: recipe.pop(name, None) for name in ("strength", "grain")}
    asked = {"strength": strength, "grain": grain, "sigma": sigma}
    entries = {name: chosen.get(name) if value is None else value for name, value in asked.items()}
    record = {"format": FORMAT, "version": VERSION, "method": "ERIWSTA+", "blur": blur, **entries}
    record |= {"units": units, "recipe": recipe}
    return (json.dumps(record, indent=2, allow_nan=False, default=lambda x: x.tolist()) + "\n").encode()


def read_settings(source: str | os.PathLike[str] | bytes | IO[bytes]) -> SavedSettings:
    """Open what `settings_json` wrote, in any version so far, as UTF-8 or UTF-16, with or without a BOM.

    Raises
    ------
    ValueError
        If the file cannot be read, is damaged, or is from a later version.

    Examples
    --------
    >>> from eriwsta_core import degrade, restore, shepp_logan
    >>> image = degrade(shepp_logan(64), [[1]], sigma=0.02)
    >>> first = restore(image, grain=0.2)
    >>> saved = read_settings(settings_json(first))
    >>> bool((restore(image, saved.kernel(), recipe=saved.recipe).image == first.image).all())
    True
    """
    record = _parse(_read(source))
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f'This is not an ERIWSTA settings file: it lacks "format": "{FORMAT}".')
    version = record.get("version")
    if isinstance(version, int | float) and version > VERSION:
        raise ValueError(
            f"The settings file is version {version}, and this ERIWSTA reads up to version {VERSION}. "
            "Update ERIWSTA to open it."
        )
    try:
        blur, entries = record["blur"], record["recipe"]
        if whole("version", version, 1) == 1:
            recipe = _recipe(**entries)
        else:
            recipe = _recipe(**entries, strength=record["strength"], grain=record["grain"])
            if record["sigma"] is not None:
                recipe = replace(
                    recipe.for_noise(number("sigma", record["sigma"])), adapts=False, unmeasured=False
                )
        saved = SavedSettings(blur if isinstance(blur, str) else as_image(blur, "blur"), recipe)
        saved.kernel((1.0, 1.0))
    except KeyError as error:
        raise ValueError(f"The settings file is damaged: it lacks {error}.") from None
    except TypeError:
        raise ValueError("The settings file is damaged: its recipe has missing or unknown entries.") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"The settings file is damaged: {str(error)[:300]}.") from None
    return saved


def _read(source: str | os.PathLike[str] | bytes | IO[bytes]) -> bytes | str:
    if isinstance(source, bytes | bytearray):
        return source
    if not isinstance(source, str | os.PathLike):
        return source.read(LARGEST_FILE + 1)
    try:
        with Path(source).expanduser().open("rb") as file:
            return _read(file)
    except OSError as error:
        raise ValueError(
            f"The settings file {os.fspath(source)!r} cannot be read: {error.strerror}."
        ) from None


def _parse(data: bytes | str) -> object:
    if len(data) > LARGEST_FILE:
        raise ValueError(f"This is not an ERIWSTA settings file: it is over {LARGEST_FILE / 1e6:g} MB.")
    try:
        return json.loads(data)  # It tells UTF-8, -16 and -32 apart by itself.
    except json.JSONDecodeError as error:
        where = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        raise ValueError(f"The settings file is damaged, or is not JSON: {where}.") from None
    except (ValueError, RecursionError):
        raise ValueError("The settings file is damaged: it is not JSON in UTF-8 or UTF-16.") from None


def _recipe(settings: list[dict[str, Any]], **entries: Any) -> Recipe:
    whole("the number of settings", len(settings), 0, MOST_SETTINGS)
    runs = tuple(Setting(**_checked(each, Setting)) for each in settings)
    if runs and abs(sum(each.share for each in runs) - 1) > 1e-6:
        raise ValueError("the shares of the settings must add up to 1")
    recipe = Recipe(settings=runs, **_checked(entries, Recipe))
    if (recipe.remainder is None) != (recipe.scale in (None, (1, 1))):
        raise ValueError("a scale above 1 and a remainder must come together")
    return recipe


def _checked(entries: dict[str, Any], kind: type) -> dict[str, Any]:
    if {each.name for each in fields(kind)} - {"settings", *LATER} - set(entries):
        raise TypeError("missing entries")
    return {name: _entry(name, value) for name, value in entries.items()}


def _entry(name: str, value: Any) -> Any:
    """One field of a recipe or a setting, checked."""
    if value is None and name in ("gamma", "overstated", "scale", "remainder"):
        return None
    if name in ("spectrum", "remainder"):
        power = as_image(value, name, (BINS, BINS))
        if power.min() < 0 or not (1e-3 if name == "spectrum" else 1e-7) < power.max() < 1e6:
            raise ValueError(f"{name} must be powers that average about 1")
        return tuple(map(tuple, power.tolist()))
    if name in ("deblurs", "adapts", "unmeasured", "saturated") and not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false")
    if name == "frame" and whole(name, value) not in FRAMES:
        raise ValueError(f"frame must be one of {', '.join(map(str, FRAMES))}, got {value}")
    if name in ("overstated", "scale"):
        first, second = (number(name, each, *RANGES[name]) for each in value)
        return first, second
    if name == "iterations":
        return whole(name, value, 1, MOST_ITERATIONS)
    return number(name, value, *RANGES[name]) if name in RANGES else value
