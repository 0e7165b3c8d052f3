"""The state of one run, and the steps that the tree's callback and the parts build on."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benders import solvers
from benders.bounds import Bounds
from benders.clock import Clock
from benders.errors import Contradiction, SolverError, Stop, Trouble
from benders.gauge import first_gauge
from benders.interior import find_interior
from benders.outer import Outer
from benders.part import Part
from benders.problem import Problem, Values
from benders.program import Array, Program
from benders.result import Progress
from benders.store import CutStore
from benders.subproblem import Cut, Evaluation, Goal, Subproblem
from benders.team import Team
from benders.tolerances import VIOLATION
from benders.tree import search_tree

_COMPLETION_ROUNDS = 20


@dataclass(frozen=True)
class Options:
    """The settings of a run that the parts do not decide."""

    gap: float
    root_only: bool
    solver: str
    threads: int | None
    seed: int
    progress: Callable[[Progress], None] | None
    log: Callable[[str], None] | None


class Search:
    """One run of branch-and-cut, always minimising.

    A *point* holds the master's variables. The solvers' *values* hold a point and then the thetas,
    each of which stands for the cost of a group of subproblems. Any step ends the run, by an
    exception that parts must let pass, once the gap is closed or the time is up.
    """

    def __init__(
        self,
        problem: Problem,
        master: Program,
        subproblems: Sequence[Subproblem],
        team: Team,
        parts: Sequence[Part],
        bounds: Bounds,
        clock: Clock,
        options: Options,
    ) -> None:
        self.problem, self.master, self.subproblems, self.parts = problem, master, subproblems, parts
        self.bounds, self.clock, self.options = bounds, clock, options
        self.groups = np.arange(len(subproblems))
        """The theta of each subproblem, counted from 0. Set it in `Part.configure`."""
        self.emphasis: set[str] = set()
        """What the master solver should stress: any of `solvers.EMPHASES`."""
        self.patience: int | None = None
        """How many solves a cut may stay slack before it leaves the relaxation; None for ever."""
        self.exact = all(subproblem.exact for subproblem in subproblems)
        self.floors: list[Cut] = []
        self.solver: str | None = None
        self.notes: list[str] = []
        self.root: Progress | None = None
        self.nodes = self.rounds = self.restarts = 0
        self.subproblem_seconds = 0.0
        self._team = team
        self._tried: set[bytes] = set()
        self._calls = self._next_heuristic = 0

    # The steps for parts.

    def relax(self) -> Array:
        """Solve the master's relaxation with all cuts so far, raise the bound, and return its values."""
        proof = self.outer.solve(self.clock)
        if proof.status == "optimal" and self.outer.refit(proof.values):
            proof = self.outer.solve(self.clock)
        if proof.status == "infeasible":
            raise self.exhausted()
        if proof.status == "unbounded":
            raise Trouble("a bounded master came out unbounded")
        self.bounds.raise_bound(proof.bound)
        self.check()
        return proof.values

    def point(self, values: Array) -> Array:
        """The master's part of a solver's values, without noise."""
        return self.master.snap(values[: self.master.size])

    def separate(self, point: Array) -> Array:
        """Store the subproblems' cuts at a point, and return the cost that the cuts give each one there.

        Where that is the true cost and the point is a solution, it may become the best one.
        """
        self.check()
        self.rounds += 1
        found = self.ask("separate", point, self.clock)
        costs = _costs(found, self.floors, point)
        better = self.exact and self.master.value(point) + costs.sum() < self.bounds.upper
        if (
            better
            and self.master.accepts(point)
            and any(e.value == math.inf for e in self.evaluate(point, 0.0))
        ):
            # A closer look found the point infeasible after all.
            found = self.ask("separate", point, self.clock)
            costs = _costs(found, self.floors, point)
        for part in self.parts:
            found = part.improve(self, point, found)
        self.add_cuts(found, point)
        return costs

    def violated(self, values: Array) -> bool:
        """Whether a stored cut removes these values."""
        return len(self.outer.violated(values)) > 0

    def propose(self, values: Values | Array) -> None:
        """Try a solution, by name or as a point. The engine fills in what is missing or NaN."""
        point = values if isinstance(values, np.ndarray) else self.master.join(values)
        if point.tobytes() in self._tried:
            return
        self._tried.add(point.tobytes())
        with suppress(Trouble):
            if np.isnan(point).any():
                self._complete(point)
            elif self.master.accepts(point) and self.master.accepts(point := self.master.snap(point)):
                self._try(point)

    def find_solutions(self, point: Array, now: bool = False) -> None:
        """Run the heuristics from a fractional point: `now`, or else ever more rarely."""
        self._calls += 1
        if not self.master.integer.any() or not (now or self._calls >= max(self._next_heuristic, 5)):
            return
        self._next_heuristic = self._calls + max(5, self._calls // 3)
        for values in self.problem.suggest(self.master.split(point)):
            self.propose(values)
        for part in self.parts:
            part.find_solutions(self, point)

    @cached_property
    def interior(self) -> Array:
        """A point well inside the master's relaxation: the problem's own, or one that the engine finds."""
        given = self.problem.interior()
        point = np.full(self.master.size, np.nan) if given is None else self.master.join(given)
        if np.isnan(point).any():
            near, scaling = self.point(self.relax()), self.outer.gauge.master
            found = find_interior(scaling.apply(self.master), near / scaling.units, self.clock)
            point = np.where(np.isnan(point), found * scaling.units, point)
        return np.clip(point, self.master.lower, self.master.upper)

    def run_tree(self, root_only: bool = False) -> None:
        """Run the master solver with the cuts and the best solution so far."""
        search_tree(self, root_only)

    def note(self, text: str) -> None:
        """Tell the user something about the run."""
        self.notes.append(text)
        if self.options.log:
            self.options.log(text)

    def check(self) -> None:
        """End the run if the gap is closed or the time is up."""
        if self.bounds.closed:
            raise Stop("gap")
        self.clock.check()

    # The engine's own steps.

    def ask(self, method: str, *arguments: Any) -> list[Any]:
        """Call a method of every subproblem with the same arguments."""
        return self._call(method, [arguments] * len(self.subproblems))

    def add_cuts(self, found: Sequence[Sequence[Cut]], point: Array) -> Array:
        """Store each subproblem's cuts. Those of a group add up, taking each member's best at `point`."""
        for part in self.parts:
            if type(part).inspect is not Part.inspect:
                for index, given in enumerate(found):
                    for cut in given:
                        part.inspect(self, index, cut)
        cuts: list[Cut] = []
        thetas: list[int] = []
        for group, members in enumerate(self._members):
            if len(members) == 1:
                cuts += found[members[0]]
            else:
                cuts += _pooled([found[k] for k in members], [self.floors[k] for k in members], point)
            thetas += [self.master.size + group] * (len(cuts) - len(thetas))
        return self.store.add(cuts, thetas)

    def evaluate(self, point: Array, gap: float, estimates: Array | None = None) -> list[Evaluation]:
        """Evaluate a master solution in every subproblem, and keep it if it is the best so far."""
        cost, count = self.master.value(point), len(self.subproblems)
        unit = min(self.bounds.unit, self.outer.gauge.cost)
        if estimates is None:
            goals = [Goal(gap, offset=cost / max(count, 1), unit=unit)] * count
        else:
            spare = self.bounds.upper - cost - estimates.sum()
            goals = [Goal(gap, estimate + spare, cost / count, unit) for estimate in estimates.tolist()]
        found: list[Evaluation] = self._call("evaluate", [(point, goal, self.clock) for goal in goals])
        costs = [evaluation.value for evaluation in found]
        if any(not value > -math.inf for value in costs):
            raise SolverError("a subproblem's evaluation is not a number above minus infinity")
        if (total := cost + math.fsum(costs)) < self.bounds.upper:
            self.bounds.unit = self.outer.fitted(self.values_of(point, costs)).cost
            self.bounds.offer(total, point, costs, [evaluation.solution for evaluation in found])
        self.check()
        return found

    def values_of(self, point: Array, costs: Sequence[float]) -> Array:
        """A point with the thetas that these costs of the subproblems come to."""
        return np.append(point, np.bincount(self.groups, costs))

    def exhausted(self) -> Stop:
        """The way to end a run whose master has no solution left."""
        if self.bounds.point is not None:
            raise Contradiction(
                "the cuts removed a known solution, so one is invalid or the model is badly scaled"
            )
        return Stop("infeasible")

    def exclude(self) -> None:
        """Fix at 0 what the problem says is 0 in every solution as good as the best."""
        if self.bounds.point is None:
            return
        mask = self.master.join(self.problem.exclude(self.bounds.sign * self.bounds.upper), 0.0) > 0
        if (mask & (self.master.upper > 0)).any():
            lower, upper = (np.where(mask, 0.0, side) for side in (self.master.lower, self.master.upper))
            self.master = replace(self.master, lower=lower, upper=upper)
            self.ask("restrict", mask)
            self.outer.replace(self._extend(), self.outer.gauge)

    def choose_solver(self, program: Program) -> str:
        """The solver for a master of this size. One that outgrows its licence in mid-run moves on."""
        ranges = np.isfinite(program.row_lower) & np.isfinite(program.row_upper)
        rows = len(ranges) + int((ranges & (program.row_lower < program.row_upper)).sum())
        wanted = "auto" if self.solver == solvers.MASTERS[0] else self.solver or self.options.solver
        name, why = solvers.choose(wanted, program.size, rows)
        if name != self.solver:
            self.solver = name
            self.note(why)
        return name

    @cached_property
    def outer(self) -> Outer:
        gauge = first_gauge(self.master, self.programs, len(self._members))
        return Outer(self._extend(), gauge, self.patience)

    @property
    def extended(self) -> Program:
        """The master with its thetas and no cuts."""
        return self.outer.extended

    def _extend(self) -> Program:
        flat = [-math.inf if len(floor.columns) else floor.constant for floor in self.floors]
        floors = np.bincount(self.groups, flat, len(self._members))
        empty = sparse.csr_array((len(self.master.row_lower), len(floors)))
        return self.master.with_columns(empty, 1.0, floors, math.inf, False)

    @cached_property
    def programs(self) -> list[Program]:
        """The models that the subproblems had when the run began."""
        return [program for sub in self.subproblems if (program := sub.program) is not None]

    @property
    def store(self) -> CutStore:
        return self.outer.store

    @property
    def cut_counts(self) -> dict[str, int]:
        return dict(self.store.counts) if "outer" in vars(self) else {}

    @cached_property
    def _members(self) -> list[list[int]]:
        members: list[list[int]] = [[] for _ in range(self.groups.max(initial=-1) + 1)]
        for index, group in enumerate(self.groups.tolist()):
            members[group].append(index)
        return members

    def _call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        began = time.perf_counter()
        try:
            return self._team.call(method, arguments)
        finally:
            self.subproblem_seconds += time.perf_counter() - began

    def _try(self, point: Array) -> None:
        """Evaluate a master solution unless the cuts, which cost less, show that it is no use."""
        if not self.exact and self.bounds.point is None:
            self.evaluate(point, math.inf)
            return
        costs = self.separate(point)
        if not self.exact and self.master.value(point) + costs.sum() < self.bounds.upper:
            self.evaluate(point, math.inf, costs)

    def _complete(self, partial: Array) -> None:
        given = np.flatnonzero(~np.isnan(partial))
        if ((partial < self.master.lower) | (partial > self.master.upper)).any():
            return
        with self.outer.fixing(given, partial[given]):
            for _ in range(_COMPLETION_ROUNDS):
                status, values, _, bound = self.outer.solve(self.clock)
                if status != "optimal" or bound >= self.bounds.target:
                    return
                point = self.point(values)
                if not self.master.accepts(point):
                    return
                if not self.exact:
                    self.evaluate(point, math.inf)
                    return
                self.separate(point)
                if not self.violated(values):
                    return


def _costs(found: Sequence[Sequence[Cut]], floors: Sequence[Cut], point: Array) -> Array:
    return np.array([_cost(cuts, floor, point) for cuts, floor in zip(found, floors, strict=True)])


def _cost(cuts: Sequence[Cut], floor: Cut, point: Array) -> float:
    """The least that a subproblem can cost at a point, going by these cuts."""
    cost = -math.inf
    for cut in cuts:
        if not cut.feasibility:
            cost = max(cost, cut.at(point))
        elif cut.at(point) > VIOLATION:
            return math.inf
    return cost if cost > -math.inf else floor.at(point)


def _pooled(found: Sequence[Sequence[Cut]], floors: Sequence[Cut], point: Array) -> list[Cut]:
    """A group's feasibility cuts, and the sum of one optimality cut from each member."""
    cuts = [cut for given in found for cut in given if cut.feasibility]
    offers = [[cut for cut in given if not cut.feasibility] for given in found]
    if not any(offers):
        return cuts
    best = [
        offer[0] if len(offer) == 1 else max(offer, key=lambda cut: cut.at(point), default=floor)
        for offer, floor in zip(offers, floors, strict=True)
    ]
    columns = np.concatenate([cut.columns for cut in best]).astype(int)
    total = np.bincount(columns, np.concatenate([cut.coefficients for cut in best]))
    used = np.flatnonzero(total)
    kind = next((cut.kind for cut in best if cut.kind != "optimality"), "optimality")
    return [*cuts, Cut(math.fsum(cut.constant for cut in best), used, total[used], kind=kind)]
