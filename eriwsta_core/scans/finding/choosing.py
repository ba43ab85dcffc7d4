"""Name an input's series, and pick the one that is meant. Whatever is passed over gets a notice."""

import math
from collections import Counter
from dataclasses import replace

from ..formats import PICTURES, VOLUMES
from ..model import Choice, ScanError, SeveralSeries, counted, printable
from .grouping import Series, grouped_by, joined, name_pattern
from .inventory import Survey


def name_series(found: list[Series]) -> dict[str, Series]:
    """Give each series the value that chooses it, and put the likeliest first.

    A plain number is a DICOM series number wherever the input has any. The parts of series 2 are 2.1, 2.2
    and so on, and what has no number is then x1, x2. Without DICOM numbers, series count from 1.
    """
    ranked = sorted(found, key=_unlikeliness)
    numbers = {each: member.series_number if (member := each.first.member) else None for each in ranked}
    totals, seen = Counter(numbers.values()), Counter[int | None]()
    values = {}
    for series, number in numbers.items():
        seen[number] += 1
        values[series] = str(number) if totals[number] == 1 else f"{number}.{seen[number]}"
    unnumbered = [series for series in found if numbers[series] is None]
    prefix = "x" if len(unnumbered) < len(found) else ""
    # Earlier results count last, so that they do not change the others' values.
    for count, series in enumerate(sorted(unnumbered, key=lambda series: series.first.is_result), 1):
        values[series] = f"{prefix}{count}"
    return {values[series]: series for series in ranked}


def _unlikeliness(series: Series) -> tuple[object, ...]:
    plane, member = series.first, series.first.member
    is_lesser = member.is_scout or member.is_secondary if member else plane.is_8_bit_picture
    number = member.series_number or 0 if member else math.inf
    return plane.is_result, len(series.slices) == 1, is_lesser, -_pixels(series), number


def _pixels(series: Series) -> int:
    return len(series.slices) * math.prod(series.first.shape)


def choose(named: dict[str, Series], wanted: str | int | None) -> tuple[str, Series]:
    """Give the series that `wanted` names, or else the only one that could be meant, with its value."""
    if wanted is None:
        matches, notices = _main(named)
    elif matches := _named(named, text := str(wanted).strip()):
        # The scout that shares a series' number is not what that number means.
        main = [value for value in matches if not named[value].first.is_scout] or matches
        notices = _passed_over(named, [value for value in matches if value not in main], "the scout")
        matches = main
    else:
        parts = [_named(named, part.strip()) for part in text.split("+")]
        if text.lower() == "all":
            parts = [[value] for value in named if not named[value].first.is_result or len(named) == 1]
            _check_is_one_patient([named[part[0]] for part in parts])
        if parts and all(len(part) == 1 for part in parts):
            values = dict.fromkeys(part[0] for part in parts)
            return printable(text), joined([named[value] for value in values])
        raise _question(f"There is no series {printable(wanted)}.", named, list(named))
    if len(matches) == 1:
        series = named[matches[0]]
        return matches[0], replace(series, notices=(*series.notices, *notices))
    if wanted is None:
        raise _question(f"The input holds {len(matches)} series.", named, matches)
    raise _question(f"Series {printable(wanted)} has {len(matches)} parts.", named, matches)


def _named(named: dict[str, Series], text: str) -> list[str]:
    """The values that `text` means: itself, the parts of a series, or a UID, variable, channel or file."""
    value = str(int(text)) if text.isdecimal() and len(text) < 20 else text.replace(",", ".").lower()
    if value in named:
        return [value]
    if parts := [each for each in named if each.startswith(f"{value}.")]:
        return parts

    def names(series: Series) -> list[str]:
        file, plane, _ = series.slices[0]
        if plane.member:
            return [plane.member.description.partition(" ")[2], series.detail]
        return [plane.part, *plane.part.split(", "), file.name, file.basename, file.folder]

    def uids(series: Series) -> set[str]:
        return {item.plane.member.series_uid for item in series.slices if item.plane.member} - {""}

    if text.isdecimal() or not text:  # A number never means a name.
        return []
    exact = [each for each, series in named.items() if text in names(series) or text in uids(series)]
    return exact or [
        each for each, series in named.items() if text.casefold() in map(str.casefold, names(series))
    ]


