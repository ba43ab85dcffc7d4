"""Headers with the variety that their specifications allow give SimpleITK's values and voxel positions.

Each file is drawn from its seed. Where a specification and ITK differ, we follow the specification: those
cases come last, each with ITK's way beside it.
"""

import bz2
import gzip
import random
import zlib

import nibabel
import numpy as np
import pytest
import SimpleITK
from numpy.testing import assert_allclose, assert_array_equal
from scan_makers import folder, oblique, pattern

from eriwsta_core.scans import ScanError, list_series, open_scan, read_scan
from eriwsta_core.scans.reading.geometry import stack_affine

SEEDS = [range(30), pytest.param(range(30, 300), marks=pytest.mark.slow)]
STACK = pattern((4, 5, 6))
NRRD_TYPES = {
    "i1": "signed char|int8|int8_t",
    "u1": "uchar|unsigned char|uint8|uint8_t",
    "i2": "short|short int|signed short|signed short int|int16|int16_t",
    "u2": "ushort|unsigned short|unsigned short int|uint16|uint16_t",
    "i4": "int|signed int|int32|int32_t",
    "u4": "uint|unsigned int|uint32|uint32_t",
    "i8": "longlong|long long|long long int|signed long long|signed long long int|int64|int64_t",
    "u8": "ulonglong|unsigned long long|unsigned long long int|uint64|uint64_t",
    "f4": "float",
    "f8": "double",
}
META_TYPES = dict(
    zip(
        NRRD_TYPES,
        [
            "CHAR",
            "UCHAR",
            "SHORT",
            "USHORT",
            "INT|LONG",
            "UINT|ULONG",
            "LONG_LONG",
            "ULONG_LONG",
            "FLOAT",
            "DOUBLE",
        ],
        strict=True,
    )
)


class Draw(random.Random):
    """The choices that go into one file."""

    def maybe(self, chance=0.5):
        return self.random() < chance

    def spelling(self, options):
        return self.choice(options.split("|"))

    def case(self, text):
        return self.choice([str, str, str.upper, str.title])(text)

    def samples(self, shape, code):
        """Values that reach past the sign bit of the small types."""
        low, high = (-100, 100) if code[0] != "u" else (0, 60_000 if code == "u2" else 250)
        return np.random.default_rng(self.randrange(2**32)).uniform(low, high, shape).astype(code)

    def signs(self, count=3):
        return np.array(self.choices((1, 1, -1), k=count))

    def steps(self, count=3):
        """Unequal, but not so far that they suggest slices along another axis."""
        return np.array([round(self.uniform(0.6, 1.1), 3) for _ in range(count)])

    def point(self, count=3):
        return np.array([round(self.uniform(-200, 200), 2) for _ in range(count)])

    def directions(self, count=3):
        if count == 2:
            return oblique((0, 0, self.uniform(0, 360)))[:2, :2] * self.signs(2)
        turn = oblique(self.point()) if self.maybe() else np.eye(3)[:, self.sample(range(3), 3)]
        return turn * self.signs()

    def text(self, numbers, between=None):
        style = self.choice(["{!r}", "{:.12e}", "{:+.12g}"])
        return (between or self.choice([" ", "  ", "\t"])).join(map(style.format, np.ravel(numbers).tolist()))


def placed(planes):
    """The position of every voxel, as (slices, rows, columns, 3)."""
    z, y, x = np.indices((len(planes), *planes[0].shape))
    return np.stack([x, y, z, np.ones_like(x)], -1) @ stack_affine(planes).T


def assert_agrees(path):
    """Each channel or time is one of our series, in the same order."""
    image, readers = SimpleITK.ReadImage(path), list_series(path)
    count, expected = image.GetDimension(), SimpleITK.GetArrayFromImage(image)
    if image.GetNumberOfComponentsPerPixel() > 1:
        expected = np.moveaxis(expected, -1, 0)
    expected = expected.reshape(-1, *[1, *image.GetSize()[:3][::-1]][-3:])
    assert_allclose(
        [[each.read(z).pixels[0] for z in range(len(each))] for each in readers], expected, atol=1e-3
    )
    for reader in readers:
        for index in (0, 0, 0), (0, 0, 3), (0, 2, 0), tuple(np.subtract(reader.shape, 1).tolist()):
            point = image.TransformIndexToPhysicalPoint([*index[::-1], 0][:count])
            assert_allclose(placed(reader.planes)[index], [*point, 0][:3], atol=5e-3)


