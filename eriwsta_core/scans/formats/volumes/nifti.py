"""Read NIfTI-1 and NIfTI-2 files: .nii, .nii.gz, and .hdr with its .img."""

from __future__ import annotations

import gzip
import math
import re
from typing import Any, BinaryIO

import nibabel
import numpy as np
from numpy.typing import NDArray

from ...model import SIGNATURE, Layout, Limits, Plane, ScanError
from .. import GZIP
from ..pixel_values import millimetres, value_unit
from .raw import Raw, decode, raw_planes, volume_array

__all__ = ["decode", "parse", "survey"]

#: NIfTI's first two directions are right and front, and DICOM's are left and back.
FLIP = np.diag([-1.0, -1.0, 1.0])


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. The volumes of a file with more than three axes are series of their own."""
    is_packed = file.read(2) == GZIP
    file.seek(0)
    header = parse((gzip.GzipFile(fileobj=file) if is_packed else file).read(540))
    shape, dtype, affine = header.get_data_shape(), header.get_data_dtype(), _affine(header)
    if math.prod(shape[5:]) > 1:
        raise ScanError(f"The NIfTI file has {len(shape)} axes. Save at most 5.")
    colours = {"S": len(dtype.names)} if dtype.names else {}
    array = volume_array(shape[:3], affine, axis).between(colours, dict(zip("TC", shape[3:], strict=False)))

    is_single = header["magic"].item().startswith(b"n+")
    slope, intercept = header.get_slope_inter()
    raw = Raw(
        np.dtype(np.uint8) if colours else dtype,
        skip=max(header.get_data_offset(), header.single_vox_offset if is_single else 0),
        coding="deflate" if is_packed and is_single else "raw",
        slope=slope or 1.0,
        intercept=intercept or 0.0,
        files=() if is_single else ("*.img",),
    )
    low, high = float(header["cal_min"]), float(header["cal_max"])
    ours = re.match(rf"{re.escape(SIGNATURE)}[^;]*(?:; in (.*))?", header["descrip"].item().decode("latin1"))
    model = Plane(
        "NIfTI",
        (0, 0),
        units=value_unit(ours and ours[1]),
        window=(low, high) if -math.inf < low < high < math.inf else None,
        layout=Layout(header=header.binaryblock),
        is_result=bool(ours),
    )
    return raw_planes(file, model, array, raw, limits, affine)


def parse(block: bytes) -> Any:
    """The header at the start of `block`, of either version."""
    kind = nibabel.Nifti2Header if block[4:7] in (b"n+2", b"ni2") else nibabel.Nifti1Header
    header = kind(block[: kind.sizeof_hdr], check=False)
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1  # Many writers leave this sign at 0.
    header["pixdim"][1:4] = abs(header["pixdim"][1:4])
    return header


def _affine(header: Any) -> NDArray:
    if header["sform_code"] > 0 or header["qform_code"] > 0:
        affine = FLIP @ (header.get_sform() if header["sform_code"] > 0 else header.get_qform())[:3]
    else:
        affine = np.c_[np.diag(header["pixdim"][1:4]), np.full(3, np.nan)]
    unit = {1: "m", 3: "um"}.get(int(header["xyzt_units"]) % 8, "mm")
    return affine * millimetres(unit)
