"""Mounting our components, each of which is a folder of scripts, styles and markup with no build step."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

COMMON = Path(__file__).parents[1]


def mount(folder: str, key: str | None, header: Any, more: bytes = b"", **options: Any) -> None:
    """Draw the component in `folder`. It is sent one line of JSON, and then `more`, such as pictures."""
    data = json.dumps(header, default=options.pop("describe", vars)).encode() + b"\n" + more
    st.components.v2.component(Path(folder).name, **_assets(folder))(key=key, data=data, **options)


@cache
def _assets(folder: str) -> dict[str, Any]:
    files = [*sorted((COMMON / folder).iterdir()), COMMON / "display/rail.css"]
    return {
        kind: "".join(file.read_text("utf-8") for file in files if file.suffix == f".{kind}") or None
        for kind in ("html", "css", "js")
    }