def nifti_files(draw):
    shape = draw.choice([(4, 5, 6), (4, 5, 6), (5, 6), (2, 4, 5, 6), (1, 4, 5, 6)])
    array, order = draw.samples(shape, draw.choice(list(NRRD_TYPES))), draw.choice("<>")
    is_pair, is_packed = draw.maybe(0.3), draw.maybe(0.3)
    header = (nibabel.nifti1.Nifti1PairHeader if is_pair else nibabel.Nifti1Header)(endianness=order)
    header.set_data_shape(shape[::-1])
    header.set_data_dtype(array.dtype)
    affine, steps = np.eye(4), draw.steps()
    affine[:3, :3] *= steps
    if len(shape) > 2:  # ITK drops the third coordinate of a lone slice.
        affine[:3] = np.c_[draw.directions() * steps, draw.point()]
    header.set_qform(affine, draw.choice([0, 1, 2]))
    header.set_sform(affine, draw.choice([0, 0, 1, 2, 4]))
    if not header["sform_code"]:
        header["pixdim"][1 : 1 + min(len(shape), 3)] *= draw.signs(min(len(shape), 3))
        header["srow_x"] = 99
    if header["pixdim"][0] > 0:
        header["pixdim"][0] = draw.choice([0, 1])
    header["xyzt_units"] = draw.choice([0, 2, 10, 3, 19])
    scalings = [(0, 0), (1, 0), (np.nan, np.nan), (2, np.nan), (0.25, -1024), (-2, 7), (1, -1024)]
    header["scl_slope"], header["scl_inter"] = draw.choice(scalings)
    extension = b"\1\0\0\0" + np.array([16, 6], f"{order}i4").tobytes() + b"a remark"
    gap = draw.choice([b"", bytes(16)] if is_pair else [bytes(4), extension])
    header["vox_offset"] = len(gap) + 348 * (not is_pair)
    data = gap + array.astype(array.dtype.newbyteorder(order)).tobytes()
    files = {"a.hdr": header.binaryblock, "a.img": data} if is_pair else {"a.nii": header.binaryblock + data}
    return {f"{name}.gz": gzip.compress(each) for name, each in files.items()} if is_packed else files


def nrrd_geometry(draw, count, extra):
    """The fields that place `count` spatial axes, with a list at the index `extra`, or nowhere."""

    def per_axis(words, other):
        return " ".join(words if extra is None else [*words[:extra], other, *words[extra:]])

    def vector(numbers):
        return f"({draw.text(numbers, draw.choice([',', ', ']))})"

    fields = {}
    if extra is not None or draw.maybe():
        fields["kinds"] = draw.case(per_axis(draw.choices(["domain", "space"], k=count), "list"))
    if draw.maybe(0.6):
        spaces = (
            "RAS|LAS|LPS|right-anterior-superior|left anterior superior|LeftPosteriorSuperior|scanner-xyz"
        )
        space = {"space": draw.case(draw.spelling(spaces))}
        fields = (space if count == 3 and draw.maybe(0.8) else {"space dimension": count}) | fields
        columns = (draw.directions(count) * draw.steps(count)).T
        fields["space directions"] = per_axis([vector(column) for column in columns], "none")
        if draw.maybe(0.8):
            fields["space origin"] = vector(draw.point(count))
    elif draw.maybe(0.9):
        fields["spacings"] = per_axis(draw.text(draw.steps(count) * draw.signs(count)).split(), "NaN")
        if draw.maybe(0.7):
            fields["axis mins"] = per_axis(draw.text(draw.point(count)).split(), "nan")
        if draw.maybe(0.7):
            centres = per_axis(draw.choices(["cell", "node", "???"], k=count), "???")
            fields[draw.spelling("centers|centerings")] = centres
    return fields


