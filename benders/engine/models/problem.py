"""The class that a new decomposable model subclasses."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from benders.engine.clock import Clock
from benders.engine.errors import UsageError
from benders.engine.models.model import Model, compile_model
from benders.engine.models.program import Array, Program
from benders.engine.models.subproblem import Subproblem
from benders.engine.recourse.family import Interner
from benders.engine.result import Result

Values = Mapping[str, ArrayLike]


class Problem(ABC):
    """A master and its subproblems, whose objectives add up. The other methods are optional hints."""

    description: str | None = None
    """A sentence about the problem, which is logged before the run."""

    @abstractmethod
    def master(self) -> Model | Program:
        """The model of the decisions that the subproblems share."""

    @abstractmethod
    def subproblems(self) -> Model | Iterable[Model | Program | Subproblem]:
        """One or many models whose rows use the master's variables. With none, the master is solved whole."""

    def start(self) -> Values | None:
        """A solution to try first, by variable name. The integer variables are enough."""
        return None

    def bound(self) -> float | None:
        """A value that no solution beats, if one is known beforehand."""
        return None

    def interior(self) -> Values | None:
        """A point well inside the master's relaxation, for the parts that stabilise the cuts."""
        return None

    def suggest(self, values: Mapping[str, Array]) -> Iterable[Values]:
        """Solutions to try, given a fractional point of the master."""
        return ()

    def exclude(self, objective: float) -> Values:
        """Masks of the master's variables that are 0 in every solution at least this good."""
        return {}

    def finish(self, result: Result) -> Result:
        """The result to hand to the user, who may want it checked or in other terms."""
        return result


@dataclass(frozen=True)
class Decomposition:
    """A problem's models as arrays, turned to minimise. `sign` is -1 if the user maximises."""

    master: Program
    subproblems: list[Program | Subproblem]
    sign: int


def compile_problem(problem: Problem, clock: Clock) -> Decomposition:
    """Build a problem's models, and check that they fit together."""
    model = problem.master()
    if not isinstance(model, Model | Program):
        raise UsageError(f"master() must return a Model, not {type(model).__name__}")
    master = compile_model(model) if isinstance(model, Model) else model
    signs = {master.sign}
    shared = Interner()
    given = problem.subproblems()
    subproblems: list[Program | Subproblem] = []
    for item in [given] if isinstance(given, Model | Program | Subproblem) else given:
        clock.check()
        if not isinstance(item, Model | Program | Subproblem):
            raise UsageError(f"subproblems() must give Models or Subproblems, not {type(item).__name__}")
        subproblem = compile_model(item, master) if isinstance(item, Model) else item
        signs.add(subproblem.sign if isinstance(subproblem, Program) else 1)
        subproblems.append(shared(subproblem) if isinstance(subproblem, Program) else subproblem)
    if {1, -1} <= signs:
        raise UsageError("the master and its subproblems must all minimise or all maximise")
    return Decomposition(master, subproblems, -1 if -1 in signs else 1)
