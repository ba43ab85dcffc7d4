"""Small files for the tests of reading and writing, made in memory."""

import io
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pydicom
import scipy.io
import SimpleITK
import tifffile
from PIL import Image
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.dataelem import RawDataElement
from pydicom.tag import Tag
from scipy.spatial.transform import Rotation

STUDY, SERIES = "1.2.3.4", "1.2.3.4.5"


def pattern(shape=(12, 10), dtype="int16", seed=0, high=2000):
    return np.random.default_rng(seed).integers(0, high, shape).astype(dtype)


def noisy_disc(seed=0, level=1100, size=48):
    """Stored CT values: a disc in water, and 12 HU of noise."""
    y, x = np.ogrid[:size, :size]
    clean = np.where(np.hypot(y - size / 2, x - size / 2) < size / 3, level + 200, level)
    return np.rint(clean + np.random.default_rng(seed).normal(0, 12, clean.shape)).astype("int16")


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def ct(stored=None, z=0.0, **tags):
    """A classic CT image. A tag given as None is left out."""
    stored = pattern() if stored is None else stored
    dataset = item(
        SOPClassUID=uid.CTImageStorage,
        SOPInstanceUID=uid.generate_uid(),
        StudyInstanceUID=STUDY,
        SeriesInstanceUID=SERIES,
        FrameOfReferenceUID="1.2.3.9",
        SeriesNumber=2,
        Modality="CT",
        ImageType=["ORIGINAL", "PRIMARY", "AXIAL"],
        PatientName="Hiddenname^Test",
        PatientID="ID778899",
        ImagePositionPatient=[-10, -20, z],
        ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
        PixelSpacing=[0.5, 0.75],
        SliceThickness=2,
        RescaleSlope=1,
        RescaleIntercept=-1024,
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    photometric = tags.pop("PhotometricInterpretation", "MONOCHROME2")
    dataset.set_pixel_data(stored, photometric, 8 * stored.itemsize, generate_instance_uid=False)
    for keyword, value in tags.items():
        if value is None:
            dataset.pop(keyword, None)
        else:
            setattr(dataset, keyword, value)
    return dataset


def enhanced(stored, heights, slopes):
    """An enhanced CT image, with shared geometry and a rescale for each frame."""
    absent = [
        "ImagePositionPatient",
        "ImageOrientationPatient",
        "PixelSpacing",
        "RescaleSlope",
        "RescaleIntercept",
    ]
    dataset = ct(stored, SOPClassUID=uid.EnhancedCTImageStorage, **dict.fromkeys(absent))
    dataset.SharedFunctionalGroupsSequence = [
        item(
            PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
            PixelMeasuresSequence=[item(PixelSpacing=[0.4, 0.6], SliceThickness=3)],
        )
    ]
    dataset.PerFrameFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, z])],
            PixelValueTransformationSequence=[
                item(RescaleSlope=slope, RescaleIntercept=-1000, RescaleType="HU")
            ],
        )
        for z, slope in zip(heights, slopes, strict=True)
    ]
    return dataset


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def dicom(dataset, **raw):
    """Encode a data set, with each of the `raw` elements as the given (VR, bytes), however wrong."""
    data = written(lambda file: pydicom.dcmwrite(file, dataset, enforce_file_format=True))
    if not raw:
        return data
    dataset = pydicom.dcmread(io.BytesIO(data))
    for keyword, (vr, value) in raw.items():
        value += b" " * (len(value) % 2)
        dataset[keyword] = RawDataElement(Tag(keyword), vr, len(value), value, 0, False, True)
    return written(dataset.save_as)


def public_files():
    """The sample files that are installed with pydicom and pydicom-data, by name."""
    homes = {"pydicom": "pydicom/data", "pydicom-data": "data_store/data"}
    folders = [Path(distribution(package).locate_file(home)) for package, home in homes.items()]
    return {path.name: path for home in folders for path in sorted(home.rglob("*")) if path.is_file()}


def public_file(name):
    return public_files()[name]


def compressed(dataset, syntax, *frames):
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(frame) for frame in frames])
    dataset["PixelData"].VR = "OB"
    return dicom(dataset)


def picture(image, format="PNG", **options):
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    return written(lambda file: image.save(file, format, **options))


def tiff(array, **options):
    return written(lambda file: tifffile.imwrite(file, array, **{"photometric": "minisblack", **options}))


def npy(array):
    return written(lambda file: np.save(file, array))


def mat(variables, **options):
    return written(lambda file: scipy.io.savemat(file, variables, **options))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def folder(path, files):
    for name, data in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)
    return path


def oblique(angles=(20, -35, 50)):
    """Three perpendicular directions, as columns."""
    return Rotation.from_euler("xyz", angles, degrees=True).as_matrix()


def volume(array, path, direction=None):
    """Have SimpleITK write an oblique volume, and give it back as SimpleITK reads it."""
    image = SimpleITK.GetImageFromArray(array)
    image.SetSpacing((0.5, 0.75, 1.25))
    image.SetOrigin((-30, 12, 105))
    image.SetDirection((oblique() if direction is None else direction).ravel())
    SimpleITK.WriteImage(image, path, useCompression="packed" in path.name or path.suffix == ".gz")
    return SimpleITK.ReadImage(path)