def nrrd_files(draw):
    code, count, order = draw.choice(list(NRRD_TYPES)), draw.choice([2, 3, 3, 3]), draw.choice("<>")
    sizes, extra = [6, 5, 4][:count], draw.choice([None, None, draw.randint(0, count)])
    if extra is not None:
        sizes.insert(extra, 2)
    array = draw.samples(sizes[::-1], code)
    encoding = draw.spelling("raw|raw|gz|gzip|text|ascii|txt|hex")
    fields = {"sizes": " ".join(map(str, sizes)), "type": draw.case(draw.spelling(NRRD_TYPES[code]))}
    fields |= {"encoding": draw.case(encoding), "endian": draw.case({"<": "little", ">": "big"}[order])}
    fields |= {"content": "a: b", "old min": -5, "thicknesses": " ".join(["9"] * len(sizes))}
    fields |= nrrd_geometry(draw, count, extra)
    home = draw.spelling("here|here|beside|list|pattern") if encoding in ("raw", "gz") else "here"
    home = "beside" if home in ("list", "pattern") and (extra is not None or count == 2) else home
    fields["line skip"] = draw.choice([0, 2]) if home == "here" or encoding == "raw" else 0
    fields["byte skip"] = draw.choice([0, 3, -1 if encoding == "raw" else 0])

    def encoded(values):
        data, skipped = values.astype(order + code).tobytes(), b"???" * bool(fields["byte skip"])
        if encoding in ("text", "ascii", "txt"):
            data = " \n".join(map(repr, values.ravel().tolist())).encode() + b"\n"
        elif encoding == "hex":
            data = data.hex("\n", 35).encode()
        data = gzip.compress(skipped + data) if encoding in ("gz", "gzip") else skipped + data
        return b"a line\n" * fields["line skip"] + data

    lines = [
        f"{draw.case(name.replace(' ', draw.choice(['', ' '])))}: {value}" for name, value in fields.items()
    ]
    lines += ["# spacings: 7 7 7", "DICOM:a:=1", "DICOM:b:=2", "sizes:=9", "a note:=b: c"]
    first = [line for line in lines if line.lower().replace(" ", "").startswith(("space:", "spacedim"))]
    rest = [line for line in lines if line not in first]
    lines = ["NRRD0005", f"dimension: {len(sizes)}", *first, *draw.sample(rest, len(rest))]
    end = draw.choice(["\n", "\r\n"])
    if home == "here":
        return {"a.nrrd": end.join([*lines, "", ""]).encode() + encoded(array)}
    files = {"b c.dat": encoded(array)} if home == "beside" else {}
    files = files or {f"s{7 - 2 * z:02}.dat": encoded(image) for z, image in enumerate(array)}
    entry = {"beside": "./b c.dat", "list": end.join(["LIST", *files]), "pattern": "s%02d.dat 7 1 -2"}[home]
    return {
        "a.nhdr": end.join([*lines, f"{draw.spelling('data file|datafile')}: {entry}", ""]).encode()
    } | files


def metaimage_files(draw):
    code, count, order = draw.choice(list(META_TYPES)), draw.choice([2, 3, 3, 3, 4]), draw.choice("<>")
    sizes, channels = [6, 5, 4, 2][:count], draw.choice([1, 1, 2]) if count < 4 else 1
    array = draw.samples([*sizes[::-1], channels], code)
    fields = {"DimSize": " ".join(map(str, sizes)), "ElementType": f"MET_{draw.spelling(META_TYPES[code])}"}
    fields |= {"ElementNumberOfChannels": channels, "Comment": "a = b", "origin": "unknown", "My-Key.1": 3}
    fields |= {"AnatomicalOrientation": "RSA?"[:count], "CenterOfRotation": draw.text(draw.point(count))}

    def matrix():
        whole = np.eye(count)
        whole[:3, :3] = draw.directions(min(count, 3))
        return whole

    # Any of a field's synonyms may be there, with values that conflict.
    for names, numbers in (
        ("ElementSpacing ElementSize", lambda: draw.steps(count) * draw.signs(count)),
        ("Origin Offset Position ImagePosition", lambda: draw.point(count)),
        ("TransformMatrix Rotation Orientation", matrix),
    ):
        fields |= {name: draw.text(numbers()) for name in names.split() if draw.maybe()}
    truths = {">": "True|true|TRUE|1", "<": "False|false|0"}
    fields["ElementByteOrderMSB"] = draw.spelling(truths[order])
    if draw.maybe():
        fields["ElementByteOrderMSB"] = draw.spelling("True|False")
        fields["BinaryDataByteOrderMSB"] = draw.spelling(truths[order])

    data, files = array.astype(order + code).tobytes(), {}
    entry = draw.spelling("LOCAL|Local|b c.raw|b.raw|LIST|s%03d.raw|s%03d.raw 1|s%03d.raw 1 9 1")
    if entry == "b.raw":  # Gzipped since the header was written.
        files = {"b.raw.gz": gzip.compress(data)}
    elif entry.startswith(("LIST", "s%")) and count > 2 and channels == 1:
        files = {f"s{z + 1:03}.raw": each.astype(order + code).tobytes() for z, each in enumerate(array)}
        entry = "\n".join([entry, *files]) if entry == "LIST" else entry
    else:
        entry = "LOCAL" if entry.startswith(("LIST", "s%")) else entry
        if draw.maybe(0.3):
            data = zlib.compress(data)
            fields |= {"CompressedData": "True", "CompressedDataSize": len(data)}
        elif draw.maybe(0.3):
            data, fields["HeaderSize"] = b"???" + data, draw.choice([-1, 3 if " " in entry else -1])
        files = {entry: data} if " " in entry else {}
    lines = [f"{name}{draw.spelling(' = |=| : ')}{value}" for name, value in fields.items()]
    lines = [
        *draw.choice([[], ["# typed by hand"]]),
        "ObjectType = Image",
        f"NDims = {count}",
        *draw.sample(lines, len(lines)),
    ]
    text = "\n".join([*lines, f"ElementDataFile = {entry}", ""]).replace("\n", draw.choice(["\n", "\r\n"]))
    return {"a.mhd": text.encode() + (b"" if files else data)} | files


