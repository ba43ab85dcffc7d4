"""One rule for what belongs together: slices form a series when their files agree on all but their place.

DICOM files say so in their tags. Other files say it by their format, size and folder, by the axes of their
arrays, and by names that differ only in a running number.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ..model import Caution, Member, Plane, ScanError, counted, printable
from .inventory import Slice

_Item = TypeVar("_Item")
_PARALLEL = 0.02  # The most by which the normals of one stack differ.
_SAME_PLACE = 1e-3  # Millimetres.
_NUMBER = re.compile(r"[0-9]{1,30}")


@dataclass(frozen=True, eq=False)
class Series:
    """Slices that belong together, in order."""

    slices: list[Slice]
    notices: tuple[str, ...] = ()
    #: What sets it apart from DICOM series of the same number, such as "acquisition 2".
    detail: str = ""

    @property
    def first(self) -> Plane:
        return self.slices[0].plane

    @property
    def label(self) -> str:
        """What it is, in words that name no patient."""
        file, plane, _ = self.slices[0]
        if plane.member:
            normal = abs(plane.normal)
            view = ("sagittal", "coronal", "axial")[normal.argmax()] if normal.any() else ""
            words = [plane.member.description, "scout" * plane.member.is_scout, self.detail, view]
        else:
            others = " and others" if self.slices[-1].file is not file and file.name else ""
            words = [f"{plane.format} {printable(file.name, 60)}{others}".strip(), plane.part]
        size = f"{counted(len(self.slices), 'slice')} of {plane.shape[0]} × {plane.shape[1]}"
        return ", ".join(filter(None, [*words, "an earlier result" * plane.is_result, size]))


def group(slices: list[Slice]) -> list[Series]:
    """Sort slices into series, in the order of their first files' names."""
    found = _dicom([item for item in slices if item.plane.member])
    found += _others([item for item in slices if not item.plane.member])

    def home(item: Slice) -> Hashable:
        return item.plane.member.series_uid if item.plane.member else item.file

    places = {key: place for place, key in enumerate(dict.fromkeys(map(home, slices)))}
    return sorted(found, key=lambda series: places[home(series.slices[0])])


