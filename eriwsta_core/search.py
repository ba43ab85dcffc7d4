"""Where `tune` looks. A point is the logarithms of a method's parameters, with β first."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from .checks import Array


def proposals(spans: Array, budget: int, error: Callable[[Array], float]) -> Iterator[Array]:
    """Batches of points to try, starting within `spans`. `error` must know each batch before the next.

    The error's valleys are narrow in β, so a plain grid can rank them wrongly. Over half of `budget`
    therefore goes to finding the best β along each of several lines. The rest goes to the neighbours of the
    best point, at a distance that halves whenever none is better by half a percent.
    """
    others = len(spans) - 1
    counts = np.array([4] + [max(2, int((budget / 13) ** (1 / max(others, 1))))] * others)
    betas, *rest = (np.linspace(low, high, n) for (low, high), n in zip(spans, counts, strict=True))
    gaps = np.ptp(spans, axis=1) / (counts - 1)
    along = np.outer((0, -1, 1), np.eye(len(spans))[0]) * gaps

    lines = [np.array([(beta, *at) for beta in betas]) for at in itertools.product(*rest)]
    for halving in (1, 2, 3):
        yield np.concatenate(lines)
        lines = [min(line, key=error) + along / 2**halving for line in lines]

    best = min((line[0] for line in lines), key=error)
    around = np.array(list(itertools.product((0, -1, 1), repeat=len(spans)))) * gaps / ([6] + [2] * others)
    halvings = 0
    while halvings < 12:
        yield (batch := best + around / 2**halvings)
        record, best = error(best), min(batch, key=error)
        halvings += error(best) >= 0.995 * record
