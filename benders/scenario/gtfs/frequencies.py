"""The runs of the trips that `frequencies.txt` repeats."""

from collections.abc import Container
from dataclasses import dataclass, field

from benders.scenario.errors import InputError
from benders.scenario.gtfs.archive import Archive, Record
from benders.scenario.gtfs.calls import read_time

MOST_REPEATS = 200_000


@dataclass
class Frequencies:
    """When some trips leave their first stop, and the rows that give no run."""

    periods: dict[str, list[range]] = field(default_factory=dict)  # By trip.
    faults: dict[str, InputError] = field(default_factory=dict)
    idle_lines: set[int] = field(default_factory=set)  # The rows whose period is empty.
    runs: int = 0
    past_limit: Record | None = None  # The row at which the runs become too many.

    def starts(self, trip: str) -> list[int] | None:
        """A trip's departures, or None if it is not repeated."""
        if trip not in self.periods:
            return None
        return [start for period in self.periods[trip] for start in period]

    def check_size(self) -> None:
        """Refuse more runs than an import can hold."""
        if self.past_limit:
            cause = f"the repeated trips pass the limit of {MOST_REPEATS:,}"
            raise self.past_limit.error("headway_secs", cause)


def read_frequencies(archive: Archive, trips: Container[str]) -> Frequencies:
    """The rows of the trips with these IDs."""
    found = Frequencies()
    if not trips or "frequencies.txt" not in archive:
        return found
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    for row in archive.records("frequencies.txt", columns, ("trip_id", trips)):
        try:
            period = _period(row)
        except InputError as error:
            found.faults[row["trip_id"]] = error
            continue
        if not period:
            found.idle_lines.add(row.line)
        found.periods.setdefault(row["trip_id"], []).append(period)
        found.runs += len(period)
        if found.runs > MOST_REPEATS and found.past_limit is None:
            found.past_limit = row
    return found


def _period(row: Record) -> range:
    """The departures from `start_time` up to, but not at, `end_time`."""
    headway = row.parsed("headway_secs", int, "a whole number")
    if headway <= 0:
        raise row.error("headway_secs", "must be above 0")
    start = read_time(row, "start_time")
    end = read_time(row, "end_time")
    if end < start:
        raise row.error("end_time", "must be after start_time; past midnight, write 25:10:00")
    return range(start, end, headway)
