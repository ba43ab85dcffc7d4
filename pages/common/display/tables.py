"""Tables as HTML, styled by `page.css`. Every cell is escaped."""

from collections.abc import Callable, Container, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from .style import EXTRAS, LINES, line


class Cell(NamedTuple):
    text: str
    best: bool = False


def table(corner: str, rows: Sequence[str], columns: Mapping[str, Sequence[Cell]], kind: str = "") -> str:
    """A table whose rows are headed by `rows`, each with its line if it names a method.

    `kind` may hold "words", to align it left, and "wide", to turn each row into a list on a phone.
    """
    titles = map(escape, (corner, *columns))
    head = "".join(f'<th scope="col" data-title="{title}">{title}</th>' for title in titles)
    body = []
    for name, *cells in zip(rows, *columns.values(), strict=True):
        swatch = f'<span class="line" style="background: {LINES[name].css}"></span>' if name in LINES else ""
        label = escape(name) + (" †" if name in EXTRAS.values() else "")
        data = "".join(
            f'<td class="{"best" if cell.best else ""}" data-title="{escape(title)}">'
            f"<span>{escape(cell.text)}</span></td>"
            for title, cell in zip(columns, cells, strict=True)
        )
        body.append(f'<tr><th scope="row">{swatch}{label}</th>{data}</tr>')
    inner = f"<thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody>"
    return f'<div class="figures {kind}"><table>{inner}</table></div>'


def bars(title: str, values: Mapping[str, float], longest: float, digits: int, bold: Container[str]) -> str:
    """A bar and a figure for each of `values`. Those named in `bold` take ERIWSTA's colour."""
    rows = [
        f'<tr><th scope="row">{escape(name)}</th><td><i style="width: {70 * value / longest:.1f}%; '
        f'background: {line("ERIWSTA" if name in bold else "Truth").colour}"></i>{value:.{digits}f}</td></tr>'
        for name, value in values.items()
    ]
    return f'<table class="bars"><caption>{escape(title)}</caption>{"".join(rows)}</table>'


def ranked(
    values: Sequence[float | None], form: Callable[[Any], str], best: Callable[..., Any]
) -> list[Cell]:
    """Cells for `values`, marking the `best` (min or max) and any that equal it to the digits shown."""
    winner = form(best(measured)) if (measured := [value for value in values if value is not None]) else None
    return [Cell("–") if value is None else Cell(form(value), form(value) == winner) for value in values]
