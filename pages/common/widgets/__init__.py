"""Sliders, menus and switches that send what the visitor did, and nothing else.

Streamlit's own widgets send their values with every move of any other, so a value that the server has just
replaced comes back as if it had been chosen. `boards.py` and `board.js` send numbered moves instead.

Each function here draws one control, keeps its value in `st.session_state[key]`, and returns it. The value
outlasts the page, and the page may assign to it. `controls.py` has those that are tied to the settings.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from .boards import Control, board


def slider(
    label: str, stops: Iterable[float], default: Any, key: str, help: str | None = None, **more: Any
) -> Any:
    """A slider over `stops`, with two thumbs if `default` is a pair. `Control` explains `more`."""
    return _kept(Control("slider", key, label, help, default, stops=tuple(stops)), **more)


def menu(
    label: str, options: Mapping | Sequence, default: Any, key: str, help: str | None = None, **more: Any
) -> Any:
    """One of `options`, which may map each to its label. With `kind="segments"` they are a row of buttons."""
    labels = options if isinstance(options, Mapping) else {option: str(option) for option in options}
    return _kept(Control("menu", key, label, help, default, options=labels), **more)


def toggle(label: str, default: bool, key: str, help: str | None = None, **more: Any) -> bool:
    return menu(label, (False, True), default, key, help, kind="toggle", **more)


def _kept(control: Control, width: Any = "stretch", **more: Any) -> Any:
    key, control = control.key, replace(control, **more)
    value = control.read(st.session_state.get(key))
    value = st.session_state[key] = control.value if value is None else value
    kept = replace(control, value=value, on_move=lambda moved: st.session_state.update({key: moved}))
    board(key, kept, width=width)
    return value
