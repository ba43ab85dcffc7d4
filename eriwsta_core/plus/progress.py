"""Turn work done into the fraction that a caller's `progress` wants, so that the mathematics need not."""

from collections.abc import Callable

Progress = Callable[[float], object]
#: Called often during long work. It may raise, to cancel.
Pulse = Callable[[], object]


def nothing() -> None:
    """The pulse for when nobody is watching."""


class Meter:
    """Progress through stages, each with an estimate of its work. It never goes back, nor beyond a stage."""

    def __init__(self, progress: Progress | None = None) -> None:
        if progress is not None and not callable(progress):
            raise ValueError(f"progress must be a function of the fraction done, or None, got {progress!r}")
        self._progress, self._done, self._end, self._rate = progress, 0.0, 0.0, 0.0

    def stage(self, until: float, work: float = 0.0) -> None:
        """End the last stage, and begin one that reaches the fraction `until` after so much `work`."""
        self._done, self._end, self._rate = self._end, until, (until - self._end) / (work or 1)
        self.pulse()

    def add(self, work: float) -> None:
        self._done = min(self._done + work * self._rate, self._end)
        self.pulse()

    def pulse(self) -> None:
        if self._progress:
            self._progress(self._done)

    def finish(self) -> None:
        self._done = 1.0
        self.pulse()
