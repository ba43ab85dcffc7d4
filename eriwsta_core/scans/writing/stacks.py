"""Write slices to one NPY, TIFF or NIfTI file as they come, in the order of axes that the source had."""

import gzip
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .. import decoding_process
from ..model import SIGNATURE, Caution, Plane
from ..reading.geometry import is_placed, slice_gap, stack_affine, unevenness


@dataclass(frozen=True)
class Stack:
    """Restored slices, and the `planes` that they were restored from. One that is None is written as NaN."""

    images: Iterable[NDArray | None]
    planes: Sequence[Plane]
    dtype: np.dtype

    def shape(self, axes: str) -> tuple[int, ...]:
        sizes = dict(zip("ZYX", (len(self.planes), *self.planes[0].shape), strict=True))
        return tuple(sizes[letter] for letter in axes)

    def sheets(self, axes: str) -> Iterator[NDArray]:
        """The array with these `axes`, along the first. Unless that is Z, it has to be held whole."""
        order = ["ZYX".index(letter) for letter in axes]
        images = (np.full(self.planes[0].shape, np.nan) if each is None else each for each in self.images)
        if axes[0] == "Z":
            return (image.astype(self.dtype)[None].transpose(order)[0] for image in images)
        whole = np.fromiter(images, (self.dtype, self.planes[0].shape), len(self.planes))
        return iter(whole.transpose(order))


def write_stack(file: BinaryIO, format: str, stack: Stack, compress: bool = True) -> None:
    """Write a stack as "npy", "tiff" or "nifti". Only NIfTI is compressed."""
    if format == "nifti":
        _write_nifti(file, stack, compress)
    else:
        (_write_npy if format == "npy" else _write_tiff)(file, stack)


def _write_npy(file: BinaryIO, stack: Stack) -> None:
    """With the slices last, the file is in Fortran order, so that it too is written a slice at a time."""
    axes = stack.planes[0].layout.axes
    is_last, shape = axes.endswith("Z"), stack.shape(axes if len(stack.planes) > 1 else axes.replace("Z", ""))
    header = {"descr": stack.dtype.str, "fortran_order": is_last, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for sheet in stack.sheets(axes[::-1] if is_last else axes):
        file.write(sheet.tobytes())


def _write_tiff(file: BinaryIO, stack: Stack) -> None:
    """A page a slice, with the units and spacing as ImageJ records them, where they are known."""
    import tifffile

    first, count = stack.planes[0], len(stack.planes)
    axes = first.layout.axes if first.format == "TIFF" and count > 1 else "ZYX"
    spacing = first.spacing if len({plane.spacing for plane in stack.planes}) == 1 else None
    fields: dict[str, Any] = {"vunit": first.units.encode("ascii", "replace").decode()} if first.units else {}
    if spacing:
        fields["unit"] = "mm"
        if count > 1 and (gap := slice_gap(stack.planes)):
            fields["spacing"] = gap
    shape, is_plain = stack.shape(axes)[count == 1 :], axes == "ZYX"
    imagej = tifffile.imagej_description(shape, axes[count == 1 :], **fields) if fields and is_plain else None
    tifffile.imwrite(
        file,
        stack.sheets(axes),
        shape=shape,
        dtype=stack.dtype,
        bigtiff=math.prod(shape) * stack.dtype.itemsize > 4e9,
        photometric="miniswhite" if first.inverted else "minisblack",
        description=imagej,
        resolution=(1 / spacing[1], 1 / spacing[0]) if spacing else None,
        resolutionunit="none",
        software=SIGNATURE,
        metadata=None if is_plain else {"axes": axes},
    )


def _write_nifti(file: BinaryIO, stack: Stack, compress: bool) -> None:
    """Columns, rows and slices, unless the source listed them otherwise. See `check_nifti` first."""
    first = stack.planes[0] if is_placed(stack.planes) else replace(stack.planes[0], position=None)
    axes = "XYZ" if first.layout.axes == "ZYX" else first.layout.axes
    affine = stack_affine(stack.planes)[:, [*("XYZ".index(letter) for letter in axes), 3]]
    is_whole = first.layout.header and len(stack.planes) == first.address.array.size("Z")
    source = first.layout.header if is_whole else b""
    header = decoding_process.call(
        "writing.nifti_header.header", stack.shape(axes), stack.dtype, affine, first, source
    )
    # Noise hardly compresses, so the quickest level does nearly as well as the best.
    target = gzip.GzipFile("", "wb", 1, file, mtime=0) if compress else file
    target.write(header)
    for sheet in stack.sheets(axes[::-1]):
        target.write(sheet.tobytes())
    if compress:
        target.close()


def check_nifti(planes: Sequence[Plane]) -> list[str]:
    """Refuse slices that one affine would misplace, and give notices on what others may make of the rest."""
    if reason := unevenness(planes):
        raise ValueError(
            f"One NIfTI file cannot place these slices, because {reason}. Write to a folder, where each "
            "slice keeps its own position (as DICOM, or with --format nifti), or to a .tif or .npy stack."
        )
    if not is_placed(planes):
        known = "only its spacing" if planes[0].spacing else "no spacing or position"
        made_up = "" if planes[0].spacing and planes[0].depth else ", and 1 mm is made up where none is given"
        return [f"The input gives {known}, so the NIfTI file has no position or sides{made_up}."]
    notices: list[str] = []
    if not planes[0].spacing:
        notices.append(Caution("The input gives no pixel spacing, so the NIfTI file's 1 mm is made up."))
    if len(planes) == 1 and not planes[0].depth:
        notices.append("The input gives no slice thickness, so the NIfTI file's 1 mm is made up.")
    step, normal = stack_affine(planes)[:, 2], planes[0].normal
    tilt = math.degrees(math.atan2(np.linalg.norm(np.cross(step, normal)), abs(step @ normal)))
    if tilt >= 0.5 and not planes[0].layout.header:
        sheared = "The NIfTI file's sform holds that shear, which nibabel reads and ITK does not."
        notices.append(Caution(f"The slices are tilted by {tilt:.1f}° to their stack. {sheared}"))
    return notices
