"""The built-in images, among them real CT slices from the installed pydicom wheel."""

import io
from importlib.metadata import distribution
from typing import TYPE_CHECKING

import numpy as np

from .checks import Array, as_image, number, whole
from .phantom import shepp_logan

if TYPE_CHECKING:
    from .scans import Scan

FILES = {"head": "J2K_pixelrep_mismatch.dcm", "spine": "CT_small.dcm"}
IMAGES = ("phantom", *FILES)
AIR = -1000.0
WATER_PER_MM, HEAD_NOISE = 0.02, 3.0  # Water's attenuation, and the noise in the head's brain in HU.


def sample_path(name: str) -> str:
    """Where the slice "head" (512²) or "spine" (128²) lies. Nothing is downloaded or imported."""
    if name not in FILES:
        raise ValueError(f"sample must be one of {', '.join(FILES)}, got {name!r}")
    return str(distribution("pydicom").locate_file(f"pydicom/data/test_files/{FILES[name]}"))


def ct_sample(name: str) -> Array:
    """The slice "head" or "spine", in Hounsfield units."""
    from .scans import read_scan

    return read_scan(sample_path(name)).pixels[0].astype(np.float64)


def low_dose_file(dose: float) -> bytes:
    """The head as a DICOM file, with the noise that it would have at `dose`, a share of its own.

    A ray of attenuation p has a variance in proportion to exp(p) / dose. The part of that which the slice
    lacks is drawn for each ray and back-projected, so it has the grain and the streaks of real CT noise.
    """
    import pydicom

    from .projector import Projector

    head, dataset = ct_sample("head"), pydicom.dcmread(sample_path("head"))
    water = WATER_PER_MM * float(dataset.PixelSpacing[0]) * np.maximum(1 - head / AIR, 0)
    projector = Projector(head.shape, np.arange(720) / 4)
    rays = projector.forward(water.astype(np.float32))
    noise = projector.fbp(np.exp(rays / 2) * np.random.default_rng(0).standard_normal(rays.shape, np.float32))
    lacking = HEAD_NOISE * np.sqrt(1 / number("dose", dose, high=1, above=True) - 1)
    noise *= (head > head.min()) * lacking / noise[192:320, 192:320].std()  # The corners are padding.
    dataset.set_pixel_data((head + noise).round().astype(np.int16), "MONOCHROME2", 16)
    dataset.ImageType[0], dataset.SeriesDescription = "DERIVED", f"Simulated {100 * dose:g}% dose"
    dataset.SeriesInstanceUID = pydicom.uid.generate_uid()
    dataset.save_as(file := io.BytesIO())
    return file.getvalue()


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
