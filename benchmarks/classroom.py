"""A class on one small server: `python -m benchmarks.classroom [--students 100 --one-seed] [--cores 1]`.

The students open Compare at once on a cold server. Each has a seed of their own, so that nothing is shared
through the cache, unless they keep the default. Each then moves σ, which recomputes all five methods, every
10 s or so. A third of the moves are drags, which ask for previews for a second or two before the release.
Meanwhile one more visitor runs full sweeps, and another restores 512² uploads. Afterwards the pictures of
every answer and every preview are checked against the library.
"""

import argparse
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np

from eriwsta_core import box_kernel, ct_sample, degrade, sample_truth, solve, to_dicom, tuned_methods
from pages.common.display.panels import grey
from pages.common.settings.fields import FIELDS
from pages.common.settings.values import WINDOWS

from .peer import pylops_ista_seconds
from .server import STREAMLIT, megabytes, serve
from .visitor import Answer, same_picture, visitor

PAUSE = 10
Move = tuple[int, float, Answer]  # The seed, σ, and what came back.


def paced(end: float, chance: random.Random) -> Iterator[int]:
    """Count off turns about `PAUSE` seconds apart until `end`, however long each takes."""
    due, turn = time.monotonic() + chance.uniform(0, PAUSE), 0
    while due < end:
        time.sleep(max(0, due - time.monotonic()))
        yield turn
        due, turn = max(due + PAUSE * chance.uniform(0.7, 1.3), time.monotonic()), turn + 1


def student(url: str, number: int, seed: int, seconds: float) -> tuple[list[Move], list[Move]]:
    """A student's answers, and the previews that they were sent."""
    chance, stops = random.Random(number), FIELDS["sigma"].stops
    with visitor(url) as me:
        moves, previews = [(seed, 0.01, me.open("", f"seed={seed}"))], []
        for _ in paced(time.monotonic() + seconds, chance):
            start = stops.index(moves[-1][1])
            end = chance.choice([at for at in range(len(stops)) if at != start])
            if chance.random() < 1 / 3:
                passed = stops[start + 1 : end + 1] if end > start else stops[end:start][::-1]
                seen, answer = me.drag("sigma", passed, chance.uniform(1, 2))
                previews += [(seed, float(each.labels["ISTA"].split()[-1]), each) for each in seen]
            else:
                answer = me.move("sigma", stops[end])
            moves.append((seed, stops[end], answer))
    return moves, previews


def sweeper(url: str, seconds: float) -> list[Answer]:
    with visitor(url) as me:
        turns = paced(time.monotonic() + seconds, random.Random(0))
        return [me.open("parameters", f"seed={1000 + turn}") for turn in turns]


def restorer(url: str, seconds: float) -> list[Answer]:
    head = ct_sample("head")
    files = [to_dicom(np.rot90(head, turn)) for turn in range(4)]
    with visitor(url) as me:
        me.open("restore")
        turns = paced(time.monotonic() + seconds, random.Random(1))
        return [me.upload("Your scan", f"slice{turn}.dcm", files[turn % 4]) for turn in turns]


@cache
def right_pictures(seed: int, sigma: float) -> dict[str, bytes]:
    truth, scale = sample_truth("phantom").astype(np.float32), grey(WINDOWS["phantom"])
    observed = degrade(truth, box_kernel(5), sigma, seed)
    images = {
        m.name: solve(observed, box_kernel(5), m, history=False).image for m in tuned_methods(sigma=sigma)
    }
    return {name: scale.png(image) for name, image in {"Observed": observed, **images}.items()}


def is_own(seed: int, sigma: float, answer: Answer) -> bool:
    return all(same_picture(answer.pictures[name], png) for name, png in right_pictures(seed, sigma).items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2, help="pin the server to this many (needs taskset)")
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--one-seed", action="store_true", help="all keep the default, as a real class does")
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()
    peer = pylops_ista_seconds()

    pinned = ("taskset", "--cpu-list", f"0-{options.cores - 1}", *STREAMLIT)
    with (
        tempfile.TemporaryDirectory() as empty,
        serve(pinned, {"NUMBA_CACHE_DIR": empty}) as server,
        ThreadPoolExecutor(options.students + 2) as threads,
    ):
        students = [
            threads.submit(student, server.url, n, 0 if options.one_seed else n + 1, options.seconds)
            for n in range(options.students)
        ]
        long_jobs = [threads.submit(job, server.url, options.seconds) for job in (sweeper, restorer)]
        everyone: list = [*students, *long_jobs]
        memory = []
        while wait(everyone, 0.25).not_done:
            memory.append(megabytes(server.pid))
        with visitor(server.url) as late:
            late.open("", "seed=5000")
            afterwards = late.move("sigma", 0.02).seconds
        log = server.log()

    visits, (sweeps, restorations) = [s.result()[0] for s in students], (job.result() for job in long_jobs)
    previews = [move for s in students for move in s.result()[1]]
    moves = [*(move for visit in visits for move in visit), *previews]
    waits = [answer.seconds for visit in visits for *_, answer in visit[1:]]
    errors = sum(len(a.errors) for a in [*(move[2] for move in moves), *sweeps, *restorations])
    errors += log.count("Traceback") + sum("The lowest MAE" not in answer.text for answer in sweeps)
    errors += sum("Removed noise" not in answer.text for answer in restorations)
    with ThreadPoolExecutor() as threads:
        wrong = sum(not own for own in threads.map(lambda move: is_own(*move), moves))

    median, slow, slowest = np.quantile(waits, (0.5, 0.95, 1))
    print(f"{options.students} students, {options.cores} cores, {len(waits)} moves, {len(previews)} previews")
    print(f"Errors: {errors}. Answers that were not the visitor's own: {wrong}")
    print(f"Answer: median {median:.2f} s, 95th percentile {slow:.2f} s, slowest {slowest:.2f} s")
    print(f"  The 95th percentile is {slow / peer:.1f} PyLops runs of {peer:.2f} s")
    in_turn = [a.seconds for a in sorted((m[2] for v in visits for m in v[1:]), key=lambda a: a.asked)]
    print(
        "  In each sixth of the moves:", *(f"{np.quantile(p, 0.95):.2f}" for p in np.array_split(in_turn, 6))
    )
    print(f"An answer once the class has left: {afterwards:.2f} s")
    print(f"All opening a cold server at once: slowest {max(visit[0][2].seconds for visit in visits):.1f} s")
    for name, answers in (("sweeps", sweeps), ("restorations", restorations)):
        print(f"{len(answers)} {name}: median {np.median([answer.seconds for answer in answers]):.1f} s")
    print("Peak memory in each sixth of the run, MB:", *(f"{p.max():.0f}" for p in np.array_split(memory, 6)))
    print(f"Largest Compare view: {max(answer.size for *_, answer in moves) / 1e6:.2f} MB")
    return 1 if errors or wrong else 0


if __name__ == "__main__":
    sys.exit(main())
