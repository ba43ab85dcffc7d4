"""Build the header of a NIfTI result. This runs in the decoding process, as nibabel is slow to import."""

import nibabel
import numpy as np
from numpy.typing import NDArray

from ..formats.volumes.nifti import FLIP, NO_SIDES, parse
from ..model import SIGNATURE, Plane

#: All that places a NIfTI image. A result repeats its source's, so that every reader agrees on both.
_PLACING = """qform_code sform_code quatern_b quatern_c quatern_d qoffset_x qoffset_y qoffset_z
    srow_x srow_y srow_z pixdim xyzt_units dim_info cal_min cal_max""".split()  # noqa: SIM905


def header(shape: tuple[int, ...], dtype: np.dtype, affine: NDArray, first: Plane, source: bytes) -> bytes:
    """All that comes before the numbers. A NIfTI `source` places them, or else the 3 × 4 `affine`.

    If the `first` slice has no position, only the spacing is declared, so that no viewer makes up sides.
    """
    old = parse(source) if source else None
    is_wide = max(shape) >= 2**15 or isinstance(old, nibabel.Nifti2Header)
    new = (nibabel.Nifti2Header if is_wide else nibabel.Nifti1Header)(endianness="<")
    new.set_data_shape(shape)
    new.set_data_dtype(dtype)
    new.set_slope_inter(1, 0)
    new.set_data_offset(new.single_vox_offset)
    about = f"{SIGNATURE} restored, not for diagnosis{NO_SIDES * (not first.is_anatomical)}"
    about += first.units and f"; in {first.units}"
    new["descrip"] = about.encode("latin1", "replace")
    if old:
        for field in _PLACING:
            new[field] = old[field]
    else:
        full = np.vstack([FLIP @ affine, [0, 0, 0, 1]])
        directions = full[:3, :3] / np.linalg.norm(full[:3, :3], axis=0)
        is_square = np.allclose(directions.T @ directions, np.eye(3), atol=1e-2)
        code = "scanner" if first.position else "unknown"
        new.set_qform(full, code if is_square else "unknown")  # A quaternion cannot hold a shear.
        new.set_sform(full, code)
        new.set_xyzt_units("mm")
    return new.binaryblock + bytes(4)
