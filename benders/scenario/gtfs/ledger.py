"""The ledger of an import: each trip of the chosen routes is imported, or is left out for one reason.

The ledger opens with every run that the feed lists. Each step of an import says why it drops a trip,
and the import closes the ledger with the trips that it wrote. All the others are counted and named,
so the numbers add up whatever the steps did.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from benders.scenario.clock import format_clock
from benders.scenario.gtfs.feed import Listing, Trip
from benders.scenario.tables.writing import Row, csv_text

LEFT_OUT_FILE = "left-out-trips.csv"

# The reasons that the models of one line share.
OFF_THE_LINE = "on a branch or a route that is not planned"
SKIPPING = "not calling at each station in turn"
TOGETHER = "leaving in the same step as an imported trip"
OUTSIDE = "outside the window"
OTHER_DIRECTION = "in the other direction"
OTHER_SECTION = "outside the section"

_COLUMNS = (
    "trip_id",
    "route_id",
    "service_id",
    "direction_id",
    "departure",
    "from",
    "to",
    "reason",
    "detail",
)
_OTHER_DAY = "not running on this date"


@dataclass(frozen=True)
class Account:
    """The table of the trips left out, by its file name, and the counts by reason as lines to print."""

    files: dict[str, str]
    notes: list[str]
    counts: Counter[str]  # Of the day's trips, by reason.

    def missing_trips(self) -> list[str]:
        """A note on the trips that are left out though the user asked for them."""
        reasons = [
            f"{count:,} {reason}"
            for reason, count in self.counts.most_common()
            if reason not in (OUTSIDE, OTHER_DIRECTION, OTHER_SECTION)
        ]
        if not reasons:
            return []
        return [f"Of the feed's trips, timetable.csv lacks {'; '.join(reasons)}. {LEFT_OUT_FILE} names them."]


class Ledger:
    """The runs of some routes, and why each that an import of `day` does not use is left out.

    A reason is a phrase that can follow a number, such as "in the other direction". A trip is known by
    its `key`, so it may be cut or renamed on the way. The first reason given for it stands.
    """

    def __init__(self, listings: Sequence[Listing], day: date, services: Container[str]) -> None:
        self.day = day
        self._listings = listings
        self._reasons: dict[tuple[int, int], str] = {}
        self._advice: dict[str, str] = {}
        self.trips: list[Trip] = []  # The day's usable trips.
        for listing in listings:
            if listing.trip.service not in services:
                self.leave_out([listing.trip], _OTHER_DAY)
            elif listing.usable:
                self.trips.append(listing.trip)
            else:
                self.leave_out([listing.trip], _why_unusable(listing))

    def leave_out(self, trips: Iterable[Trip], reason: str, advice: str = "") -> None:
        """Give the reason for these trips. The `advice` is printed after their count."""
        for trip in trips:
            self._reasons.setdefault(trip.key, reason)
            self._advice.setdefault(reason, advice)

    def keep(
        self, trips: Iterable[Trip], wanted: Callable[[Trip], bool], reason: str, advice: str = ""
    ) -> list[Trip]:
        """The trips that are `wanted`. The others are left out for this reason."""
        kept = []
        for trip in trips:
            if wanted(trip):
                kept.append(trip)
            else:
                self.leave_out([trip], reason, advice)
        return kept

    def close(self, imported: Iterable[Trip], otherwise: str = "for which the model has no place") -> Account:
        """Account for every trip but the `imported` ones. `otherwise` is the reason where none was given."""
        used = {trip.key for trip in imported}
        rows = [
            _row(listing, self._reasons.get(listing.trip.key, otherwise))
            for listing in self._listings
            if listing.trip.key not in used
        ]
        rows.sort(key=lambda row: row["reason"] == _OTHER_DAY)
        counts = Counter(row["reason"] for row in rows)
        other_days = counts.pop(_OTHER_DAY, 0)
        notes = self._notes(len(used), counts, other_days)
        return Account({LEFT_OUT_FILE: csv_text(_COLUMNS, rows)}, notes, counts)

    def _notes(self, imported: int, counts: Counter[str], other_days: int) -> list[str]:
        left_out = counts.total()
        opening = (
            f"Trips on {spelt(self.day)}: {imported + left_out:,} in the feed, {imported:,} imported, "
            f"{left_out:,} left out"
        )
        notes = [f"{opening}:" if left_out else f"{opening}."]
        for reason, count in counts.most_common():
            line = f"  {count:,} {reason}"
            if self._advice.get(reason):
                line += f" ({self._advice[reason]})"
            notes.append(line)
        if other_days:
            notes.append(f"Trips that run only on other dates: {other_days:,}.")
        if left_out or other_days:
            notes.append(f"{LEFT_OUT_FILE} names each trip that is not imported, with the reason.")
        return notes


def spelt(day: date) -> str:
    """A date with its day of the week."""
    return f"{day:%A} {day.isoformat()}"


def _why_unusable(listing: Listing) -> str:
    if listing.fault:
        return "with an error in the feed"
    if listing.repeated:
        return "listed a second time in trips.txt"
    if listing.idle:
        return "with only empty periods in frequencies.txt"
    return "calling at fewer than two stations"


def _row(listing: Listing, reason: str) -> Row:
    trip = listing.trip
    departure = trip.calls[0].departure if trip.calls else listing.start
    return {
        "trip_id": trip.id,
        "route_id": trip.route,
        "service_id": trip.service,
        "direction_id": trip.direction,
        "departure": "" if departure is None else format_clock(departure),
        "from": trip.stops[0] if trip.calls else "",
        "to": trip.stops[-1] if trip.calls else "",
        "reason": reason,
        "detail": str(listing.fault or ""),
    }
