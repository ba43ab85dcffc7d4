"""Boards of controls: drawing them, and hearing their moves in order and once each."""

import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.common.display.components import mount

COURIER = "board_courier"


@dataclass(frozen=True)
class Control:
    """A slider, menu, segments, toggle or note; or a row, column, fold or popover of others."""

    kind: str
    key: str = ""
    label: str = ""
    help: str | None = None
    value: Any = None  # A pair gives a slider two thumbs, and is written "low,high".
    stops: Sequence[float] = ()
    bounds: tuple[float, float] | None = None  # What may be typed, if that is more than the stops cover.
    options: Mapping[Any, str] = field(default_factory=dict)
    parts: Sequence["Control"] = ()
    live: bool = False  # Send moves during a drag, one at a time. Only a fragment lets each be drawn.
    previewed: bool = False  # Tell the page's `courier` of a drag, and move only on release.
    labelled: bool = True  # False leaves the label to screen readers.
    on_move: Callable[[Any], None] | None = None

    def read(self, given: Any) -> Any:
        """`given`, from a move or a URL, as a value of this control, or None if it cannot be one."""
        if self.kind != "slider":
            return next((each for each in self.options if str(each).lower() == str(given).lower()), None)
        low, high = self.bounds or (self.stops[0], self.stops[-1])
        parts = given if isinstance(given, list | tuple) else str(given).split(",")
        try:
            numbers = tuple(map(type(self.stops[-1]), parts))
        except (TypeError, ValueError, OverflowError):
            return None
        pair = isinstance(self.value, tuple)
        if len(numbers) != 1 + pair or not low <= numbers[0] <= numbers[-1] <= high:
            return None
        return numbers if pair else numbers[0]


@dataclass
class _Visitor:
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    heard: int = 0  # The number of the last move that has been made.
    boards: set[str] = field(default_factory=set)
    controls: dict[str, Control] = field(default_factory=dict)


_hearing = threading.RLock()  # A page run that has been told to stop may still overlap the next.


def board(name: str, *parts: Control, width: Any = "stretch") -> None:
    """Draw `parts` as one element, which costs a page run far less than an element each."""
    visitor = _visitor()
    visitor.boards.add(key := f"board_{name}")

    def described(control: Control) -> dict[str, Any]:
        if control.on_move:
            visitor.controls[control.key] = control
        options = [(str(option), label) for option, label in control.options.items()]
        value = str(control.value) if options else control.value
        return vars(control) | {"options": options, "value": value, "on_move": None}

    header = {"parts": parts, "heard": visitor.heard, "visit": [visitor.token, st.session_state.get("page")]}
    mount("widgets", key, header, describe=described, width=width, on_moves_change=hear)


def hear() -> None:
    """Make the moves that the browser has sent since the last call. It repeats them until they are heard."""
    visitor = _visitor()
    moves = [move for name in tuple(visitor.boards) for move in _sent(name)]
    for number, key, given in sorted(moves, key=lambda move: move[0]):
        with _hearing:
            if number > visitor.heard:
                control = visitor.controls.get(key)
                if control and control.on_move and (value := control.read(given)) is not None:
                    control.on_move(value)
                visitor.heard = number


def drag() -> tuple[int, dict[str, Any]]:
    """The number of the courier's last request, and the dragged slider's value by its key, if still held."""
    visitor = _visitor()
    for number, key, given in _sent(COURIER):
        value = visitor.controls[key].read(given) if key in visitor.controls else None
        return number, {key: value} if number > visitor.heard and value is not None else {}
    return 0, {}


def courier(answered: int, values: Mapping[str, Any] = {}) -> None:
    """End a fragment with this, and it is run again as any `previewed` slider is dragged.

    The next request waits until the last is `answered`. A release runs the whole page, which stops both.
    Until then the controls show `values`, by key: those that have followed the slider in this preview.
    """
    mount("widgets", COURIER, {"answered": answered, "values": values}, on_moves_change=hear)


def _sent(key: str) -> list[Any]:
    """A browser that has lost its session still sends the moves that it made there. They are not for us."""
    return ((st.session_state.get(key) or {}).get("moves") or {}).get(_visitor().token, [])


def _visitor() -> _Visitor:
    return st.session_state.get("visitor") or st.session_state.setdefault("visitor", _Visitor())
