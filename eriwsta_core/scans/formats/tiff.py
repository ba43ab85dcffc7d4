"""Read TIFF files, a page at a time."""

from __future__ import annotations

import math
import struct
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..model import Decoded, Limits, Plane, ScanError
from .values import check_dtype, to_grey, upright, upright_shape

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_TRUNCATED = "The TIFF file is truncated: it ends before its last page does."


def survey(file: BinaryIO, limits: Limits) -> list[Plane]:
    """Describe each page, leaving out thumbnails and masks."""
    planes = []
    with _open(file) as tiff:
        for index, page in enumerate(tiff.pages):
            if index == 0 or not (page.is_reduced or page.is_mask):
                planes.append(_describe(page, 0, limits))
            limits.check_slices(len(planes))
            limits.check_slices(index // 4)  # Pages that are left out are bounded too.
        # tifffile stops quietly at a page that lies beyond the end of the file.
        file.seek(tiff.pages.next_page_offset or 0)
        link = file.read(tiff.tiff.offsetsize)
        if not planes or any(link):
            raise ScanError(_TRUNCATED)
        # ImageJ's large stacks describe only their first page, and the other slices follow it.
        first = tiff.pages.first
        if len(tiff.pages) == 1 and first.is_final and (first.is_imagej or first.is_shaped):
            count = (tiff.imagej_metadata or {}).get("images") or tiff.series[0].size // first.size
            limits.check_slices(count)
            planes += [_describe(first, index * first.nbytes, limits) for index in range(1, count)]
    return planes


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode one page."""
    offset, shift, orientation = plane.address
    with _open(file) as tiff:
        tiff.filehandle.seek(offset)
        page = tifffile.TiffPage(tiff, index=0)
        page.dataoffsets = tuple(start + shift for start in page.dataoffsets)
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise ScanError(_TRUNCATED)
        # The axes are (separate samples, depth, rows, columns, interleaved samples), and one kind is absent.
        samples = np.moveaxis(page.asarray(squeeze=False, maxworkers=1)[:, 0], 0, -1)
        samples = samples.reshape(page.imagelength, page.imagewidth, -1)
        notices: tuple[str, ...] = ()
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            colours = page.colormap.T
            samples = (colours >> 8 if colours.max() > 255 else colours)[samples[..., 0].astype(np.uint16)]
        elif page.photometric in _GREY and samples.shape[-1] > 2:
            samples, notices = samples[..., :1], ("Only the first of the TIFF's channels was read.",)
    return to_grey(upright(samples, orientation)[None], notices)


def _open(file: BinaryIO) -> Any:
    try:
        # These microscopy dialects would be read as frames with no tags of their own.
        return tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False)
    except (tifffile.TiffFileError, struct.error):
        raise ScanError("The TIFF file is truncated or corrupt: its header cannot be read.") from None


def _describe(page: Any, shift: int, limits: Limits) -> Plane:
    is_jpeg_colour = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (6, 7)
    if page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE) and not is_jpeg_colour:
        raise ScanError("The TIFF's colour space is not supported. Save it as grey, RGB or with a palette.")
    if page.dtype is None or page.imagedepth != 1 or page.samplesperpixel > 4:
        raise ScanError("The TIFF's layout is not supported. Save one slice a page, with 1 to 4 channels.")
    if not page.dataoffsets:
        raise ScanError(_TRUNCATED)
    check_dtype(page.dtype)
    if page.is_tiled and math.prod(page.tile) > 1024**2:
        limits.check_shape((page.tiledepth * page.tilelength, page.tilewidth))
    orientation = int(page.tags.valueof("Orientation", 1))
    return Plane(
        "TIFF",
        upright_shape(int(page.imagelength), int(page.imagewidth), orientation),
        (page.offset, shift, orientation),
        inverted=page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags,
        window=(0.0, 255.0) if page.dtype == np.uint8 and page.bitspersample == 8 else None,
    )
