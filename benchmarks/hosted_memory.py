"""Whether the app and a full upload budget fit Community Cloud: `python -m benchmarks.hosted_memory`.

A server with the public limits compiles everything from cold. Thirty visitors fill its shared cache, and
stay. Then the budget is filled in each of the ways that cost most. Memory is the resident memory of the
server and of its decoding process together, sampled twenty times a second.
"""

import contextlib
import io
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from threading import Event, Thread

import numpy as np
from scipy.io import savemat

from eriwsta_core import ct_sample, to_dicom
from eriwsta_core.scans import new_uid
from pages.common.server.budget import HOSTED_TOTAL, HOSTED_UPLOAD, MEGABYTE

from .server import STREAMLIT, Server, chromium, megabytes, serve
from .visitor import visitor

PROMISED = 690
PUBLIC = {"ERIWSTA_MAX_MEGABYTES": f"{HOSTED_UPLOAD}", "ERIWSTA_MAX_PIXELS": f"{1024**2}"}
PAGES = [
    *((page, "") for page in ("", "how_it_works", "parameters", "paper", "restore")),
    ("", "problem=views"),
    ("", "plus=true&wiener=true&wavelet=db4&blur=gaussian"),
]


def heads(count: int, zoom: int = 1) -> Iterator[np.ndarray]:
    head, chance = np.kron(ct_sample("head").clip(-1000), np.ones((zoom, zoom))), np.random.default_rng(0)
    return (chance.normal(head, 20).round() for _ in range(count))


def dicom_series(path: Path) -> Path:
    """The largest that a browser will upload: its megabyte is a million bytes."""
    uid = new_uid()
    with zipfile.ZipFile(path, "w") as archive:
        for index, head in enumerate(heads(HOSTED_UPLOAD * 10**6 // (2 * 512**2 + 4096))):
            archive.writestr(f"{index}.dcm", to_dicom(head, series_uid=uid))
    return path


def matlab_volume(path: Path) -> Path:
    """About the largest that the budget has room for, in a format that is decoded whole."""
    count = (HOSTED_TOTAL - 14) * MEGABYTE // (20 * 512**2)
    savemat(path, {"volume": np.stack([*heads(count)], axis=-1)})
    return path


def restore_all(server: Server, path: Path) -> str:
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(1_800_000)
        page.goto(f"{server.url}/restore")
        page.locator("input[type=file]").first.set_input_files(path)
        page.get_by_text("In use:").or_(refusal := page.get_by_test_id("stAlertContentError")).wait_for()
        assert not refusal.all_inner_texts()
        page.get_by_role("button", name="Restore all").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Series (ZIP").click()
        names = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()
    return f"{len(names) - 1} slices restored and downloaded"


def crowd(server: Server, count: int, zoom: int) -> str:
    """Many visitors upload a slice each, at once, and stay until all have their answer."""
    files = [to_dicom(head) for head in heads(count, zoom)]
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(count) as threads:
        people = [stack.enter_context(visitor(server.url)) for _ in files]
        for person in people:
            person.open("restore")
        answers = list(threads.map(lambda me, file: me.upload("Your scan", "a.dcm", file), people, files))
    assert all("is full" in error for answer in answers for error in answer.errors)
    return f"{sum(not answer.errors for answer in answers)} restored, and the rest told that it is full"


def peak_during(server: Server, name: str, work: Callable[[], object]) -> float:
    samples, over = [], Event()

    def watch() -> None:
        while not over.wait(0.05):
            samples.append(megabytes(server.pid))

    Thread(target=watch, daemon=True).start()
    outcome = work()
    over.set()
    print(f"{name}: from {samples[0]:.0f} to a peak of {max(samples):.0f} MB.", outcome or "", flush=True)
    return max(samples)


def main() -> int:
    command = (*STREAMLIT, "--server.disconnectedSessionTTL=1")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(serve(command, PUBLIC | {"NUMBA_CACHE_DIR": str(folder)}))

        def fill() -> None:
            for page, query in [*PAGES, *(("", f"seed={seed}") for seed in range(1, 31))]:
                assert not stack.enter_context(visitor(server.url)).open(page, query).errors

        peaks = [peak_during(server, "Every page, and thirty visitors", fill)]
        for name, work in {
            "Four slices of 1024² at once": partial(crowd, server, 4, 2),
            "The largest MATLAB volume": partial(restore_all, server, matlab_volume(folder / "volume.mat")),
            "Twelve slices of 512² at once": partial(crowd, server, 12, 1),
            "The largest DICOM series": partial(restore_all, server, dicom_series(folder / "series.zip")),
        }.items():
            time.sleep(35)  # Until the last visitors' uploads are freed.
            peaks.append(peak_during(server, name, work))
    print(f"At most {max(peaks):.0f} MB, of the {PROMISED} MB that Community Cloud promises")
    return int(max(peaks) > PROMISED)


if __name__ == "__main__":
    sys.exit(main())
