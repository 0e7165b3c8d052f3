"""The Python examples of the release's manual. Those of one page share their names."""

import re
import shutil
from pathlib import Path

import pytest

PAGES = sorted(Path(__file__).parent.glob("manual/*.txt"))
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_every_page_is_there():
    assert len(PAGES) == 16


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(examples / "booking", "line")
    names = {"__name__": "__main__"}
    if page.stem == "add-a-solver":
        exec("import numpy as np", names)  # from the page's first example, which is internal
    for code in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        exec(compile(code, page.name, "exec"), names)
    assert len(names) > 2
    for name in {"plan", "result"} & set(names):
        assert names[name].status in ("optimal", "feasible")