@pytest.mark.parametrize("make", [nifti_files, nrrd_files, metaimage_files])
@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_values_and_voxel_positions_are_simpleitks(make, seeds, tmp_path):
    for seed in seeds:
        files = make(Draw(seed))
        try:
            assert_agrees(folder(tmp_path / str(seed), files) / next(iter(files)))
        except Exception as error:
            error.add_note(f"Seed {seed}: {next(iter(files.values()))[:900]}")
            raise


def nifti(**fields):
    header = nibabel.Nifti1Header()
    header.set_data_shape(STACK.T.shape)
    header.set_data_dtype(STACK.dtype)
    for name, value in ({"vox_offset": 352, "pixdim": [1, 2, 3, 2.5, 1, 1, 1, 1]} | fields).items():
        header[name] = value
    return header.binaryblock + bytes(4) + STACK.tobytes()


def nrrd(fields, data=None, sizes="6 5 4", encoding="raw"):
    head = f"NRRD0005\ntype: short\ndimension: {len(sizes.split())}\nsizes: {sizes}\nendian: little\n"
    return f"{head}encoding: {encoding}\n{fields}\n\n".encode() + (data or STACK.tobytes())


def metaimage(fields, entry="LOCAL"):
    text = f"NDims = 3\nDimSize = 6 5 4\nElementType = MET_SHORT\n{fields}\nElementDataFile = {entry}\n"
    return text.encode() + STACK.tobytes() * (entry == "LOCAL")


SFORM = {"srow_x": [2, 0, 0, 10], "srow_y": [0, 3, 0, 20], "srow_z": [0, 0, 2.5, 30]}
AXES = "space directions: (2,0,0) (0,3,0) (0,0,4)\nspace origin: (1,2,3)"


@pytest.mark.parametrize(
    ("name", "data", "notice"),
    [
        ("a.nii", nifti(qform_code=1, quatern_b=0.70711, quatern_c=0.70711), None),
        ("a.nii", nifti(qform_code=1, sform_code=1, qoffset_x=5), None),
        ("a.nii", nifti(qform_code=1, dim=[4, 6, 5, 4, 0, 0, 0, 0]), None),
        ("a.nii", nifti(qform_code=1, pixdim=[1, 2, 3, 0, 1, 1, 1, 1]), "1 mm was assumed"),
        ("a.nrrd", nrrd("space: RAS\nspace origin: (1,2,3)"), "1 mm was assumed"),
        ("a.mha", metaimage("Offset = 1 2 3"), "1 mm was assumed"),
        ("a.mha", metaimage("ElementSpacing = 2 3 4 # mm\nRotation = 0 1 0\n -1 0 0\n 0 0 1"), None),
    ],
    ids=["quaternion past 1", "blank sform", "no times", "no depth", "nrrd origin", "meta origin", "by hand"],
)
def test_careless_headers_agree_too_and_what_is_made_up_is_said(name, data, notice, tmp_path):
    assert_agrees(folder(tmp_path, {name: data}) / name)
    assert [notice in each for each in read_scan(data).notices] == [True] * bool(notice)


def test_a_list_that_has_a_direction_is_not_spatial(tmp_path):
    fields = f"space: LPS\nkinds: list domain domain domain\n{AXES.replace(': (2', ': (1,0,0) (2')}"
    data = nrrd(fields, pattern((4, 5, 6, 2)).tobytes(), "2 6 5 4")
    assert_agrees(folder(tmp_path, {"a.nrrd": data}) / "a.nrrd")


