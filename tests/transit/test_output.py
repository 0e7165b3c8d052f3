import errno
import json
import os

import pytest

from benders.scenario import InputError
from benders.transit.output import check_destination, write_output

SUMMARY = {"status": "optimal"}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_replaces_its_own_files_and_keeps_the_users(tmp_path):
    write_output(tmp_path, SUMMARY, {"a.csv": "old", "b.csv": "old"})
    (tmp_path / "notes.csv").write_text("mine")
    write_output(tmp_path, SUMMARY, {"a.csv": "new"})
    found = contents(tmp_path)
    assert json.loads(found.pop("summary.json"))["tables"] == ["a.csv"]
    assert found == {"a.csv": "new", "notes.csv": "mine"}


@pytest.mark.parametrize("name", ["a.csv", "summary.json"])
def test_a_users_file_in_the_way_is_refused(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not from an earlier run"):
        write_output(tmp_path, SUMMARY, {"a.csv": "new"})
    assert contents(tmp_path) == {name: "mine"}


@pytest.mark.parametrize("tables", [{"a.csv": "new"}, {}])
def test_earlier_output_that_is_now_an_input_is_kept(tmp_path, tables):
    write_output(tmp_path, SUMMARY, {"a.csv": "old"})
    with pytest.raises(InputError, match="is an input"):
        write_output(tmp_path, SUMMARY, tables, [tmp_path / "a.csv"])
    assert contents(tmp_path)["a.csv"] == "old"


def test_an_edited_summary_removes_nothing_outside_the_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "out/summary.json").write_text(json.dumps(SUMMARY | {"tables": ["../mine.csv"]}))
    write_output(tmp_path / "out", SUMMARY, {})
    assert (tmp_path / "mine.csv").exists()


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is not a folder"):
        check_destination(tmp_path / "file/out", [])


@pytest.mark.parametrize("failing_move", range(6))
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_leaves_the_earlier_output_whole(tmp_path, monkeypatch, failing_move, failure):
    write_output(tmp_path, SUMMARY, {"a.csv": "old", "b.csv": "old"})
    before, replace, moves = contents(tmp_path), os.replace, iter(range(99))

    def unreliable(source, target):
        if next(moves) == failing_move:
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_output(tmp_path, {"status": "feasible"}, {"a.csv": "new", "c.csv": "new"})
    assert contents(tmp_path) == before
