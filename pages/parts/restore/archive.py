"""A whole series restored into a zip, in memory and in the background, while its visitor looks around."""

import io
import threading
import weakref
import zipfile
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from eriwsta_core import Recipe, ScanReader
from eriwsta_core.series import Failure, default_format, restored_files
from pages.common.server.budget import Claim, in_turn
from pages.common.server.memory import trim
from pages.common.server.pool import POOL, Job, Urgency

from .request import Request

BYTES_A_PIXEL = {"png": 1, "dicom": 2, "tiff": 4, "npy": 4, "nifti": 4}


def zip_bytes(reader: ScanReader, format: str = "") -> int:
    """The most that a series' zip takes, with its headers: by default, in the format first offered."""
    each = reader.shape[1] * reader.shape[2] * BYTES_A_PIXEL[format or default_format(reader)] + 4096
    return len(reader) * each if len(reader) > 1 else 0


class Order(NamedTuple):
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
    notices: list[str] = field(default_factory=list)
    content: bytes | None = field(default=None, repr=False)
    error: str = ""
    claim: Claim = field(default_factory=Claim)

    @property
    def is_over(self) -> bool:
        return self.content is not None or bool(self.error)


class Archive:
    """Starts work on `order`. The work stops when this is dropped, as it is with its visitor's session."""

    def __init__(self, order: Order, recipe: Recipe) -> None:
        self.order, self.outcome, job = order, Outcome(), _SeriesJob(order.reader)
        weakref.finalize(self, job.unwanted.set)
        work = (order, recipe, self.outcome, job)
        threading.Thread(target=_make, args=work, name="eriwsta-series", daemon=True).start()


class _SeriesJob(Job):
    """Its slices take turns with other large ones, and stop once they are `unwanted`."""

    def __init__(self, reader: ScanReader) -> None:
        super().__init__(POOL, Urgency.BATCH)
        self._reader, self.unwanted = reader, threading.Event()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(in_turn, self._reader, self.checkpoint, partial(fn, *args, **kwargs))

    def checkpoint(self, *_: object) -> None:
        if self.unwanted.is_set():
            raise CancelledError
        super().checkpoint()


def _make(order: Order, recipe: Recipe, outcome: Outcome, job: Job) -> None:
    def progress(done: int, _: int) -> None:
        outcome.done = done
        outcome.claim.resize(max(outcome.claim.size, buffer.tell() - reserved))

    reader, buffer, reserved = order.reader, io.BytesIO(), zip_bytes(order.reader)  # The upload claimed that.
    try:
        # A refusal is better now than after minutes of work.
        outcome.claim.resize(max(0, zip_bytes(reader, order.format) - reserved))
        with job, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
            failures = restored_files(
                reader,
                order.request.blur,
                recipe,
                format=order.format,
                window=order.window,
                executor=job,
                jobs=1,
                progress=progress,
                checkpoint=job.checkpoint,
                notify=outcome.notices.append,
                into=archive,
            )
            outcome.failures = [each.message for each in failures if isinstance(each, Failure)]
            if outcome.failures:
                archive.writestr("failed.txt", "\n".join([*outcome.failures, ""]))
        outcome.claim.resize(max(0, buffer.tell() - reserved))
        trim()  # Sending the zip will copy it.
        outcome.content = buffer.getvalue()
    except Exception as error:
        outcome.claim.resize(0)
        outcome.error = str(error) or f"The series could not be restored: {type(error).__name__}."
