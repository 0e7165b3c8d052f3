import shlex
import shutil
import sys
import tarfile
from importlib.metadata import entry_points
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Work in a copy of `inputs/`, with a copy of `plans/` beside it."""
    for name in ("inputs", "plans"):
        shutil.copytree(HERE / name, tmp_path / name)
    monkeypatch.chdir(tmp_path / "inputs")
    return tmp_path / "inputs"


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The folder that holds each model's example, as the release wrote it."""
    folder = tmp_path_factory.mktemp("examples")
    with tarfile.open(HERE / "examples.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.fixture
def command(inputs, monkeypatch, capsys):
    """Runs the installed `benders` command in this process, and gives its `code`, `out` and `err`."""
    main = entry_points(group="console_scripts")["benders"].load()

    def run(words):
        monkeypatch.setattr(sys, "argv", ["benders", *shlex.split(words)])
        with pytest.raises(SystemExit) as ended:
            sys.exit(main())
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code or 0, out=out, err=err)

    return run
