"""A class of thirty on one small server: `python -m benchmarks.classroom [--cores 1]`.

Thirty visitors open Compare at once on a cold server, each with a seed of their own so that nothing is
shared through the cache. Each then moves σ, which recomputes all five methods, every 10 s or so. Meanwhile
one more visitor runs full sweeps, and another restores 512² uploads. Afterwards every answer's pictures are
checked against the library.
"""

import argparse
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from eriwsta_core import box_kernel, ct_sample, degrade, sample_truth, solve, to_dicom, tuned_methods
from pages.common.display.panels import grey
from pages.common.settings.values import WINDOWS

from .peer import pylops_ista_seconds
from .server import STREAMLIT, megabytes, serve
from .visitor import Answer, visitor

PAUSE = 10
Move = tuple[int, float, Answer]  # The seed, σ, and what came back.


def paced(end: float, chance: random.Random) -> Iterator[int]:
    """Count off turns about `PAUSE` seconds apart until `end`, however long each takes."""
    due, turn = time.monotonic() + chance.uniform(0, PAUSE), 0
    while due < end:
        time.sleep(max(0, due - time.monotonic()))
        yield turn
        due, turn = max(due + PAUSE * chance.uniform(0.7, 1.3), time.monotonic()), turn + 1


def student(url: str, seed: int, seconds: float) -> list[Move]:
    chance = random.Random(seed)
    with visitor(url) as me:
        moves = [(seed, 0.01, me.open("", f"seed={seed}"))]
        sigmas = [option for option in me.widgets["Noise σ"].options if float(option) != 0.01]
        chance.shuffle(sigmas)
        for turn in paced(time.monotonic() + seconds, chance):
            sigma = sigmas[turn % len(sigmas)]
            moves.append((seed, float(sigma), me.slide("Noise σ", sigma)))
    return moves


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


def is_own(seed: int, sigma: float, answer: Answer) -> bool:
    truth, scale = sample_truth("phantom").astype(np.float32), grey(WINDOWS["phantom"])
    observed = degrade(truth, box_kernel(5), sigma, seed)
    images = {
        m.name: solve(observed, box_kernel(5), m, history=False).image for m in tuned_methods(sigma=sigma)
    }
    return all(
        answer.pictures.get(name) == scale.png(i) for name, i in {"Observed": observed, **images}.items()
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2, help="pin the server to this many (needs taskset)")
    parser.add_argument("--students", type=int, default=30)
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
            threads.submit(student, server.url, n + 1, options.seconds) for n in range(options.students)
        ]
        long_jobs = [threads.submit(job, server.url, options.seconds) for job in (sweeper, restorer)]
        everyone: list = [*students, *long_jobs]
        memory = []
        while wait(everyone, 0.1).not_done:
            memory.append(megabytes(server.pid))
        log = server.log()

    visits, (sweeps, restorations) = [s.result() for s in students], (job.result() for job in long_jobs)
    moves = [move for visit in visits for move in visit]
    waits = [answer.seconds for visit in visits for *_, answer in visit[1:]]
    errors = sum(len(a.errors) for a in [*(move[2] for move in moves), *sweeps, *restorations])
    errors += log.count("Traceback") + sum("The lowest MAE" not in answer.text for answer in sweeps)
    errors += sum("After" not in answer.pictures for answer in restorations)
    with ThreadPoolExecutor() as threads:
        wrong = sum(not own for own in threads.map(lambda move: is_own(*move), moves))

    median, slow, slowest = np.quantile(waits, (0.5, 0.95, 1))
    print(f"{options.students} students, {options.cores} core(s), {len(waits)} slider moves")
    print(f"Errors: {errors}. Answers that were not the visitor's own: {wrong}")
    print(f"Answer: median {median:.2f} s, 95th percentile {slow:.2f} s, slowest {slowest:.2f} s")
    print(f"  The 95th percentile is {slow / peer:.1f} PyLops runs of {peer:.2f} s")
    print(f"All opening a cold server at once: slowest {max(visit[0][2].seconds for visit in visits):.1f} s")
    for name, answers in (("sweeps", sweeps), ("restorations", restorations)):
        print(f"{len(answers)} {name}: median {np.median([answer.seconds for answer in answers]):.1f} s")
    print("Peak memory in each sixth of the run, MB:", *(f"{p.max():.0f}" for p in np.array_split(memory, 6)))
    print(f"Largest Compare view: {max(answer.size for *_, answer in moves) / 1e6:.2f} MB")
    return 1 if errors or wrong else 0


if __name__ == "__main__":
    sys.exit(main())
