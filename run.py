"""Set up a virtual environment in .venv, then open the dashboard or run the tests.

    python run.py [streamlit's flags]
    python run.py test [pytest's flags]

It needs nothing but Python 3.11 or newer, and installs again only when the dependencies have changed.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("ERIWSTA_VENV", ROOT / ".venv")).resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: object) -> int:
    try:
        return subprocess.call([str(part) for part in command], cwd=ROOT)
    except KeyboardInterrupt:
        return 130


def set_up(testing: bool) -> None:
    lists = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(lists + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / ("tests.stamp" if testing else "dashboard.stamp")
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", flush=True)
    if call(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("The virtual environment could not be made. On Debian and Ubuntu, install python3-venv.")
    if call(PYTHON, "-m", "pip", "install", "--quiet", "--editable", ".[dev]" if testing else "."):
        sys.exit("The dependencies could not be installed. pip gives the cause above.")
    stamp.write_text(digest)


def main(arguments: list) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"ERIWSTA needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    set_up(testing)
    return call(PYTHON, "-m", *(["pytest", *arguments[1:]] if testing else ["eriwsta_core", *arguments]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
