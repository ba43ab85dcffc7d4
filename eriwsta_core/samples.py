"""The built-in images, among them real CT slices from the installed pydicom wheel."""

from importlib.metadata import distribution
from typing import TYPE_CHECKING

import numpy as np

from .checks import Array, as_image, whole
from .phantom import shepp_logan

if TYPE_CHECKING:
    from .scans import Scan

FILES = {"head": "J2K_pixelrep_mismatch.dcm", "spine": "CT_small.dcm"}
IMAGES = ("phantom", *FILES)
AIR = -1000.0


def sample_path(name: str) -> str:
    """Where the slice "head" (512²) or "spine" (128²) lies. Nothing is downloaded or imported."""
    if name not in FILES:
        raise ValueError(f"sample must be one of {', '.join(FILES)}, got {name!r}")
    return str(distribution("pydicom").locate_file(f"pydicom/data/test_files/{FILES[name]}"))


def ct_sample(name: str) -> Array:
    """The slice "head" or "spine", in Hounsfield units."""
    from .scans import read_scan

    return read_scan(sample_path(name)).pixels[0].astype(np.float64)


def sample_truth(name: str, size: int = 256) -> Array:
    """The "phantom", "head" or "spine" in [0, 1], at most `size` pixels a side: slices are never enlarged."""
    return shepp_logan(size) if name == "phantom" else reduce_to(to_unit_range(ct_sample(name)), size)


def scan_truth(scan: "Scan", index: int = 0, size: int | None = None) -> Array:
    """One slice of a scan made like the built-in ones: in [0, 1], with its padding black, at most `size`."""
    image = -scan.pixels[index] if scan.inverted else scan.pixels[index]
    if scan.padding is not None and not scan.padding[index].all():
        image = np.where(scan.padding[index], image[~scan.padding[index]].min(), image)
    unit = to_unit_range(image, AIR if scan.units == "HU" and not scan.inverted else None)
    return unit if size is None else reduce_to(unit, size)


def to_unit_range(image: Array, floor: float | None = AIR) -> Array:
    """Raise everything below `floor` (air, in HU) to it, then scale to [0, 1] like the phantom."""
    values = as_image(image).astype(np.float64)
    if floor is not None:
        values = np.maximum(values, floor)
    return (values - values.min()) / (np.ptp(values) or 1.0)


def reduce_to(image: Array, size: int) -> Array:
    """Average `image` down until its longer side is `size`. A smaller image is returned as it is."""
    from PIL import Image

    scale = whole("size", size, 1) / max(image.shape)
    if scale >= 1:
        return image
    rows, columns = (max(1, round(side * scale)) for side in image.shape)
    small = Image.fromarray(image.astype(np.float32)).resize((columns, rows), Image.Resampling.BOX)
    return np.array(small, dtype=image.dtype)
