"""Open the dashboard: the one file in this package that imports Streamlit."""

import argparse
import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
#: A server bound to one of these is its owner's alone.
LOOPBACK = ("localhost", "127.0.0.1", "::1")
LOCAL_FILE_MEGABYTES = 2000


def app_path() -> Path:
    """The dashboard's script: inside the package once installed, and beside it in a checkout."""
    installed = PACKAGE / "dashboard" / "app.py"
    return installed if installed.exists() else PACKAGE.parent / "app.py"


def launch(args: list[str]) -> int:
    """Run `streamlit run` on the dashboard with `args`, until it is stopped.

    It listens on localhost unless told otherwise, and only there takes larger files than the config allows.
    Streamlit's own flags and environment variables override both.
    """
    from streamlit.web.cli import main

    flags = argparse.ArgumentParser("eriwsta", add_help=False, allow_abbrev=False)
    usual = os.environ.setdefault("STREAMLIT_SERVER_ADDRESS", "localhost")
    flags.add_argument("--server.address", dest="address", default=usual)
    if (megabytes := os.environ.get("ERIWSTA_MAX_MEGABYTES", "")).isdecimal():
        os.environ.setdefault("STREAMLIT_SERVER_MAX_UPLOAD_SIZE", megabytes)
    elif flags.parse_known_args(args)[0].address in LOOPBACK:
        os.environ.setdefault("STREAMLIT_SERVER_MAX_UPLOAD_SIZE", str(LOCAL_FILE_MEGABYTES))
    main(["run", str(app_path()), *args], prog_name="streamlit")
    return 0
