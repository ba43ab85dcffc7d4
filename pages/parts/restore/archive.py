"""A whole series restored into a zip, in memory and in the background, while its visitor looks around."""

import io
import math
import threading
import weakref
import zipfile
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

from eriwsta_core import Recipe, ScanReader
from eriwsta_core.series import Failure, restored_files
from pages.common.server.budget import MEGABYTE, Claim
from pages.common.server.pool import POOL, Urgency

from .request import Request

BYTES_A_PIXEL = {"png": 1, "dicom": 2, "tiff": 4, "npy": 4, "nifti": 8}  # A volume is gathered, then packed.


@dataclass(frozen=True)
class Order:
    """All that decides what a zip holds."""

    reader: ScanReader
    request: Request
    format: str
    window: tuple[float, float] | None


@dataclass
class Outcome:
    """What has come of an order so far. It is over once there is `content` or an `error`."""

    done: int = 0
    failures: list[str] = field(default_factory=list)
    content: bytes | None = field(default=None, repr=False)
    error: str = ""
    claim: Claim = field(default_factory=Claim)

    @property
    def is_over(self) -> bool:
        return self.content is not None or bool(self.error)


class Archive:
    """Starts work on `order`. The work stops when this is dropped, as it is with its visitor's session."""

    def __init__(self, order: Order, recipe: Recipe) -> None:
        self.order, self.outcome = order, Outcome()
        dropped = threading.Event()
        weakref.finalize(self, dropped.set)
        # Room for the whole is claimed first: a refusal is better now than after minutes of work.
        size = math.prod(order.reader.shape) * BYTES_A_PIXEL[order.format]
        try:
            self.outcome.claim.resize(size)
        except ValueError as full:
            self.outcome.error = f"{full} The zip needs about {math.ceil(size / MEGABYTE):,} MB."
        else:
            work = (order, recipe, self.outcome, dropped.is_set)
            threading.Thread(target=_make, args=work, name="eriwsta-series", daemon=True).start()


def _make(order: Order, recipe: Recipe, outcome: Outcome, is_dropped: Callable[[], bool]) -> None:
    try:
        content = _zipped(order, recipe, outcome, is_dropped)
    except Exception as error:
        outcome.claim.resize(0)
        outcome.error = str(error) or f"The series could not be restored: {type(error).__name__}."
    else:
        outcome.claim.resize(len(content))
        outcome.content = content


def _zipped(order: Order, recipe: Recipe, outcome: Outcome, is_dropped: Callable[[], bool]) -> bytes:
    def checkpoint(_: float) -> None:
        if is_dropped():
            raise CancelledError
        job.checkpoint()

    def progress(done: int, _: int) -> None:
        if is_dropped():
            raise CancelledError
        outcome.done = done

    buffer = io.BytesIO()
    with (
        POOL.job(Urgency.BATCH) as job,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, True, 1) as archive,
    ):
        for item in restored_files(
            order.reader,
            order.request.blur,
            recipe,
            format=order.format,
            window=order.window,
            executor=job,
            jobs=1,
            progress=progress,
            checkpoint=checkpoint,
        ):
            if isinstance(item, Failure):
                outcome.failures.append(item.message)
            else:
                outcome.claim.resize(max(outcome.claim.size, buffer.tell() + len(item[1]) + MEGABYTE))
                archive.writestr(*item)
        if outcome.failures:
            archive.writestr("failed.txt", "\n".join([*outcome.failures, ""]))
    return buffer.getvalue()
