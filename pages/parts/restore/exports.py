"""Taking the result away: this slice, the whole series, and the command that does the same."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from eriwsta_core.scans.model import counted
from eriwsta_core.scans.writing import outputs, stacks
from eriwsta_core.series import default_format
from eriwsta_core.series.slices import Job
from pages.common.server.waiting import plain
from pages.common.widgets import menu

from . import command
from .account import show_notices
from .archive import Archive, Order
from .request import Request, Source
from .results import Result

FORMATS = {"dicom": "DICOM", "nifti": "NIfTI", "tiff": "Float TIFF", "npy": "NPY", "png": "PNG"}
MOST_FAILURES_SHOWN = 3
ZIP = "application/zip"  # Or the server would compress it again, in memory.


def slice_files(source: Source, request: Request, result: Result | None, window: tuple[float, float]) -> None:
    """A button for each format. They wait for the `result`, so that none gives the slice before this one."""
    job = result and Job(source.reader, request.blur, result.recipe, window=window, turns=True)
    with st.container(horizontal=True):
        for format, label in FORMATS.items():
            encode = job and partial(replace(job, plan=outputs.Plan(format, 1)).encode, scan=source.read())
            content = partial(encode, result.restoration.image) if encode and result else None
            _offer(label, f"restored{outputs.FORMATS[format][0]}", content)
        _offer("Settings (JSON)", "restored-settings.json", job.settings if job else None)
    st.caption(
        "The PNG has 8 bits, and is windowed and turned as shown. The others keep the scan's values and its "
        "order of pixels. The DICOM keeps its source's patient and study tags."
    )


def whole_series(source: Source, request: Request, result: Result | None, window: tuple[float, float]) -> str:
    """Offer to restore every slice, and return the format that is chosen for them."""
    session, reader = st.session_state, source.reader
    with st.container(horizontal=True, vertical_alignment="bottom"):
        format = menu("Format", FORMATS, default_format(reader), "restore_format", width=170)
        order = Order(reader, request, format, window if format == "png" else None)
        archive = session.get("restore_zip")
        is_current = bool(archive and archive.order == order and not archive.outcome.error)
        try:
            notices = stacks.check_nifti(reader.planes) if format == "nifti" else []
        except ValueError:
            notices, result = [f"One NIfTI file cannot place these slices, because {reader.gaps}."], None
        label = f"Restore all {len(reader):,} slices"
        if st.button(label, icon=":material/play_arrow:", disabled=is_current or not result) and result:
            del archive  # Its memory may be needed for the new one.
            _stop()
            session["restore_zip"] = Archive(order, result.recipe)
            st.rerun()
    show_notices(notices)
    if archive:
        if archive.order != order and not archive.outcome.error:
            st.warning("The settings have changed since this zip was started.", icon=":material/warning:")
        if archive.outcome.is_over:
            _show_outcome(archive)
        else:
            _show_progress()
    return format


def repeat(source: Source, request: Request, format: str, window: tuple[float, float]) -> None:
    """Show the command, quoted for the visitor's own kind of machine."""
    words = command.arguments(source, request, format, window)
    windows = "Windows" in st.context.headers.get("User-Agent", "")
    st.code(command.quoted(words, windows), language="powershell" if windows else "bash", wrap_lines=True)
    where = "Run it in the folder that holds your files."
    if command.FOLDER in words:
        where = f"Put the folder that holds your {len(source.files):,} files in place of {command.FOLDER}."
    elif source.sample:
        where = "Run it in the folder to which you save the built-in slice."
    among = f" This view is its slice {source.index + 1}." if len(source.reader) > 1 else ""
    st.caption(f"It gives the same pixels.{among} {where} `pip install .` in a clone installs the command.")
    if source.sample:
        name, content = source.files[0]
        _offer(name, name, lambda: content)


@st.fragment(run_every=0.5)
def _show_progress() -> None:
    archive = st.session_state.get("restore_zip")
    if not archive or archive.outcome.is_over:
        st.rerun()
    done, count = archive.outcome.done, len(archive.order.reader)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(done / count, f"Restored {done:,} of {count:,} slices. You can look around meanwhile.")
        st.button("Stop", icon=":material/stop:", on_click=_stop)


def _show_outcome(archive: Archive) -> None:
    content, failures = archive.outcome.content, archive.outcome.failures
    if content is None:
        st.error(plain(archive.outcome.error), icon=":material/error:")
        return
    show_notices(archive.outcome.notices)
    if failures:
        first = "".join(f"\n- {plain(failure)}" for failure in failures[:MOST_FAILURES_SHOWN])
        lost = f"{counted(len(failures), 'slice')} could not be restored. The zip's failed.txt has the list."
        st.warning(lost + first, icon=":material/warning:")
    _offer(f"Series (ZIP, {max(len(content) / 1e6, 0.1):,.1f} MB)", "restored.zip", lambda: content)


def _stop() -> None:
    st.session_state.pop("restore_zip", None)


def _offer(label: str, name: str, content: Callable[[], bytes] | None) -> None:
    icon, mime = ":material/download:", ZIP if name.endswith(".zip") else None
    st.download_button(
        label, content or bytes, name, mime, on_click="ignore", icon=icon, disabled=not content
    )
