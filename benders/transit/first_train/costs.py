"""The cost of a network's timetables, as tables over pairs of whole-minute choices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benders.engine.clock import Clock
from benders.engine.models.program import Array
from benders.transit.first_train.routes import BusRoute, Menu, menu, trimmed
from benders.transit.first_train.scenario.network import FirstTrainScenario


@dataclass(frozen=True, eq=False)
class Costs:
    """Passenger-minutes by choice. A timetable is an array of each line's position among its `times`."""

    scenario: FirstTrainScenario
    times: Array  # [line, choice]; a line with fewer choices than others repeats its last.
    sizes: Array  # [line]
    feeder: Array  # [transfer]
    onward: Array  # [transfer]
    train: Array  # [transfer, feeder's choice, onward line's choice]
    key: Array  # As `train` where the transfer is a key direction, and else 0.
    menus: list[Menu]
    limit: int | None  # The number of buses, if the routes could use more.

    @classmethod
    def of(
        cls, scenario: FirstTrainScenario, given: Sequence[int] | None = None, clock: Clock | None = None
    ) -> "Costs":
        """The tables for every allowed departure, or for one given departure of each line."""
        lines, transfers, rules = scenario.lines, scenario.transfers, scenario.settings.buses
        choices = [line.choices for line in lines] if given is None else [[time] for time in given]
        sizes = np.array([len(own) for own in choices])
        times = np.array([np.pad(own, (0, sizes.max() - len(own)), "edge") for own in choices])
        feeder, onward = np.array([(one.from_line, one.to_line) for one in transfers]).T
        arrive = np.array([times[t.from_line] + lines[t.from_line].arrivals[t.from_stop] for t in transfers])
        leave = np.array([times[t.to_line] + lines[t.to_line].departures[t.to_stop] for t in transfers])
        walks, passengers, headways = (
            np.array(column)[:, None, None]
            for column in zip(
                *((t.walk_s, t.passengers, lines[t.to_line].headway_s) for t in transfers), strict=True
            )
        )
        slack = leave[:, None, :] - arrive[:, :, None] - walks
        wait = np.where(slack >= 0, slack, slack % headways)
        train = passengers * wait / 60
        key, menus, limit = np.zeros_like(train), [], None
        if rules:
            key = train * ((wait >= rules.min_wait_s) & (train >= rules.min_passenger_minutes - 1e-9))
            most = key.max(axis=2)
            for line in range(len(lines)):
                if clock:
                    clock.check()
                if len(own := np.flatnonzero((onward == line) & most.any(axis=1))):
                    menus.append(menu(scenario, line, own, arrive[own], most[own]))
            menus = [one for one in menus if len(one.options) > 1]
            if rules.limit is not None and rules.limit < sum(one.buses[-1] for one in menus):
                limit = rules.limit
        return cls(scenario, times, sizes, feeder, onward, train, key, menus, limit)

    @cached_property
    def pairs(self) -> Array:
        """The waits for trains between two lines, both ways, by `[line, other, its choice, the other's]`."""
        lines, width = self.times.shape
        table = np.zeros((lines, lines, width, width))
        np.add.at(table, (self.feeder, self.onward), self.train)
        return table + table.transpose(1, 0, 3, 2)

    @cached_property
    def neighbours(self) -> list[Array]:
        """For each line, the others on whose departures its cost depends."""
        return [np.flatnonzero(row.any(axis=(1, 2))) for row in self.pairs]

    @property
    def today(self) -> Array:
        """The allowed timetable that is nearest to the one before."""
        before = np.array([line.before for line in self.scenario.lines])
        return np.abs(self.times - before[:, None]).argmin(axis=1)

    def totals(self, timetables: Array) -> Array:
        """The cost of each row of timetables, with the best buses for it."""
        rows = np.arange(len(self.feeder))
        cost = self.train[rows, timetables[:, self.feeder], timetables[:, self.onward]].sum(axis=1)
        savings = self.savings(timetables)
        if self.limit is None:
            return cost - sum(saving.max(axis=1) for saving in savings)
        return cost - _shared_out(savings, self.limit, len(timetables))[-1][:, -1]

    def total(self, timetable: Array) -> float:
        """The cost of one timetable, with the best buses for it."""
        return max(0.0, float(self.totals(timetable[None])[0]))

    def savings(self, timetables: Array) -> list[Array]:
        """For each menu, the most that its route saves, by timetable and number of buses."""
        found = []
        for one in self.menus:
            saved = self._saved(one, timetables).sum(axis=1)
            best = np.zeros((len(timetables), one.buses[-1] + 1))
            for count, options in one.option_ranges:
                best[:, count] = saved[:, options].max(axis=1)
            found.append(best)
        return found

    def options(self, timetable: Array) -> list[int]:
        """Each menu's option in the best use of the buses, with none that saves nothing."""
        savings = self.savings(timetable[None])
        left = sum(saving.shape[1] - 1 for saving in savings) if self.limit is None else self.limit
        stages = _shared_out(savings, left, 1)
        left = _first_best(stages[-1][0])
        chosen = []
        for one, saving, others in reversed(list(zip(self.menus, savings, stages, strict=False))):
            counts = np.arange(min(left + 1, saving.shape[1]))
            count = _first_best(saving[0, counts] + others[0, left - counts])
            saved = self._saved(one, timetable[None])[0].sum(axis=0)
            chosen.append(_first_best(np.where(one.buses <= count, saved, -1)))
            left -= count
        return chosen[::-1]

    def routes(self, timetable: Array) -> list[BusRoute]:
        """The best buses for a timetable."""
        routes = []
        for one, option in zip(self.menus, self.options(timetable), strict=True):
            if option:
                riders = one.transfers[self._saved(one, timetable[None])[0, :, option] > 0]
                boards = min(self.scenario.transfers[index].to_stop for index in riders)
                routes.append(trimmed(self.scenario, one.options[option], one.offsets.tolist(), boards))
        return routes

    def departures(self, timetable: Array) -> list[int]:
        """A timetable's clock times."""
        return self.times[np.arange(len(timetable)), timetable].tolist()

    def _saved(self, one: Menu, timetables: Array) -> Array:
        """What buses save, by timetable, transfer and option."""
        feeders = timetables[:, self.feeder[one.transfers]]
        waits = self.key[one.transfers, feeders, timetables[:, one.line, None]]
        return np.maximum(0, waits[:, :, None] - one.cost[np.arange(len(one.transfers)), feeders])


def _shared_out(savings: list[Array], limit: int, rows: int) -> list[Array]:
    """A knapsack: the most that the first so many routes save with at most so many buses."""
    stages = [np.zeros((rows, limit + 1))]
    for saving in savings:
        before, after = stages[-1], stages[-1].copy()
        for count in range(1, min(saving.shape[1], limit + 1)):
            np.maximum(after[:, count:], before[:, :-count] + saving[:, count, None], out=after[:, count:])
        stages.append(after)
    return stages


def _first_best(values: Array) -> int:
    return int((values >= values.max() - 1e-9).argmax())
