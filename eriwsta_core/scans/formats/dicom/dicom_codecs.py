"""The JPEG family's decoders from imagecodecs, as a plug-in that pydicom calls.

pydicom then sees to signs, unused bits and colour spaces, as it does for uncompressed data.
"""

import contextlib
import io
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from pydicom import uid

from ..pictures.jpeg import jpeg_header

DECODER_DEPENDENCIES = dict.fromkeys(
    (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *uid.JPEG2000TransferSyntaxes), ("imagecodecs",)
)


def is_available(syntax: str) -> bool:
    return syntax in DECODER_DEPENDENCIES


def decode_frame(frame: bytes, runner: Any) -> bytearray:
    """Give one frame's samples, pixel by pixel, and tell pydicom's `runner` how they are laid out."""
    if runner.transfer_syntax in uid.JPEG2000TransferSyntaxes:
        samples = imagecodecs.jpeg2k_decode(frame)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):  # The decoder undoes these.
            runner.set_option("photometric_interpretation", "RGB")
    elif runner.transfer_syntax in uid.JPEGLSTransferSyntaxes:
        samples = imagecodecs.jpegls_decode(frame)
    elif runner.transfer_syntax == uid.JPEGExtended12Bit and runner.bits_stored > 8:
        samples = imagecodecs.jpeg8_decode(frame)
        if samples.ndim == 3:  # pydicom converts colours only at 8 bits, so the decoder has.
            runner.set_option("photometric_interpretation", "RGB")
    else:
        samples = _jpeg(frame, runner.samples_per_pixel)
    if samples.ndim == 3 and samples.shape[:2] != (runner.rows, runner.columns):
        samples = np.moveaxis(samples, 0, -1)
    runner.set_option("bits_allocated", 8 * samples.itemsize)
    runner.set_option("bits_stored", min(runner.bits_stored, 8 * samples.itemsize))
    runner.set_option("planar_configuration", 0)
    return bytearray(samples.tobytes())


def _jpeg(frame: bytes, samples: int) -> NDArray:
    space = "RGB" if samples == 3 else None  # The same in and out: the DICOM header says what it really is.
    try:
        return imagecodecs.jpeg8_decode(frame, colorspace=space, outcolorspace=space)
    except imagecodecs.Jpeg8Error:
        # Some scanners write lossless streams with Huffman tables that libjpeg refuses.
        if b"\xff\xc3" in frame[: frame.find(b"\xff\xda")] and jpeg_header(io.BytesIO(frame))[2] <= 16:
            with contextlib.suppress(imagecodecs.LjpegError):
                return imagecodecs.ljpeg_decode(frame)
        raise
