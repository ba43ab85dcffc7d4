"""The Python in the docs and docstrings runs, and the docs' links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from skimage.transform import radon

import eriwsta_core
from eriwsta_core.samples import sample_path

ROOT = Path(__file__).parents[1]
DOCS = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = {
    f"{doc.name}-{number}": code
    for doc in DOCS
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", doc.read_text("utf-8"), re.DOTALL), 1)
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_runs_and_prints_what_it_says(name, tmp_path, monkeypatch, capsys):
    shutil.copy(sample_path("spine"), tmp_path / "slice.dcm")
    with zipfile.ZipFile(tmp_path / "study.zip", "w") as archive:
        archive.write(sample_path("spine"), "1.dcm")
    np.save(tmp_path / "sinogram.npy", radon(eriwsta_core.shepp_logan(64), np.arange(20) * 9.0).T)
    (tmp_path / "example.py").write_text(EXAMPLES[name], "utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("example.py", run_name="__main__")
    promised = re.findall(r"^print\(.*\)  # (.*)$", EXAMPLES[name], re.MULTILINE)
    assert set(promised) <= set(capsys.readouterr().out.splitlines())


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(eriwsta_core.__path__, "eriwsta_core.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names if "__main__" not in name]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.name)
def test_links(doc):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", doc.read_text("utf-8"))
    assert [target for target in targets if not (doc.parent / target).exists()] == []
