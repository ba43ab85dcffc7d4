"""Sort slices into series, choose one, and put it in spatial order."""

from __future__ import annotations

import posixpath
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..model import Choice, Plane, SeveralSeries, counted, printable
from .sources import File


class Slice(NamedTuple):
    """A plane, and the file that holds it."""

    file: File
    plane: Plane


def choose_series(slices: list[Slice], series: str | int | None) -> tuple[list[Slice], list[str]]:
    """Give the only series, or the one named by `series`, in order and with notices."""
    groups = _group(slices)
    numbers = [member.series_number if (member := group[0].plane.member) else None for group in groups]
    if None in numbers or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(groups) + 1))
    named = {str(number): group for number, group in sorted(zip(numbers, groups, strict=True))}
    wanted = None if series is None else str(series).strip()
    matches = [
        group for value, group in named.items() if wanted in (None, value, *_other_names(group[0].plane))
    ]
    if len(matches) == 1:
        return _order(matches[0])
    choices = tuple(Choice(value, _label(group)) for value, group in named.items())
    problem = (
        f"The input holds {len(groups)} series." if matches else f"There is no series {printable(series)}."
    )
    listing = "".join(f"\n  {choice.value}: {choice.label}" for choice in choices)
    raise SeveralSeries(f"{problem} Choose one of:{listing}", choices)


def _other_names(plane: Plane) -> list[str]:
    return list(filter(None, [plane.member.series_uid if plane.member else plane.variable]))


def _group(slices: list[Slice]) -> list[list[Slice]]:
    groups: dict[Hashable, list[Slice]] = defaultdict(list)
    lengths = Counter(file for file, _ in slices)
    for file, plane in slices:
        key: Hashable
        if plane.member:
            key = plane.member.series_uid, plane.member.series_number, plane.units
        elif lengths[file] > 1:  # A stack is a series by itself.
            key = file, plane.variable
        else:
            key = plane.format, posixpath.dirname(file.name)
        groups[key, plane.shape, plane.inverted].append(Slice(file, plane))
    return [part for group in groups.values() for part in _split_by_orientation(group)]


def _normal(plane: Plane) -> np.ndarray:
    """The direction across the slices, or zeros if it is not known."""
    cosines = plane.member.orientation if plane.member else None
    return np.cross(cosines[:3], cosines[3:]) if cosines else np.zeros(3)


def _split_by_orientation(group: list[Slice]) -> list[list[Slice]]:
    """Part a localiser from the stack that shares its series, but keep a fan of many views whole."""
    parts: list[tuple[np.ndarray, list[Slice]]] = []
    for item in group:
        normal = _normal(item.plane)
        part = next((part for first, part in parts if abs(normal - first).max() < 0.02), None)
        if part is None:
            parts.append((normal, part := []))
        part.append(item)
        if len(parts) > 8:
            return [group]
    return [part for _, part in parts]


def _label(group: list[Slice]) -> str:
    file, plane = group[0]
    size = f"{counted(len(group), 'slice')} of {plane.shape[0]} × {plane.shape[1]}"
    if plane.member is None:
        name = plane.variable or printable(file.name, 60)
        return f"{plane.format} {name}".strip() + f", {size}"
    normal = abs(_normal(plane))
    view = f", {('sagittal', 'coronal', 'axial')[normal.argmax()]}" if normal.any() else ""
    return f"{plane.member.description}{view}, {size}"


def _order(group: list[Slice]) -> tuple[list[Slice], list[str]]:
    """Sort DICOM slices along their normal. Others stay in the order of their names and pages."""
    if group[0].plane.member is None:
        return group, []
    notices = []
    # A copy repeats its original's UID, position and frame number.
    unique: dict[Hashable, tuple[Slice, int, tuple[float, ...] | None]] = {}
    for index, item in enumerate(group):
        member = item.plane.member
        assert member
        key = (member, item.plane.address[0]) if member.instance_uid and member.position else index
        unique.setdefault(key, (item, member.instance_number, member.position))
    if copies := len(group) - len(unique):
        notices.append(f"Skipped {counted(copies, 'slice')} that the input holds twice.")
    rows = sorted(unique.values(), key=lambda row: row[1])
    normal = _normal(group[0].plane)
    is_stack = normal.any() and all(abs(_normal(item.plane) - normal).max() < 0.02 for item in group)
    if is_stack and all(position for _, _, position in rows):
        heights = np.array([position for _, _, position in rows]) @ normal
        rows = [rows[index] for index in np.argsort(heights, kind="stable")]
        if len(set(heights)) < len(rows):
            notices.append("Some slices share a position, and follow each other by instance number.")
    elif len({item.file for item in group}) > 1:
        notices.append("The slices have no positions along one axis, so they are ordered by instance number.")
    return [item for item, _, _ in rows], notices
