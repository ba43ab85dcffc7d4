"""The one affine that places a whole stack, where there is one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model import Plane

#: How far a pixel may lie from where the affine puts it, as a part of the step between slices. Positions
#: in DICOM files are rounded, some to a hundredth of a millimetre.
_TOLERANCE, _ROUNDING = 0.02, 0.011


def is_placed(planes: Sequence[Plane]) -> bool:
    """Whether every slice says where it lies."""
    return all(plane.position and plane.normal.any() for plane in planes)


def slice_affine(plane: Plane) -> NDArray[np.float64]:
    """The 3 × 4 map from (column, row, slice) to DICOM's millimetres. What is not known counts as plain."""
    across, down = np.array(plane.orientation).reshape(2, 3) if plane.normal.any() else np.eye(3)[:2]
    height, width = plane.spacing or (1.0, 1.0)
    step = np.cross(across, down) * (plane.depth or 1.0)
    return np.column_stack([across * width, down * height, step, plane.position or np.zeros(3)])


def stack_affine(planes: Sequence[Plane]) -> NDArray[np.float64]:
    """As `slice_affine`, with the mean step from the first slice to the last."""
    affine = slice_affine(planes[0])
    if len(planes) > 1 and is_placed(planes):
        affine[:, 2] = (slice_affine(planes[-1])[:, 3] - affine[:, 3]) / (len(planes) - 1)
    return affine


def unevenness(planes: Sequence[Plane]) -> str:
    """Why no one affine places every slice, or "" if one does."""
    affines = np.array([slice_affine(plane) for plane in planes])
    affine = stack_affine(planes)
    allowed = max(_TOLERANCE * float(np.linalg.norm(affine[:, 2])), _ROUNDING * (planes[0].format == "DICOM"))
    edges = (affines[:, :, :2] - affine[:, :2]) * planes[0].shape[::-1]
    if np.linalg.norm(edges, axis=1).max() > allowed:
        return "the slices differ in pixel spacing or orientation"
    if len(planes) == 1 or not is_placed(planes):
        return ""
    gaps = np.diff(affines[:, :, 3], axis=0) @ planes[0].normal
    if not abs(gaps).min() > 1e-3 * abs(gaps).max():
        return "some slices share a position"
    misses = affines[:, :, 3] - affine[:, 3] - np.outer(range(len(planes)), affine[:, 2])
    if abs(misses @ planes[0].normal).max() > allowed:
        return f"the gaps between slices are uneven, from {gaps.min():.4g} to {gaps.max():.4g} mm"
    return "the slices do not lie on one line" if np.linalg.norm(misses, axis=1).max() > allowed else ""


def slice_gap(planes: Sequence[Plane]) -> float | None:
    """Millimetres from one slice to the next, if that is known and even."""
    if unevenness(planes):
        return None
    if len(planes) > 1 and is_placed(planes):
        return abs(float(stack_affine(planes)[:, 2] @ planes[0].normal))
    return planes[0].depth and abs(planes[0].depth)
