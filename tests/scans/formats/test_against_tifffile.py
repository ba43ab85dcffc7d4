"""OME and ImageJ files, each drawn from its seed, give tifffile's arrays and the sizes that were written."""

import io
import random

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scan_makers import pattern, tiff, written

from eriwsta_core.scans import list_series, open_scan, read_scan

SEEDS = [range(10), pytest.param(range(10, 100), marks=pytest.mark.slow)]
OME_UNITS = {None: 1e-3, "µm": 1e-3, "&#181;m": 1e-3, "&#xB5;m": 1e-3, "nm": 1e-6, "mm": 1, "&#197;": 1e-7}
IMAGEJ_UNITS = {"micron": 1e-3, "\\u00B5m": 1e-3, "um": 1e-3, "mm": 1, "cm": 10, "inch": 25.4, "nm": 1e-6}


def assert_agrees(data, sizes):
    """Each image, channel and time is one of our series. `sizes` has each image's (Y, X, Z) millimetres."""
    expected = {}
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        for number, (series, size) in enumerate(zip(file.series, sizes, strict=True), 1):
            array = tifffile.transpose_axes(series.asarray(), series.axes, "TCZYX")
            for t, c in np.ndindex(array.shape[:2]):
                counts = {f"image {number}": len(sizes), f"time {t + 1}": len(array)}
                counts[f"channel {c + 1}"] = array.shape[1]
                expected[frozenset(name for name in counts if counts[name] > 1)] = array[t, c], size
    readers = list_series(data)
    assert len(readers) == len(expected)
    for reader in readers:
        stack, size = expected[frozenset(filter(None, reader.planes[0].part.split(", ")))]
        assert_array_equal([reader.read(z).pixels[0] for z in range(len(reader))], stack)
        assert (*reader.spacing, reader.slice_spacing) == pytest.approx(size, rel=1e-6)


def ome_file(draw):
    """Images whose planes lie in any order, in XML with prefixes, entities, comments and either quote."""
    prefix, quote = draw.choice(["", "ome:"]), draw.choice("\"'")

    def element(name, content="", **attributes):
        pairs = [
            f"{key}{draw.choice(['=', ' = '])}{quote}{value}{quote}" for key, value in attributes.items()
        ]
        return f"<{prefix}{name} {' '.join(draw.sample(pairs, len(pairs)))}>{content}</{prefix}{name}>"

    images, sizes, count = [], [], 0
    for number in range(draw.randint(1, 3)):
        shape = {"Z": draw.choice([2, 3]), "C": draw.choice([1, 2]), "T": draw.choice([1, 2])}
        shape = dict.fromkeys(shape, 1) if draw.random() < 0.2 else shape
        planes = list(np.ndindex(*shape.values()))
        runs = [element("TiffData", IFD=count, PlaneCount=len(planes))]
        if draw.random() < 0.5:
            runs = [
                element("TiffData", IFD=count + at, FirstZ=z, FirstC=c, FirstT=t, PlaneCount=1)
                for at, (z, c, t) in enumerate(draw.sample(planes, len(planes)))
            ]
        attributes = {f"Size{axis}": size for axis, size in (shape | {"X": 10, "Y": 12}).items()}
        lengths = [(round(draw.uniform(0.1, 500), 3), draw.choice(list(OME_UNITS))) for _ in "YXZ"]
        for axis, (length, unit) in zip("YXZ", lengths, strict=True):
            attributes |= {f"PhysicalSize{axis}": length} | (
                {f"PhysicalSize{axis}Unit": unit} if unit else {}
            )
        order = "XY" + "".join(draw.sample("ZCT", 3))
        pixels = element("Pixels", "".join(runs), Type="uint16", DimensionOrder=order, **attributes)
        images.append(element("Image", f'<!-- PhysicalSizeX="9" -->{pixels}', ID=f"Image:{number}"))
        sizes.append([length * OME_UNITS[unit] for length, unit in lengths])
        count += len(planes)
    space = {f"xmlns:{prefix}".rstrip(":"): "http://www.openmicroscopy.org/Schemas/OME/2016-06"}
    xml = '<?xml version="1.0" encoding="UTF-8"?>' + element("OME", "".join(images), **space)
    pages = pattern((count, 12, 10), "uint16", draw.randrange(99))
    options = {"compression": draw.choice([None, "zlib"]), "bigtiff": draw.random() < 0.3}
    return tiff(pages, description=xml.encode(), metadata=None, **options), sizes


