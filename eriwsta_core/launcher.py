"""Open the dashboard: the one file in this package that imports Streamlit."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
#: Streamlit's settings for someone on their own machine. Flags and environment variables override them.
LOCAL = {"STREAMLIT_SERVER_ADDRESS": "localhost", "STREAMLIT_SERVER_MAX_UPLOAD_SIZE": "2000"}


def app_path() -> Path:
    """The dashboard's script: inside the package once installed, and beside it in a checkout."""
    installed = PACKAGE / "dashboard" / "app.py"
    return installed if installed.exists() else PACKAGE.parent / "app.py"


def launch(args: list[str]) -> int:
    """Run `streamlit run` on the dashboard with `args`, until it is stopped."""
    from streamlit.web.cli import main

    for name, value in LOCAL.items():
        os.environ.setdefault(name, value)
    main(["run", str(app_path()), *args], prog_name="streamlit")
    return 0
