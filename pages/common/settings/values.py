"""The frozen settings of a view, and their form in a URL."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from eriwsta_core import (
    Method,
    degrade,
    few_views,
    paper_methods,
    parse_kernel,
    reduce_to,
    sample_truth,
    tuned_methods,
    tuned_view_methods,
    views_truth,
)
from eriwsta_core.checks import Array
from eriwsta_core.presets import column_methods
from eriwsta_core.projector import FINER
from pages.common.display.style import EXTRAS

from .fields import FIELDS, LARGEST_FROM_VIEWS, PARAMETERS, PRINTED_PRESETS, VIEW, parameter_key

#: The grey window that each image opens with, chosen to show its soft tissue.
WINDOWS = {"phantom": (0.0, 0.5), "head": (0.15, 0.65), "spine": (0.2, 0.8), "upload": (0.0, 1.0)}


@dataclass(frozen=True)
class Upload:
    """A visitor's own slice, or a built-in one, scaled to [0, 1]. Two are equal when their digests are."""

    digest: str
    pixels: Array = field(compare=False, repr=False)
    truths: dict[tuple[str, int], Array] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Experiment:
    """Everything but the method that decides a result."""

    image: str = "phantom"
    sigma: float = 1e-2
    iterations: int = 100
    blur: str = "box"
    box: int = 5
    gaussian: float = 1.2
    disc: float = 2.5
    motion: int = 9
    angle: int = 0
    size: int = 256
    seed: int = 0
    start: str = "observed"
    wavelet: str = "haar"
    levels: int = 2
    accelerate: bool = False
    upload: Upload | None = None
    problem: str = "blur"
    views: int = 32
    arc: int = 180
    noise: float = 1e-3

    @property
    def truth(self) -> Array:
        source, key = self._source, (self.problem, self.size)
        if key not in source.truths:
            side = min(self.size, max(source.pixels.shape))
            source.truths[key] = (views_truth if self.problem == "views" else reduce_to)(source.pixels, side)
        return source.truths[key]

    @property
    def _source(self) -> Upload:
        return self.upload or _built_in(self.image, self.size * (FINER if self.problem == "views" else 1))

    def observation(self) -> tuple[Array, Any]:
        """What is measured, and the kernel or projector that made it: the first two arguments of `solve`."""
        if self.problem == "blur":
            return degrade(self.truth, self.kernel, self.sigma, self.seed), self.kernel
        source = self._source.pixels
        return few_views(source, max(self.truth.shape), self.views, self.arc, self.noise, self.seed)[:2]

    @property
    def blur_text(self) -> str:
        """The blur as `parse_kernel` takes it."""
        return f"{self.blur}:{getattr(self, self.blur):g}" + (
            f":{self.angle}" if self.blur == "motion" else ""
        )

    @property
    def kernel(self) -> Any:
        return parse_kernel(self.blur_text)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of `solve`."""
        return {
            name: getattr(self, name) for name in ("iterations", "start", "wavelet", "levels", "accelerate")
        }

    @property
    def subject(self) -> tuple[Any, ...]:
        """What is being restored. Errors can be compared only where this is the same."""
        return self.problem, self.image, self.size, self.upload

    @property
    def tuned_on(self) -> str:
        """The built-in image whose stored search the Tuned preset uses."""
        return "head" if self.upload else self.image


#: What each problem opens with. With few views, momentum is what makes 100 iterations enough.
OPENINGS = {"blur": Experiment(), "views": Experiment(problem="views", size=128, accelerate=True)}
OPENING_VIEW = {key: control.value for key, control in VIEW.items()}


@dataclass(frozen=True)
class Settings:
    """`preset` names the values that `methods` follow, or is None once a parameter has been set."""

    experiment: Experiment
    preset: str | None
    methods: tuple[Method, ...]
    view: Mapping[str, Any] = field(hash=False)

    @classmethod
    def default(cls) -> "Settings":
        return cls(Experiment(), "tuned", preset_methods("tuned", Experiment()), OPENING_VIEW)

    @classmethod
    def from_query(cls, query: Mapping[str, str], upload: Upload | None = None) -> "Settings":
        """Settings from a URL's query. What is missing, unknown or out of range keeps its default."""
        parsed = {key: FIELDS[key].read(text.strip()) for key, text in query.items() if key in FIELDS}
        return cls.default().changed(
            {key: value for key, value in parsed.items() if value is not None}, upload
        )

    def to_query(self) -> dict[str, str]:
        """The URL's query: the preset or else every parameter, and whatever differs from its default."""
        query = {"preset": self.preset} if self.preset else {key: self[key] for key in PARAMETERS}
        usual = replace(OPENINGS[self.experiment.problem], problem=Experiment.problem)
        query |= _differences({**vars(self.experiment), **self.view}, vars(usual) | OPENING_VIEW)
        return {key: _text(value) for key, value in query.items() if key in FIELDS}

    def changed(self, values: Mapping[str, Any], upload: Upload | None = None) -> "Settings":
        """These settings with `values`, by field key. `upload` is the visitor's own slice, if any."""
        experiment = _changed(self.experiment, {k: values[k] for k in values.keys() & vars(self.experiment)})
        if experiment.image == "upload" and not upload:
            experiment = replace(experiment, image=Experiment.image)
        experiment = replace(experiment, upload=upload if experiment.image == "upload" else None)

        view = dict(self.view)
        if experiment.subject != self.experiment.subject:
            view.update(row=None, column=None)
        if experiment.image != self.experiment.image:
            view.update(window=())

        preset = values.get("preset", self.preset)
        if (experiment.problem == "views" and preset in PRINTED_PRESETS) or (
            experiment.problem != self.experiment.problem and not preset
        ):
            preset = "tuned"  # Neither the paper's values nor the visitor's suit another problem.
        methods = preset_methods(preset, experiment) if preset else self.methods
        for key in values.keys() & PARAMETERS.keys():
            owner, name = PARAMETERS[key]
            preset = None
            methods = tuple(replace(m, **{name: values[key]}) if m.name == owner else m for m in methods)
        return Settings(experiment, preset, methods, {key: values.get(key, view[key]) for key in view})

    def __getitem__(self, key: str) -> Any:
        """The value of a field, with the image's own default filled in."""
        if key in PARAMETERS:
            owner, name = PARAMETERS[key]
            return getattr(self.method(owner), name)
        if key == "window":
            return self.view[key] or WINDOWS[self.experiment.image]
        if key in ("row", "column"):
            at, side = self.view[key], self.experiment.truth.shape[key == "column"]
            return side // 2 if at is None or at >= side else at
        return self.view[key] if key in VIEW else getattr(self if key == "preset" else self.experiment, key)

    @property
    def extras(self) -> list[str]:
        """The names of the methods from outside the paper that are switched on. They only undo blur."""
        return [name for key, name in EXTRAS.items() if self[key] and self["problem"] == "blur"]

    def method(self, name: str) -> Method:
        return next(method for method in self.methods if method.name == name)