def imagej_file(draw):
    shape = draw.choice([1, 2]), draw.choice([2, 5]), draw.choice([1, 2])
    units = [draw.choice(list(IMAGEJ_UNITS))] * 3
    fields = {"axes": "TZCYX", "unit": units[1]}
    for at, name in ((0, "yunit"), (2, "zunit")):
        if draw.random() < 0.3:
            fields[name] = units[at] = draw.choice(list(IMAGEJ_UNITS))
    lengths = [draw.choice([1, 0.25, 0.352, 4]) for _ in "YXZ"]
    if lengths[2] != 1:  # ImageJ leaves out a spacing of 1, and keeps the sign of one that runs backwards.
        fields["spacing"] = lengths[2] * draw.choice([1, -1])
    array = pattern((*shape, 12, 10), draw.choice(["uint8", "uint16", "float32"]), draw.randrange(99), 250)
    options = {"byteorder": draw.choice("<>"), "truncate": draw.random() < 0.3}
    data = tiff(array, imagej=True, resolution=(1 / lengths[1], 1 / lengths[0]), metadata=fields, **options)
    return data, [[length * IMAGEJ_UNITS[unit] for length, unit in zip(lengths, units, strict=True)]]


@pytest.mark.parametrize("make", [ome_file, imagej_file])
@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_arrays_and_sizes_are_tifffiles(make, seeds):
    for seed in seeds:
        try:
            assert_agrees(*make(random.Random(seed)))
        except Exception as error:
            error.add_note(f"Seed {seed}")
            raise


def test_imagejs_default_slice_spacing_is_announced():
    data = tiff(pattern((5, 12, 10), "uint16"), imagej=True, metadata={"axes": "ZYX", "unit": "micron"})
    assert open_scan(data).notices == (
        "The TIFF gives no slice spacing, which to ImageJ means one unit: 0.001 mm.",
    )


def ome(runs, size="0.5", head="", uuid="urn:uuid:a"):
    sizes = (
        f'SizeX="10" SizeY="12" SizeZ="3" SizeC="2" SizeT="1" PhysicalSizeX="{size}" PhysicalSizeY="{size}"'
    )
    pixels = f'<Pixels DimensionOrder="XYZCT" Type="int16" {sizes}>{runs}</Pixels>'
    xml = f'<?xml version="1.0"?>{head}<OME UUID="{uuid}"><Image>{pixels}</Image></OME>'
    return tiff(pattern((3, 12, 10)), description=xml, metadata=None)


def test_an_entity_is_never_expanded():
    scan = read_scan(ome("<TiffData/>", "&size;", '<!DOCTYPE OME [<!ENTITY size "0.5">]>'))
    assert_array_equal(scan.pixels, pattern((3, 12, 10)))
    assert (scan.spacing, "metadata is damaged" in scan.notices[0]) == (None, True)


def test_an_ome_set_with_a_file_for_each_channel():
    runs = "".join(
        f'<TiffData FirstC="{c}" PlaneCount="3"><UUID FileName="{name}">urn:uuid:{name}</UUID></TiffData>'
        for c, name in enumerate("ab")
    )
    readers = list_series([(name, ome(runs, uuid=f"urn:uuid:{name}")) for name in "ab"])
    assert [(reader.shape, reader.spacing) for reader in readers] == [((3, 12, 10), (5e-4, 5e-4))] * 2


def test_planes_that_an_ome_file_lacks_are_announced():
    assert "does not hold" in open_scan(ome('<TiffData IFD="0" PlaneCount="3"/>')).notices[0]


def test_a_quarter_turn_swaps_the_spacings_of_a_square_page_too():
    options = {"resolution": (20, 40), "resolutionunit": "centimeter", "extratags": [(274, "H", 1, 6)]}
    data = written(lambda file: tifffile.imwrite(file, pattern((8, 8)), **options))
    assert read_scan(data).spacing == (0.5, 0.25)


def test_each_plain_page_has_its_own_resolution():
    def write(file):
        with tifffile.TiffWriter(file) as writer:
            for size in (20, 40):
                writer.write(pattern((size, size)), resolution=(size, size), resolutionunit="centimeter")

    assert [reader.spacing for reader in list_series(written(write))] == [(0.25, 0.25), (0.5, 0.5)]
