"""Read TIFF files, a page at a time."""

import math
import struct
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import PHOTOMETRIC

from ...model import SIGNATURE, Decoded, Layout, Limits, Plane, ScanError
from ..pixel_values import check_dtype, narrow, rescaled, upright, upright_shape
from ..slicing import Array, Cut, could_be_colour, cut_planes, find_slices
from .tiff_metadata import describe_pages, stated_axis

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_TRUNCATED = "The TIFF file is truncated: it ends before its last page does."
#: LZW, Deflate, PackBits, LZMA and Zstandard, which give bytes and know nothing of the image's size.
_BYTE_CODECS = (5, 8, 32946, 32773, 34925, 50000)
_JPEG = 7


class _Store(NamedTuple):
    """An array's pages: where each one's tags are, and how far its data is shifted from theirs."""

    pages: tuple[tuple[int, int], ...]
    polynomial: tuple[float, ...]


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice, leaving out thumbnails and masks."""
    with _open(file) as tiff:
        pages = _pages(tiff, file, limits)
        worlds = describe_pages(tiff, [page for page, _ in pages])
        described = [(*pages[index], world) for index, world in worlds.items()]
        kept = [each for each in described if not (each[0].is_reduced or each[0].is_mask)] or described[:1]
        for page, _, _ in kept:
            _check_layout(page, limits)
        first, _, world = kept[0]
        shapes = {(page.shape, page.dtype, each.part) for page, _, each in kept}
        is_plain = len(shapes) == 1 < len(kept) and _page_axes(first) == "YX"
        layout = Layout()
        if is_plain:  # tifffile saves an array of (rows, columns, slices) with a page for each row.
            shape = (len(kept), *_shape(first))
            way = find_slices(shape, "ZYX", axis or stated_axis(tiff), is_firm=True)
            if way.axes != "ZYX":
                store = _Store(tuple((page.offset, shift) for page, shift, _ in kept), world.address)
                model = _model(first, replace(world, spacing=None, depth=None))
                return cut_planes(model, way, store, limits, is_whole=True)
            layout = Layout(choices=way.choices)

        planes: list[Plane] = []
        for page, shift, world in kept:
            array = _page_array(page, limits, axis, is_alone=len(kept) == 1)
            store = _Store(((page.offset, shift),), world.address)
            cut = cut_planes(_model(page, world), array, store, limits, is_whole="Z" in array.axes)
            planes += cut if array.choices else [replace(plane, layout=layout) for plane in cut]
    return planes


def decode(file: BinaryIO, plane: Plane) -> Decoded:
    """Decode one page, or all of them if each holds a strip of every slice."""
    cut: Cut = plane.address
    with _open(file) as tiff:
        samples = np.stack([_samples(_page_at(tiff, *where)) for where in cut.store.pages])
    decoded = cut.decode(samples.reshape(cut.array.shape)[cut.index])
    if len(polynomial := cut.store.polynomial) == 2:
        return rescaled(decoded, *polynomial[::-1])
    return Decoded(narrow(np.polyval(polynomial[::-1], decoded.pixels.astype(float))), decoded.notices)


def _open(file: BinaryIO) -> Any:
    try:
        # These microscopy dialects would be read as frames with no tags of their own, or from other files.
        return tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False, _multifile=False)
    except (tifffile.TiffFileError, struct.error):
        raise ScanError("The TIFF file is truncated or corrupt: its header cannot be read.") from None


def _pages(tiff: Any, file: BinaryIO, limits: Limits) -> list[tuple[Any, int]]:
    """Every page, with the bytes by which its data lies beyond where its tags say."""
    pages = []
    for page in tiff.pages:
        pages.append((page, 0))
        limits.check_slices(len(pages) // 4)  # Thumbnails and channels are bounded too.
    # tifffile stops quietly at a page that lies beyond the end of the file.
    file.seek(tiff.pages.next_page_offset or 0)
    if not pages or any(file.read(tiff.tiff.offsetsize)):
        raise ScanError(_TRUNCATED)
    # ImageJ's large stacks describe only their first page, and the other slices follow it.
    first = tiff.pages.first
    if len(pages) == 1 and first.is_final and (first.is_imagej or first.is_shaped):
        count = (tiff.imagej_metadata or {}).get("images") or tiff.series[0].size // first.size
        limits.check_slices(count // 4)
        pages += [(first, index * first.nbytes) for index in range(1, count)]
    return pages


def _page_at(tiff: Any, offset: int, shift: int) -> Any:
    tiff.filehandle.seek(offset)
    page = tifffile.TiffPage(tiff, index=0)
    page.dataoffsets = tuple(start + shift for start in page.dataoffsets)
    return page


def _shape(page: Any) -> tuple[int, int]:
    return upright_shape(int(page.imagelength), int(page.imagewidth), page.tags.valueof("Orientation", 1))


def _page_axes(page: Any) -> str:
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        return "YXS"
    return "YX" if page.samplesperpixel == 1 else "SYX" if page.planarconfig == 2 else "YXS"


def _page_array(page: Any, limits: Limits, axis: str | None, is_alone: bool) -> Array:
    """Decide whether a page's samples are colours, slices or channels."""
    axes, count = _page_axes(page), 3 if page.photometric == PHOTOMETRIC.PALETTE else page.samplesperpixel
    sizes = {"S": count, **dict(zip("YX", _shape(page), strict=True))}
    shape = tuple(sizes[letter] for letter in axes)
    is_grey = page.photometric in _GREY
    has_alpha = count == 2 and not (page.parent.is_shaped and page.extrasamples == (0,))
    if axes == "YX" or has_alpha or (page.photometric != PHOTOMETRIC.RGB and not is_grey):
        return Array(shape, axes)
    # tifffile marks any array with 3 or 4 slices, first or last, as colour.
    is_array = page.parent.is_shaped or page.software.startswith("tifffile")
    is_colour = not is_grey and count <= 4 and not (is_array and axes == "SYX")
    if is_colour and page.dtype.kind != "u" and is_alone:
        limits.check_shape(_shape(page))
        is_colour = could_be_colour(_samples(page))
    if not is_alone:
        is_colour = is_colour or (axis == "colour" and count <= 4)
        return Array(shape, axes if is_colour else axes.replace("S", "C"))
    usual, colour_at = axes.replace("S", "Z"), axes.index("S") if count in (3, 4) else None
    way = find_slices(shape, usual, axis, is_firm=True, colour_at=colour_at, is_colour=is_colour)
    # A photograph needs no word on other ways to read it.
    return replace(way, notices=()) if is_colour and (page.dtype == np.uint8 or not is_array) else way


