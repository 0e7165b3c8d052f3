"""Scenarios of one model, which share their arrays and a solver."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from benders.program import Program
from benders.recourse import Recourse

_SHARED = ("matrix", "link", "cost", "lower", "upper", "integer")
_SMALLEST = 16
"""Fewer scenarios than this do better with a basis each."""


class Family:
    """Programs that differ only in their costs and row limits.

    Each thread solves them one after another in one HiGHS object. A neighbour's basis at the same
    master point is usually nearer than a scenario's own from the round before, and stays factorised.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self._first = first = programs[0]
        self._varying = np.zeros(len(first.row_lower), bool)
        for program in programs[1:]:
            self._varying |= (program.row_lower != first.row_lower) | (program.row_upper != first.row_upper)
        self._by_thread: dict[int, Recourse] = {}

    def recourse(self, program: Program) -> Recourse:
        """This thread's solver, set to one of the family's programs."""
        thread = threading.get_ident()
        if thread not in self._by_thread:
            self._by_thread[thread] = Recourse(self._first, self._varying)
        recourse = self._by_thread[thread]
        recourse.adopt(program)
        return recourse


def families(programs: Sequence[Program]) -> list[Family | None]:
    """Each program's family, if it has enough relatives."""
    groups = defaultdict(list)
    for index, program in enumerate(programs):
        arrays = program.matrix, program.link, program.lower, program.upper
        sides = np.isinf(program.row_lower).tobytes(), np.isinf(program.row_upper).tobytes()
        groups[*map(id, arrays), sides].append(index)
    found: list[Family | None] = [None] * len(programs)
    for members in groups.values():
        if len(members) >= _SMALLEST:
            family = Family([programs[index] for index in members])
            for index in members:
                found[index] = family
    return found


class Interner:
    """Makes programs share one copy of the arrays that are equal."""

    def __init__(self) -> None:
        self._by_content: dict[bytes, Any] = {}
        self._kept: set[int] = set()

    def __call__(self, program: Program) -> Program:
        return replace(program, **{name: self._one(getattr(program, name)) for name in _SHARED})

    def _one(self, array: Any) -> Any:
        if array is None or id(array) in self._kept:
            return array
        digest = hashlib.blake2b(repr((array.shape, array.dtype)).encode())
        for part in (array.data, array.indices, array.indptr) if sparse.issparse(array) else (array,):
            digest.update(np.ascontiguousarray(part).data)
        kept = self._by_content.setdefault(digest.digest(), array)
        self._kept.add(id(kept))
        return kept
