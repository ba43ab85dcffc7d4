"""Set up a virtual environment in .venv, then open the dashboard or run the tests.

    python run.py [streamlit's flags]
    python run.py test [pytest's flags]     `-m slow` runs the slow tests, which are otherwise left out

It needs nothing but Python, and installs again only when the dependencies have changed.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("ERIWSTA_VENV", ROOT / ".venv")).resolve()
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# The Pythons for which every dependency has a wheel. `.ci/run` checks them, and the README names them.
OLDEST, NEWEST, NEWEST_ON_INTEL_MAC = 11, 14, 13
VERSIONS = (
    f"ERIWSTA works with 64-bit Python 3.{OLDEST} to 3.{NEWEST} (to 3.{NEWEST_ON_INTEL_MAC} on an Intel Mac; "
    "on Windows for ARM, use the x64 build). "
    f"This is Python {sys.version.split()[0]} for {sysconfig.get_platform()}."
)
# One process a core. Each starts a server and a browser of its own, hence the cap.
PYTEST = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", "-m", "not slow"]


def call(*command: object) -> int:
    try:
        return subprocess.call([str(part) for part in command], cwd=ROOT)
    except KeyboardInterrupt:
        sys.exit(130)


def install(project: str) -> None:
    if not PYTHON.exists() and call(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("The virtual environment could not be made. On Debian and Ubuntu, install python3-venv.")
    # Wheels alone: pip then takes the newest release that has one, and never starts a compiler.
    if call(PYTHON, "-m", "pip", "install", "--quiet", "--only-binary=:all:", "--editable", project):
        sys.exit(f"The dependencies could not be installed. pip gives the cause above.\n{VERSIONS}")


def set_up(testing: bool) -> None:
    lists = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(lists + bytes(ROOT)).hexdigest().encode()
    stamp = ENVIRONMENT / ("tests.stamp" if testing else "dashboard.stamp")
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == digest:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", flush=True)
    is_new = not ENVIRONMENT.exists()
    try:
        install(".[dev]" if testing else ".")
    except SystemExit:
        if is_new:  # Or the next try would find this Python in it, whichever one it was started with.
            shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        raise
    stamp.write_bytes(digest)


def main(arguments: list) -> int:
    if sys.version_info < (3, OLDEST):
        sys.exit(VERSIONS)
    testing = arguments[:1] == ["test"]
    set_up(testing)
    command = [*PYTEST, *arguments[1:]] if testing else ["eriwsta_core", *arguments]
    return call(PYTHON, "-m", *command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
