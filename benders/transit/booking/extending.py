"""A user's own rules and costs on the timetable, in any formulation."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from benders.engine.clock import Clock
from benders.engine.errors import UsageError
from benders.engine.models.expression import Expression
from benders.engine.models.model import Model, compile_model
from benders.engine.models.problem import Problem, Values
from benders.engine.models.program import Array, Program, Span, joined
from benders.engine.models.subproblem import Cut, Evaluation, Goal, Subproblem, Wrapper
from benders.engine.result import Result
from benders.scenario import Scenario
from benders.transit.booking.flows import Flows
from benders.transit.plan import broken

ADDED = " added cost"
"""The key in a result's values of what the extension costs. No variable's name starts with a space."""
_OWN = " extension"
_NOTE = "The model is extended by"


class Master(Model):
    """What `BookingProblem.extend` works on: `add`, `variables` and `binaries` are those of a `Model`."""

    def __init__(self, steps: int) -> None:
        super().__init__()
        self.departures: Expression = self.link(" departures", steps)
        """0 or 1 for each step. `departures[e - 1]` is 1 if a train leaves at the end of step e."""
        self._added: Expression | float = 0.0

    def add_cost(self, cost: Expression | float) -> None:
        """Add to the objective. A reward is a negative cost."""
        self._added = self._added + cost
        self.minimize(self._added)


class BookingProblem:
    """Subclass it to add rules or costs to a timetable, and pass the class as `problem` to `solve`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def extend(self, master: Master) -> None:
        """Add rows on `master.departures`, variables of your own, and costs."""


class ReservationProblem(BookingProblem):
    """The same for the reservation model."""


class Extended(Problem):
    """A formulation whose master has the extension's variables and rows after its own.

    The formulation's start and suggestions are tried, and dropped if they break a rule. Its bound and its
    excluded arcs hold only for the plain model, and are left out.
    """

    def __init__(self, plain: Any, extension: BookingProblem) -> None:
        self._plain, steps = plain, extension.scenario.steps
        timetable, own = Model(), Master(steps)
        timetable.binaries(" departures", steps)
        extension.extend(own)
        self._rules: Any = compile_model(own, compile_model(timetable))
        self.description = f"{_NOTE} {type(extension).__name__}."

    def master(self) -> Program:
        base, rules = self._plain.master(), self._rules
        self._base = base = compile_model(base) if isinstance(base, Model) else base
        columns, weights, fixed = self._plain.leaving()
        weights = (
            sparse.csr_array(weights)
            @ sparse.eye_array(base.size, format="csr")[base.blocks[columns].columns]
        )
        whole = joined(base, [replace(rules.at(fixed), link=rules.link @ weights)])
        return replace(whole, blocks={**base.blocks, _OWN: Span(base.size, (rules.size,))})

    def subproblems(self) -> list[Subproblem]:
        return [_Narrowed(subproblem, self._base.size) for subproblem in self._plain.subproblems()]

    def start(self) -> Values | None:
        return self._plain.start()

    def interior(self) -> Values | None:
        return self._plain.interior()

    def suggest(self, values: Mapping[str, Array]) -> Iterable[Values]:
        return self._plain.suggest(values)

    def flows(self, result: Result) -> Flows:
        """The plan in a result that has one."""
        return self._plain.flows(result)

    def finish(self, result: Result) -> Result:
        """Replay the extension on the plan's own departures, and name its variables."""
        result = replace(result, notes=[str(self.description), *result.notes])
        if result.objective is None:
            return result
        rules, own = self._rules, result.values[_OWN]
        leaves = np.bincount(np.asarray(self.flows(result).departures) - 1, minlength=rules.link.shape[1])
        if not rules.at(leaves).accepts(own):
            raise broken("extension", "the timetable breaks a row that was added")
        return replace(
            result, values={**result.values, **rules.split(own), ADDED: np.array(rules.value(own))}
        )


class _Narrowed(Wrapper):
    """A subproblem that sees only the plain master's variables."""

    def __init__(self, inner: Subproblem, size: int) -> None:
        super().__init__(inner)
        self._size = size

    def separate(self, point: Array, clock: Clock) -> list[Cut]:
        return self.inner.separate(point[: self._size], clock)

    def evaluate(self, point: Array, goal: Goal, clock: Clock) -> Evaluation:
        return self.inner.evaluate(point[: self._size], goal, clock)


def extended(plain: Any, scenario: Scenario, problem: type[BookingProblem] | None) -> Any:
    """A formulation, with the extension if there is one."""
    if problem is None:
        return plain
    if not (isinstance(problem, type) and issubclass(problem, BookingProblem)):
        raise UsageError(f"problem must be a subclass of BookingProblem, not {problem!r}")
    return Extended(plain, problem(scenario))


def is_extended(result: Result) -> bool:
    """Whether a result, with a plan or without, is of an extended model."""
    return any(note.startswith(_NOTE) for note in result.notes)


def added_cost(result: Result) -> float:
    """The part of a result's objective that an extension added."""
    return float(result.values.get(ADDED, 0.0))