def parameter_values(*methods: Method) -> dict[str, float]:
    """The parameters of `methods`, by field key."""
    return {parameter_key(m.name, f.name): getattr(m, f.name) for m in methods for f in fields(m)}


def preset_methods(preset: str, experiment: Experiment) -> tuple[Method, ...]:
    """A preset's methods. One that the paper does not list keeps its tuned values under them all."""
    pixels = experiment.truth.size
    if experiment.problem == "views":
        return tuned_view_methods(experiment.tuned_on, experiment.views, experiment.noise, pixels)
    tuned = tuned_methods(experiment.tuned_on, experiment.sigma, pixels)
    readings = {
        "paper": paper_methods(experiment.sigma, pixels),
        "columns": column_methods(experiment.sigma, experiment.truth.shape),
    }
    printed = {method.name: method for method in readings.get(preset, ())}
    return tuple(printed.get(method.name, method) for method in tuned)


def _changed(experiment: Experiment, values: Mapping[str, Any]) -> Experiment:
    """`experiment` with `values`. Another problem brings its own defaults for whatever was not set."""
    own = _differences(vars(experiment), vars(OPENINGS[experiment.problem]))
    new = replace(OPENINGS[values.get("problem", experiment.problem)], **{**own, **values})
    return replace(new, size=min(new.size, LARGEST_FROM_VIEWS)) if new.problem == "views" else new


def _differences(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value != defaults[name]}


@lru_cache(maxsize=8)
def _built_in(image: str, size: int) -> Upload:
    return Upload(image, sample_truth(image, size).astype(np.float32))


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return str(value).lower().removesuffix(".0").replace("e+", "e")
