import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def inputs(inputs):
    """Add this release's inputs and plans to the copy of those of 0.1.0."""
    for name in ("inputs", "plans"):
        shutil.copytree(HERE / name, inputs.parent / name, dirs_exist_ok=True)
    return inputs


@pytest.fixture(scope="session")
def checks():
    """The assertions of the pins of 0.1.0, so that both releases are held to the same rules."""
    names = runpy.run_path(str(HERE.parent / "test_names.py"))
    files = runpy.run_path(str(HERE.parent / "test_files.py"))
    return SimpleNamespace(**(names | files))


@pytest.fixture(scope="session")
def python_of():
    """A function that gives the Python examples of a stored page."""

    def read(page):
        text = (HERE / "manual" / f"{page}.txt").read_text(encoding="utf-8")
        return re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)

    return read