def _model(page: Any, world: Plane) -> Plane:
    is_jpeg_colour = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (6, _JPEG)
    if page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE) and not is_jpeg_colour:
        raise ScanError("The TIFF's colour space is not supported. Save it as grey, RGB or with a palette.")
    is_bytes = page.dtype == np.uint8 and page.bitspersample == 8 and world.address == (0, 1)
    is_turned = page.tags.valueof("Orientation", 1) in (5, 6, 7, 8)
    return replace(
        world,
        shape=_shape(page),
        spacing=world.spacing[::-1] if world.spacing and is_turned else world.spacing,
        inverted=page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags,
        window=(0.0, 255.0) if is_bytes else world.window,
        is_result=page.parent.pages.first.software == SIGNATURE,
    )


def _check_layout(page: Any, limits: Limits) -> None:
    if page.dtype is None or page.imagedepth != 1:
        raise ScanError("The TIFF's layout is not supported. Save one slice a page.")
    if not page.dataoffsets:
        raise ScanError(_TRUNCATED)
    check_dtype(page.dtype)
    if page.samplesperpixel > 4:
        limits.check_total(page.size)
    if page.is_tiled and math.prod(page.tile) > 1024**2:
        limits.check_shape((page.tiledepth * page.tilelength, page.tilewidth))


def _samples(page: Any) -> NDArray:
    """Decode a page, upright, with the axes that `_page_axes` names."""
    _check_complete(page)
    # The axes are (separate samples, depth, rows, columns, interleaved samples), and one kind is absent.
    samples = np.moveaxis(page.asarray(squeeze=False, maxworkers=1)[:, 0], 0, -1)
    samples = samples.reshape(page.imagelength, page.imagewidth, -1)
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        colours = page.colormap.T
        samples = (colours >> 8 if colours.max() > 255 else colours)[samples[..., 0].astype(np.uint16)]
    samples = upright(samples, page.tags.valueof("Orientation", 1))
    return np.moveaxis(samples, -1, 0) if _page_axes(page) == "SYX" else samples


def _check_complete(page: Any) -> None:
    """tifffile and the JPEG decoder fill in a strip or tile that is short or absent, and do not say so."""
    handle = page.parent.filehandle
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(map(sum, segments)) > handle.size:
        raise ScanError(_TRUNCATED)
    short = ScanError("The TIFF file is truncated: part of its pixel data is missing.")
    if page.is_contiguous:  # Read in one piece whatever its count of bytes, which writers often get wrong.
        if 0 < page.offset - segments[0][0] < page.nbytes:
            raise short
        return
    rows, columns = page.tile[-2:] if page.is_tiled else (page.rowsperstrip, page.imagewidth)
    down, across = math.ceil(page.imagelength / rows), math.ceil(page.imagewidth / columns)
    needed = page.shaped[0] * down * across
    if len(segments) < needed or not all(start and length for start, length in segments[:needed]):
        raise short
    for index, (start, length) in enumerate(segments[:needed]):
        handle.seek(start)
        data = handle.read(length)
        if page.compression == _JPEG and b"\xff\xd9" not in data[-64:]:
            raise short
        # Some writers cut the tiles at the edges down to the image.
        height = min(rows, page.imagelength - index // across % down * rows)
        width = min(columns, page.imagewidth - index % across * columns)
        size = height * math.ceil(width * page.shaped[-1] * np.min(page.bitspersample) / 8)
        if page.compression in _BYTE_CODECS:
            data = imagecodecs.bitorder_decode(data) if page.fillorder == 2 else data
            room = rows * columns * page.shaped[-1] * page.dtype.itemsize
            data = tifffile.TIFF.DECOMPRESSORS[page.compression](data, out=room)
        if page.compression in (1, *_BYTE_CODECS) and len(data) < size:
            raise short
