"""Scenarios of one model, which share their arrays and a solver."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benders.clock import Clock
from benders.layout import Layout
from benders.program import Array, Program
from benders.proving import Proof, prove
from benders.recourse import Answers, Recourse

_SHARED = ("matrix", "link", "cost", "lower", "upper", "integer")
_SMALLEST = 16
"""Fewer scenarios than this do better with a basis each. It is also the number of batches to aim for."""
_BATCH = 8, 512
_CELLS = 100_000
"""A batch with more variables and rows than this no longer fits the processor's cache."""


class Family:
    """Programs that differ only in their costs and row limits."""

    def __init__(self, first: Program) -> None:
        self._first = first
        self._cones: dict[bytes, Proof] = {}

    @cached_property
    def layout(self) -> Layout:
        return Layout(self._first)

    def cone(self, program: Program, clock: Clock) -> Proof:
        """Duals that are feasible for a program whatever its row limits, or a ray if there are none."""
        if (key := program.cost.tobytes()) not in self._cones:
            self._cones[key] = prove(replace(program.cone(), link=None), clock)
        return self._cones[key]


class Batch:
    """Some programs of a family, all of which are solved and checked as soon as one is asked for.

    They take turns in one HiGHS object. A neighbour's basis at the same master point is usually nearer
    than a scenario's own from the round before, and stays factorised.
    """

    def __init__(self, programs: Sequence[Program], family: Family | None = None) -> None:
        self.programs, self.family = programs, family or Family(programs[0])
        self._lock = threading.Lock()
        self._last: tuple[bytes, Answers] | None = None
        self._shared = True
        self._lonely = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Batch, (self.programs, self.family)

    @property
    def pays(self) -> bool:
        """False once the programs keep being asked about different points, as a wrapper may do."""
        return self._lonely < 3 or len(self.programs) == 1

    def answers(self, key: bytes, point: Array, clock: Clock) -> Answers:
        """The answers at a point, of which `key` holds the values that count."""
        with self._lock:
            if self._last is None or self._last[0] != key:
                self._last = key, self._recourse.solve(point, clock)
                self._lonely, self._shared = 0 if self._shared else self._lonely + 1, False
            else:
                self._shared = True
            return self._last[1]

    def again(self, point: Array, clock: Clock, **options: Any) -> Answers:
        """The answers at a point under other options of HiGHS."""
        with self._lock:
            return self._recourse.solve(point, clock, **options)

    @cached_property
    def _recourse(self) -> Recourse:
        return Recourse(self.family.layout, self.programs)


def batches(programs: Sequence[Program]) -> list[tuple[Batch, int]]:
    """Each program's batch, and its place in it."""
    groups = defaultdict(list)
    for index, program in enumerate(programs):
        arrays = program.matrix, program.link, program.lower, program.upper
        sides = np.isinf(program.row_lower).tobytes(), np.isinf(program.row_upper).tobytes()
        groups[*map(id, arrays), sides].append(index)
    found: dict[int, tuple[Batch, int]] = {}
    for members in groups.values():
        first = programs[members[0]]
        family, size = Family(first), 1
        if len(members) >= _SMALLEST:
            fitting = _CELLS // (first.size + len(first.row_lower) + 1)
            size = int(np.clip(min(len(members) // _SMALLEST, fitting), *_BATCH))
        for begin in range(0, len(members), size):
            batch = Batch([programs[index] for index in members[begin : begin + size]], family)
            found |= {index: (batch, place) for place, index in enumerate(members[begin : begin + size])}
    return [found[index] for index in range(len(programs))]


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
