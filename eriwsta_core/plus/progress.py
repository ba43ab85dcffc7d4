"""Progress as a callback that takes the fraction done, and a way to hand part of it to a step."""

from collections.abc import Callable, Iterator, Sequence

Progress = Callable[[float], object]


def silent(fraction: float) -> None:
    """The callback for when nobody is watching."""


def checked(progress: Progress | None) -> Progress:
    """The caller's callback, or a silent one."""
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of the fraction done, or None, got {progress!r}")
    return silent if progress is None else progress


def split(progress: Progress, costs: Sequence[float]) -> Iterator[Progress]:
    """One callback for each of several steps in turn. Each maps 0 to 1 onto its step's part of the whole."""
    total, done = sum(costs), 0.0
    for cost in costs:
        progress(done / total)
        yield _part(progress, done, cost, total)
        done += cost


def _part(progress: Progress, done: float, cost: float, total: float) -> Progress:
    return lambda fraction: progress(min((done + fraction * cost) / total, 1.0))