def grouped_by(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _kind(plane: Plane) -> Hashable:
    return plane.format, plane.is_8_bit_picture, plane.shape, plane.units, plane.inverted, plane.is_result


def _others(slices: list[Slice]) -> list[Series]:
    stacks = grouped_by(slices, lambda item: (item.file, item.plane.part, _kind(item.plane)))
    singles = [stack[0] for stack in stacks if len(stack) == 1]
    # Each file of a stack may call its one variable by another name.
    alone = {file for file, count in Counter(item.file for item in slices).items() if count == 1}
    folders = grouped_by(
        singles,
        lambda item: (item.file.folder, item.file in alone or item.plane.part or None, _kind(item.plane)),
    )
    found = [Series(stack) for stack in stacks if len(stack) > 1]
    return found + [series for folder in folders for series in _by_name(folder)]


def name_pattern(name: str) -> str:
    """What the names of one stack's files have in common."""
    return _NUMBER.sub("0", name.casefold())


def _by_name(slices: list[Slice]) -> list[Series]:
    """Part the numbered stacks in a folder from each other, and from a preview. Unnumbered files are one."""
    families = grouped_by(slices, lambda item: name_pattern(item.file.basename))
    if 3 * sum(len(family) for family in families if len(family) > 1) < len(slices):  # Alike by chance.
        return [Series(slices)]
    return [series for family in families for series in _by_number(family)]


def _by_number(family: list[Slice]) -> list[Series]:
    """Part names like z001_c2 by the numbers that do not count slices, and say if that count has gaps."""
    if stack := _by_decimal(family):
        return [Series(stack)]
    name = family[0].file.basename.casefold()
    table = [tuple(map(int, _NUMBER.findall(item.file.basename))) for item in family]
    distinct = [len(set(column)) for column in zip(*table, strict=True)]
    if max(distinct, default=1) == 1:
        return [Series(family)]
    labels = [re.sub(r".*[^a-z]", "", text.rstrip("_- ")) for text in _NUMBER.split(name)]
    ranks = [(label in ("z", "slice"), label not in ("c", "ch", "channel")) for label in labels]
    running = max(range(len(distinct)), key=lambda at: (distinct[at] > 1, ranks[at], distinct[at], at))
    rows = list(zip(table, family, strict=True))
    parts = grouped_by(rows, lambda row: row[0][:running] + row[0][running + 1 :])
    if distinct[running] == len(family) or min(map(len, parts)) == 1:
        parts = [rows]
    found = []
    for part in parts:
        counts = sorted({numbers[running] for numbers, _ in part})
        steps = [later - earlier for earlier, later in pairwise(counts)]
        jumps = [at for at, step in enumerate(steps) if step != min(steps)]
        notices = [f"The files' numbers jump from {counts[at]} to {counts[at + 1]}." for at in jumps[:1]]
        found.append(Series([item for _, item in part], tuple(notices)))
    return found


def _by_decimal(family: list[Slice]) -> list[Slice]:
    """Order names like z1.25, z1.5 and z1.75, if they count in even steps. Otherwise give nothing."""
    found = [re.findall(r"[0-9]{1,15}\.[0-9]{1,15}", item.file.basename) for item in family]
    if len(family) < 3 or not all(found):
        return []
    places = np.array([float(numbers[-1]) for numbers in found])
    return [family[at] for at in np.argsort(places)] if _is_even(places) else []


def _member(item: Slice) -> Member:
    assert item.plane.member
    return item.plane.member


def _dicom(slices: list[Slice]) -> list[Series]:
    def identity(item: Slice) -> Hashable:
        member = _member(item)
        whose = member.series_uid or (member.patient, member.study_uid, member.description)
        return whose, member.series_number, member.is_scout, _kind(item.plane)

    series = [_without_copies(same) for same in grouped_by(slices, identity)]
    singles = [each for each in series if len(each.slices) == 1]
    series = [each for each in series if len(each.slices) > 1] + _rejoined(singles)
    series = [
        _in_order(one_pass)
        for each in series
        for stack in _by_orientation(each.slices)
        for one_pass in _passes(replace(each, slices=stack))
    ]
    studies = grouped_by(series, lambda each: _member(each.slices[0]).study_uid)
    if len(studies) == 1:
        return series
    return [
        replace(each, detail=f"{each.detail}, study {number}".removeprefix(", "))
        for number, study in enumerate(studies, 1)
        for each in study
    ]


def _without_copies(slices: list[Slice]) -> Series:
    """A copy repeats its original's UID, place and frame. The longest is kept: another may be cut short."""

    def identity(item: Slice) -> Hashable:
        is_known = _member(item).instance_uid and item.plane.position
        return (item.plane.member, item.plane.position) if is_known else id(item)

    unique = [max(copies, key=lambda item: item.file.size) for copies in grouped_by(slices, identity)]
    extra = len(slices) - len(unique)
    notices = (f"Skipped {counted(extra, 'slice')} that the input holds twice.",) if extra else ()
    return Series(sorted(unique, key=lambda item: _member(item).instance_number), notices)


def _rejoined(singles: list[Series]) -> list[Series]:
    """Join the slices of a stack to which an anonymiser or exporter gave a series UID each."""

    def likeness(series: Series) -> Hashable:
        plane, member = series.first, _member(series.slices[0])
        looks = member.is_scout, tuple(plane.normal.round(2)), plane.spacing, _kind(plane)
        return member.patient, member.series_number, member.description, looks

    found = []
    for alike in grouped_by(singles, likeness):
        slices = sorted((each.slices[0] for each in alike), key=lambda item: _member(item).instance_number)
        heights = np.sort(_heights(slices)[0])
        is_one = len({_member(item).study_uid for item in slices}) == 1
        if not is_one and _heights(slices)[1]:  # Then only lying on one line shows that they are one scan.
            places = np.array([item.plane.position for item in slices])
            is_one = bool(abs(np.cross(places - places[0], slices[0].plane.normal)).max() < 0.01)
        if len(alike) > 1 and is_one and np.diff(heights).min() > _SAME_PLACE:
            notice = f"Each of {len(alike)} slices has its own series UID. They fit, and were joined."
            found.append(Series(slices, (notice,)))
        else:
            found += alike
    return found


def _by_orientation(slices: list[Slice]) -> list[list[Slice]]:
    """Part the stacks that share a series, but keep a fan of many views whole."""
    parts: list[tuple[np.ndarray, list[Slice]]] = []
    for item in slices:
        normal = item.plane.normal
        part = next((part for first, part in parts if abs(normal - first).max() < _PARALLEL), None)
        if part is None:
            parts.append((normal, part := []))
        part.append(item)
        if len(parts) > 8:
            return [slices]
    return [part for _, part in parts]


def _heights(slices: list[Slice]) -> tuple[np.ndarray, bool]:
    """Where the slices lie along their normal, and True; or else their instance numbers, and False."""
    normals = np.array([item.plane.normal for item in slices])
    is_stack = normals[0].any() and abs(normals - normals[0]).max() < _PARALLEL
    if is_stack and all(item.plane.position for item in slices):
        return np.array([item.plane.position for item in slices]) @ normals[0], True
    return np.array([_member(item).instance_number for item in slices], float), False


def _is_even(heights: np.ndarray) -> bool:
    gaps = np.diff(np.sort(heights))
    return not gaps.size or gaps.max() < 1.1 * gaps.min()


def _doubles_back(heights: np.ndarray) -> bool:
    """Whether slices mostly advance by one step, but somewhere go back."""
    steps = np.diff(heights)
    usual = np.median(steps)
    return bool(np.isclose(steps, usual, rtol=0.1).mean() > 0.5 and (steps * usual < 0).any())


def _passes(series: Series) -> list[Series]:
    """Part phases, echoes and energies: slices that differ in their traits, and cover the same stretch.

    Traits alone are not enough, because a scanner may count a new acquisition at each step of the table.
    """
    heights, is_placed = _heights(series.slices)
    pieces: list[list[int]] = []
    for piece in grouped_by(range(len(heights)), lambda index: _member(series.slices[index]).traits):
        # Where only a repeated position shows another pass, the order of the slices decides.
        repeats = is_placed and (np.diff(np.sort(heights[piece])) < _SAME_PLACE).any()
        pieces += [[index] for index in piece] if repeats else [piece]
    lows, highs = (np.array([end(heights[piece]) for piece in pieces]) for end in (np.min, np.max))
    passes = np.zeros(len(pieces), int)
    for at in range(1, len(pieces)):
        shared = np.minimum(highs[:at], highs[at]) - np.maximum(lows[:at], lows[at])
        shorter = np.minimum(highs[:at] - lows[:at], highs[at] - lows[at])
        # A slice that differs from its neighbours, in a place of its own, is no second pass.
        is_clear = (shorter < _SAME_PLACE) & (abs(lows[:at] - lows[at]) > _SAME_PLACE)
        taken = set(passes[:at][(shared > shorter / 3 - _SAME_PLACE) & ~is_clear].tolist())
        passes[at] = next(number for number in range(at + 1) if number not in taken)
    picks = [
        sorted(index for at in same for index in pieces[at])
        for same in grouped_by(range(len(pieces)), passes.item)
    ]
    if sum(len(pick) > 1 for pick in picks) < 2:  # One place over time, or a slice that was taken again.
        return [series]
    if _is_even(heights) and not all(_is_even(heights[pick]) for pick in picks):  # A trait that only wavers.
        return [series]
    parts = [[series.slices[index] for index in pick] for pick in picks]
    traits = [set.intersection(*(set(_member(item).traits) for item in part)) for part in parts]
    details = [", ".join(sorted(own - set.intersection(*traits))) for own in traits]
    return [
        replace(series, slices=part, detail=detail or f"pass {number}")
        for number, (part, detail) in enumerate(zip(parts, details, strict=True), 1)
    ]


def _in_order(series: Series) -> Series:
    """Sort DICOM slices along their normal, and otherwise by instance number."""
    slices = sorted(series.slices, key=lambda item: _member(item).instance_number)
    heights, is_placed = _heights(slices)
    notices = list(series.notices)
    if (patients := len({_member(item).patient for item in slices})) > 1:
        notices.append(Caution(f"The slices of this series name {patients} different patients."))
    if is_placed and (np.diff(np.sort(heights)) < _SAME_PLACE).any():
        notices.append("Some slices share a position, and follow each other by instance number.")
    elif is_placed and not _is_even(heights) and _doubles_back(heights):
        notices.append(
            "By instance number the slices go over one stretch again, so they may be several passes. "
            "They were interleaved by position."
        )
    elif not is_placed and len({item.file for item in slices}) > 1:
        notices.append("The slices have no positions along one axis, so they are ordered by instance number.")
    return Series([slices[at] for at in np.argsort(heights, kind="stable")], tuple(notices), series.detail)


def joined(several: list[Series]) -> Series:
    """One series of several, as the user asked."""
    kinds = {(each.first.shape, each.first.format, each.first.units, each.first.inverted) for each in several}
    if len(kinds) > 1:
        raise ScanError("These series cannot be joined: they differ in size, format or units.")
    notices = dict.fromkeys(notice for series in several for notice in series.notices)
    series = Series([item for each in several for item in each.slices], tuple(notices))
    return _in_order(series) if series.first.member else series
