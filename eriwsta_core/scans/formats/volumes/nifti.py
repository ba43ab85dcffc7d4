"""Read NIfTI-1 and NIfTI-2 files: .nii, .nii.gz, and .hdr with its .img."""

import gzip
import math
import re
from typing import Any, BinaryIO

import nibabel
import numpy as np
from numpy.typing import NDArray

from ...model import SIGNATURE, Layout, Limits, Plane, ScanError
from .. import GZIP
from ..pixel_values import value_unit
from .raw import Raw, raw_planes, volume_array

#: NIfTI's first two directions are right and front, and DICOM's are left and back.
FLIP = np.diag([-1.0, -1.0, 1.0])
#: In a result's description: its source's directions were no patient's, which NIfTI has no code for.
NO_SIDES = ", sides unknown"
_TYPES = (2, 4, 8, 16, 32, 64, 128, 256, 512, 768, 1024, 1280, 1792, 2304)
_DISAGREEMENT = "The sform and the qform place the volume differently. The sform was used; ITK may not."


def survey(file: BinaryIO, limits: Limits, axis: str | None) -> list[Plane]:
    """Describe each slice. The volumes of a file with more than three axes are series of their own."""
    is_packed = file.read(2) == GZIP
    file.seek(0)
    header = parse((gzip.GzipFile(fileobj=file) if is_packed else file).read(540))
    if not 1 <= header["dim"][0] <= 7 or header["datatype"] not in _TYPES:
        raise ScanError("The NIfTI header is corrupt, or has numbers of 1 or 128 bits. Save it as float32.")
    sizes = [size if at < 2 else size or 1 for at, size in enumerate(header.get_data_shape())]
    dtype, is_single = header.get_data_dtype(), header["magic"].item().startswith(b"n+")
    colours = [len(dtype.names)] if dtype.names else []
    slope, intercept = (float(header[name]) for name in ("scl_slope", "scl_inter"))
    is_scaled = slope and math.isfinite(slope) and not colours
    raw = Raw(
        np.dtype(np.uint8) if colours else dtype,
        skip=max(header.get_data_offset(), header.single_vox_offset if is_single else 0),
        coding="deflate" if is_packed and is_single else "raw",
        slope=slope if is_scaled else 1.0,
        intercept=intercept or 0.0 if is_scaled and math.isfinite(intercept) else 0.0,
        files=() if is_single else ("*.img",),
    )
    affine, steps, notices = _grid(header, sizes[:3])
    unit = {1: 1e3, 3: 1e-3}.get(int(header["xyzt_units"]) % 8, 1.0)
    letters = "S" * len(colours) + "...TCQQ"
    array, placed = volume_array(colours + sizes, letters, affine * [1, 1, 1, unit], steps * unit, axis)
    low, high = float(header["cal_min"]), float(header["cal_max"])
    ours = re.match(rf"{re.escape(SIGNATURE)}[^;]*(?:; in (.*))?", header["descrip"].item().decode("latin1"))
    model = Plane(
        "NIfTI",
        (0, 0),
        units=value_unit(ours and ours[1]),
        window=(low, high) if -math.inf < low < high < math.inf else None,
        layout=Layout(header=header.binaryblock),
        notices=notices,
        is_result=bool(ours),
        is_anatomical=bool(np.isfinite(affine).all()) and not (ours and NO_SIDES in ours[0]),
    )
    return raw_planes(file, model, array, raw, limits, placed)


def parse(block: bytes) -> Any:
    """The header at the start of `block`, of either version."""
    kind = nibabel.Nifti2Header if block[4:7] in (b"n+2", b"ni2") else nibabel.Nifti1Header
    header = kind(block[: kind.sizeof_hdr], check=False)
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1  # Many writers leave this sign at 0.
    return header


def _grid(header: Any, sizes: list[int]) -> tuple[NDArray, NDArray, tuple[str, ...]]:
    """Place the voxels by the sform, or else the qform, or else the spacing alone, which names no sides."""
    steps, sform = header["pixdim"][1:4].astype(float), FLIP @ header.get_sform()[:3]
    vector = np.nan_to_num([np.longdouble(header[f"quatern_{part}"]) for part in "bcd"])
    rest = 1 - vector @ vector  # Rounding may leave a half turn just short of length 1, or just past it.
    rotation = nibabel.quaternions.quat2mat([np.sqrt(rest) if rest > 3.6e-7 else 0.0, *vector])
    offset = np.nan_to_num([float(header[f"qoffset_{part}"]) for part in "xyz"])
    qform = FLIP @ np.c_[rotation * [1, 1, header["pixdim"][0]], offset]
    long = np.flatnonzero(np.greater(sizes, 1))
    is_sound = np.isfinite(sform).all() and np.linalg.det(sform.T[long] @ sform[:, long])
    if header["sform_code"] > 0 and is_sound:
        misses = (qform * [*steps, 1] - sform)[:, [*long, 3]] * [*np.take(sizes, long), 1]
        is_unlike = header["qform_code"] > 0 and abs(misses).max() > abs(sform[:, :3]).max()
        return sform, np.ones(3), (_DISAGREEMENT,) * bool(is_unlike)
    return qform if header["qform_code"] > 0 else np.c_[np.eye(3), np.full(3, np.nan)], steps, ()