def _main(named: dict[str, Series]) -> tuple[list[str], list[str]]:
    """Set aside results beside what may be their source, previews, and exports beside DICOM files."""
    sources = [series for series in named.values() if not series.first.is_result]
    shapes = {series.first.shape for series in sources}
    rest = [value for value, series in named.items() if series in sources or series.first.shape not in shapes]
    notices = _passed_over(named, [value for value in named if value not in rest], "an earlier result")
    dicom = max((len(series.slices) for series in sources if series.first.member), default=0)
    stack = max((_pixels(series) for series in sources if len(series.slices) > 1), default=0)

    def is_lesser(series: Series) -> bool:
        is_preview = series.first.format in PICTURES and len(series.slices) == 1 and _pixels(series) < stack
        return is_preview or (not series.first.member and len(series.slices) <= dicom)

    lesser = [value for value in rest if is_lesser(named[value])]
    notices += _passed_over(named, lesser, "a preview or copy")
    return [value for value in rest if value not in lesser], notices


def _passed_over(named: dict[str, Series], values: list[str], reason: str) -> list[str]:
    if not values:
        return []
    more = f", and {counted(len(values) - 1, 'other')} like it" if len(values) > 1 else ""
    label = named[values[0]].label.replace(f", {reason}", "")
    return [f"Passed over series {values[0]} ({label}) as {reason}{more}."]


def _check_is_one_patient(several: list[Series]) -> None:
    """Anonymous studies and volume files do not say whose they are, so each may be another patient's."""
    members = [series.first.member for series in several if series.first.member]
    stacks = [series.slices[0] for series in several if len(series.slices) > 1]
    studies = {plane.member.study_uid for _, plane, _ in stacks if plane.member}
    volumes = {file for file, plane, _ in stacks if plane.format in VOLUMES}
    if (patients := len({member.patient for member in members})) > 1 or len(studies | volumes) > 1:
        whose = f"are of {patients}" if patients > 1 else "are separate scans, and may be of"
        raise ScanError(
            f"These series {whose} different patients, so they are not joined. "
            "To restore each to an output of its own, use eriwsta restore --each."
        )


def _question(problem: str, named: dict[str, Series], values: list[str]) -> SeveralSeries:
    choices = tuple(Choice(value, named[value].label) for value in values)
    listing = "".join(f"\n  {choice.value}: {choice.label}" for choice in choices)
    return SeveralSeries(f"{problem} Choose one of:{listing}", choices)


def lost_slices(series: Series, found: Survey) -> tuple[str, ...]:
    """A refused file is a lost slice if it has the series' format, or a name like its files'."""
    files = {item.file for item in series.slices}
    patterns = {name_pattern(file.basename) for file in files} - {""}
    return tuple(
        each.message
        for each in found.refused
        if not each.is_stray
        and (each.format == series.first.format or name_pattern(each.file.basename) in patterns)
    )


def check_is_no_preview(series: Series, found: Survey) -> None:
    """Refuse a lone picture that lies beside a numbered stack which cannot be read."""
    if len(series.slices) > 1 or series.first.format not in PICTURES:
        return
    picture = series.slices[0].file
    damaged = [each for each in found.refused if not each.is_stray]
    for family in grouped_by(damaged, lambda each: name_pattern(each.file.basename)):
        is_apart = name_pattern(family[0].file.basename) != name_pattern(picture.basename)
        if is_apart and len(family) > 2 and sum(each.file.size for each in family) > picture.size:
            raise ScanError(
                f"The numbered files cannot be read, and {printable(picture.name)} looks like their preview. "
                f"To read it, give it alone. {family[0].message}"
            )