#: Each file, where its specification puts the voxel (1, 1, 1), and what ITK does instead.
DIFFERENCES = {
    "takes the qform if the sform is not the scanner's, which nibabel and we do not": (
        nifti(qform_code=1, sform_code=2, **SFORM),
        (-12, -23, 32.5),
    ),
    "takes the sform's lengths from pixdim": (
        nifti(sform_code=1, **SFORM | {"srow_x": [5, 0, 0, 10]}),
        (-15, -23, 32.5),
    ),
    "refuses a shear": (nifti(sform_code=1, **SFORM | {"srow_y": [0, 3, 1, 20]}), (-12, -24, 32.5)),
    "adds an intercept to no slope": (nifti(scl_slope=0, scl_inter=5), (2, 3, 2.5)),
    "starts inside the header": (nifti(vox_offset=0), (2, 3, 2.5)),
    "ignores space units": (nrrd(f'space: LPS\n{AXES}\nspace units: "cm" "cm" "cm"'), (30, 50, 70)),
    "ignores units": (nrrd('spacings: 2 3 4\naxis mins: 0 0 0\nunits: "m" "m" "m"'), (3000, 4500, 6000)),
    "gets no spacing from cells' limits": (nrrd("axis mins: 0 0 0\naxis maxs: 12 15 16"), (3, 4.5, 6)),
    "nor from nodes'": (nrrd("axis mins: 0 0 0\naxis maxs: 10 12 12\ncenters: node node node"), (2, 3, 4)),
    "reads RAST as LPS": (
        nrrd("space: RAST\nspace directions: (2,0,0,0) (0,3,0,0) (0,0,4,0) (0,0,0,1)", sizes="6 5 4 1"),
        (-2, -3, 4),
    ),
    "has no bzip2": (nrrd("spacings: 2 3 4", bz2.compress(STACK.tobytes()), encoding="bz2"), (2, 3, 4)),
    "ignores DistanceUnits": (metaimage("ElementSpacing = 2 3 4\nDistanceUnits = cm"), (20, 30, 40)),
    "loses the line after a comment": (metaimage("# by hand\nElementSpacing = 2 3 4"), (2, 3, 4)),
    "refuses quotes": (metaimage('ElementSpacing = "2 3 4"\nBinaryData = "True"'), (2, 3, 4)),
    "refuses commas": (metaimage("ElementSpacing = 0,5 0,7 2\nOffset = 1, 2, 3"), (1.5, 2.7, 5)),
}


@pytest.mark.parametrize("itk", DIFFERENCES)
def test_the_specification_is_followed_where_itk_differs(itk):
    data, position = DIFFERENCES[itk]
    assert_array_equal(read_scan(data).pixels, STACK)
    assert_allclose(placed(open_scan(data).planes)[1, 1, 1], position)


def test_metaimages_intensity_function_is_applied_though_itk_ignores_it():
    data = metaimage("ElementToIntensityFunctionSlope = 2\nElementToIntensityFunctionOffset = -1024")
    assert_array_equal(read_scan(data).pixels, 2 * STACK - 1024)


def test_an_sform_and_a_qform_that_disagree_are_announced():
    assert "differently" in read_scan(nifti(qform_code=1, sform_code=2, **SFORM)).notices[0]


@pytest.mark.parametrize(
    ("name", "pack"),
    [("b.raw.gz", gzip.compress), ("b%20data.raw", gzip.compress), ("b.zraw", zlib.compress)],
)
def test_packed_data_that_its_header_calls_raw_is_unpacked_where_itk_gives_its_bytes(name, pack):
    for header in metaimage("", name), nrrd(f"data file: {name}", b" "):
        assert_array_equal(read_scan([("a", header), (name, pack(STACK.tobytes()))]).pixels, STACK)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (metaimage("ElementSpacing = 2 3"), "ElementSpacing must be 3 numbers"),
        (metaimage("DimSize = 6 5"), "DimSize must be 3 numbers"),
        (metaimage("DimSize = 6 5 0"), "DimSize must be whole"),
        (metaimage("NDims = 30000"), "NDims must be whole, from 1 to 10"),
        (metaimage("ElementType = MET_STRING"), "ElementType must be a type"),
        (metaimage("", "LIST"), "names no data file"),
        ([("a", metaimage("", "b")), ("b", bz2.compress(bytes(240)))], "b: .*bzip2.* Unpack it"),
        ([("a", metaimage("", "b")), ("b", bytes(200))], "b: .*shorter than its header"),
        (nrrd("spacings: 2 3 4\nspacings: 3 4 5"), "spacings must be given once"),
        (nrrd("space: LPS\nspace directions: (1,0,0) (0,1,0)"), "space directions must be 9 numbers"),
        (nrrd("", encoding="zrl"), "encoding must be raw"),
        (nrrd("", encoding="gzip"), "not gzip"),
        (nrrd("kinds: complex domain domain", sizes="2 6 10"), "complex numbers"),
        (nrrd("", sizes="120"), "2 or 3 spatial axes"),
        (nifti(datatype=1), "1 or 128 bits"),
        (nifti()[:200], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_gives_its_true_cause(source, cause):
    with pytest.raises(ScanError, match=cause):
        read_scan(source)
