"""Saves a run's cuts and solution, and gives a later run those that still hold."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benders.engine.errors import UsageError
from benders.engine.models.problem import Decomposition
from benders.engine.models.program import Array, Program
from benders.engine.models.subproblem import Cut
from benders.engine.part import Models, Part, programs_of
from benders.engine.result import Result

if TYPE_CHECKING:
    from benders.engine.run.engine import Engine
    from benders.engine.run.search import Search

_FORMAT = 1
_PLAIN = ("optimality", "feasibility", "integer", "no-good")
"""The kinds of the bundled parts' cuts that owe nothing to the master's rows."""


class Archive(Part):
    """A cut holds while its subproblem is the same, and the master's variables are and gain no room.

    One that may rest on the master's rows also needs each of those. The master's costs may change freely.
    """

    def __init__(self, models: Decomposition, resume: Path | None) -> None:
        self._models = models
        self._saved = None if resume is None else _read(resume)
        self._cuts: list[tuple[str, bool, Cut]] = []
        self._digests: list[str] = []

    def attach(self, engine: Engine, forms: Models) -> None:
        """Join the run whose subproblems were made of the models in this way."""
        self._engine, given = engine, iter(self._models.subproblems)
        for form in forms:
            members = [next(given) for _ in range(len(programs_of(form)) or 1)]
            own = [_digest(*_arrays(member)) for member in members if isinstance(member, Program)]
            self._digests.append(_digest(np.array(own)) if own else "")
        self._ours = all(type(part).__module__.startswith("benders.") for part in engine.parts)

    def inspect(self, search: Search, index: int, cut: Cut) -> None:
        if self._digests[index]:
            self._cuts.append((self._digests[index], self._ours and cut.kind in _PLAIN, cut))

    def before_tree(self, search: Search) -> None:
        if self._saved is None:
            return
        (head, arrays), master = self._saved, self._models.master
        fits = head["columns"] == master.column_names() and not (arrays["integer"] & ~master.integer).any()
        fits = fits and (master.lower >= arrays["lower"]).all() and (master.upper <= arrays["upper"]).all()
        rows_hold = set(head["rows"]) <= set(_rows(master))
        valid, ends = defaultdict(list), arrays["ends"].tolist()
        for k, (digest, plain, feasibility, kind) in enumerate(head["cuts"] if fits else ()):
            if digest in self._digests and (plain or rows_hold):
                own = slice(ends[k], ends[k + 1])
                terms = arrays["columns"][own], arrays["coefficients"][own]
                valid[digest].append(Cut(float(arrays["constants"][k]), *terms, feasibility, "reused"))
                self._cuts.append(
                    (digest, plain, Cut(float(arrays["constants"][k]), *terms, feasibility, kind))
                )
        taken, kept = sum(map(len, valid.values())), len(self._cuts)
        refused = len(head["cuts"]) - taken
        why = (
            "their subproblem, its grouping or the master's rows"
            if fits
            else "the master's variables or bounds"
        )
        search.note(
            f"Resumed with {taken:,} saved cuts." + f" Refused {refused:,}, as {why} changed." * (refused > 0)
        )
        self._engine.add_cuts([valid[digest] for digest in self._digests], np.zeros(master.size))
        del self._cuts[kept:]
        if head["solution"]:
            point = np.array([head["solution"].get(name, np.nan) for name in master.column_names()])
            search.propose(np.where(master.integer | ~master.integer.any(), point, np.nan))
        search.relax()

    def contents(self, result: Result) -> bytes:
        """The file for a run with this result."""
        master, cuts = self._models.master, [cut for *_, cut in self._cuts]
        point = master.join(result.values).tolist() if result.values else []
        head = {
            "format": _FORMAT,
            "columns": master.column_names(),
            "rows": _rows(master),
            "solution": dict(zip(master.column_names(), point, strict=False)),
            "cuts": [(digest, plain, bool(cut.feasibility), cut.kind) for digest, plain, cut in self._cuts],
        }
        np.savez_compressed(
            file := io.BytesIO(),
            head=np.frombuffer(json.dumps(head).encode(), np.uint8),
            constants=[cut.constant for cut in cuts],
            ends=np.cumsum([0, *(len(cut.columns) for cut in cuts)]),
            columns=np.concatenate([np.zeros(0, int), *(cut.columns for cut in cuts)]),
            coefficients=np.concatenate([np.zeros(0), *(cut.coefficients for cut in cuts)]),
            **{name: getattr(master, name) for name in ("lower", "upper", "integer")},
        )
        return file.getvalue()


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    with suppress(ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        try:
            with np.load(path) as file:
                arrays = dict(file)
        except OSError as error:
            raise UsageError(f"{path}: {error.strerror or error}") from error
        if (head := json.loads(arrays["head"].tobytes()))["format"] == _FORMAT:
            return head, arrays
    raise UsageError(f"{path} is no saved run, or is damaged")


def _arrays(program: Program) -> list[Any]:
    assert program.link is not None
    sparse = [
        getattr(m, name) for m in (program.matrix, program.link) for name in ("data", "indices", "indptr")
    ]
    sides = [program.lower, program.upper, program.row_lower, program.row_upper]
    return [
        np.asarray(part, float) for part in (*sparse, *sides, program.cost, program.integer, program.constant)
    ]


def _rows(master: Program) -> list[str]:
    matrix, ends = master.matrix, master.matrix.indptr
    return [
        _digest(matrix.data[a:b], matrix.indices[a:b].astype(int), np.array([low, high]))
        for a, b, low, high in zip(ends, ends[1:], master.row_lower, master.row_upper, strict=False)
    ]


def _digest(*arrays: Array) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for array in arrays:
        digest.update(repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()
