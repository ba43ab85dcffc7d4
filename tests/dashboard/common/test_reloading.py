"""A push to a running server. It fails if Streamlit's keeping of scripts changes."""

import shutil
import sys
import time

from benchmarks.server import ROOT, serve
from benchmarks.visitor import visitor
from pages.common.server.reloading import SECONDS_BETWEEN_LOOKS


def test_a_push_reaches_the_pages_and_their_modules_together(tmp_path):
    for name in ("pages", ".streamlit"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "app.py", tmp_path)

    def push(name):
        """A page that needs something new from a module that is already imported."""
        with (tmp_path / "pages/common/navigation.py").open("a") as module:
            module.write(f"\n{name} = 'From {name}'\n")
        with (tmp_path / "pages/paper.py").open("a") as page:
            page.write(f"\nst.markdown(navigation.{name})\n")
        time.sleep(SECONDS_BETWEEN_LOOKS)

    command = (sys.executable, "-m", "streamlit", "run", "app.py")
    with serve(command, {"PYTHONPATH": str(ROOT)}, tmp_path) as server:
        with visitor(server.url) as present:
            assert not present.open("paper", "seed=5").errors
            push("FIRST")
            assert "From FIRST" in present.open("paper", "seed=5").text
        push("SECOND")
        with visitor(server.url) as later:
            assert "From SECOND" in later.open("paper").text
        assert "Traceback" not in server.log()
