"""Timing one visitor's run on a server that is busy with others'."""

import time
from collections.abc import Callable

Clock = Callable[[], float]


def finest(processor: Clock, wall: Clock) -> Clock:
    """The processor's clock, which others' work does not advance, unless it is too coarse for a run.

    On Windows it ticks every 15.6 ms, about a whole run, yet claims to be far finer. So watch it tick.
    """
    ticks = []
    for _ in range(3):
        begun = processor()
        while (now := processor()) == begun:
            pass
        ticks.append(now - begun)
    return processor if min(ticks) < 5e-4 else wall


CLOCK = finest(time.thread_time, time.perf_counter)
#: What the times are, in words.
MEASURE = "processor time" if CLOCK is time.thread_time else "elapsed time, which grows on a busy machine"


class Stopwatch:
    """This thread's time, less what it spends on other visitors' tasks at a checkpoint."""

    def __init__(self) -> None:
        self._begun = CLOCK()

    def apart(self, checkpoint: Callable[..., None], *arguments: object) -> None:
        paused = CLOCK()
        checkpoint(*arguments)
        self._begun += CLOCK() - paused

    def read(self) -> float:
        return CLOCK() - self._begun
