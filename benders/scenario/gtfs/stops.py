"""A feed's stops, as the stations that they belong to."""

from dataclasses import dataclass

from benders.scenario.gtfs.archive import Archive, Record


@dataclass(frozen=True)
class Station:
    """A parent station, or a stop that has none. `place` is its latitude and longitude."""

    id: str
    name: str
    place: tuple[float, float] | None


def read_stations(archive: Archive) -> dict[str, Station]:
    """The station of each stop, by the stop's ID."""
    rows = {row["stop_id"]: row for row in archive.records("stops.txt", ["stop_id", "stop_name"])}
    return {stop: _station(row, rows.get(row["parent_station"], row)) for stop, row in rows.items()}


def _station(stop: Record, parent: Record) -> Station:
    name = parent["stop_name"] or stop["stop_name"] or parent["stop_id"]
    return Station(parent["stop_id"], " ".join(name.split()), _place(parent) or _place(stop))


def _place(row: Record) -> tuple[float, float] | None:
    """Feeds write an unknown place as empty cells, or as 0, 0."""
    if not (row["stop_lat"] and row["stop_lon"]):
        return None
    place = _degrees(row, "stop_lat", 90), _degrees(row, "stop_lon", 180)
    return place if any(place) else None


def _degrees(row: Record, column: str, limit: int) -> float:
    degrees = row.parsed(column, lambda text: float(text.replace(",", ".")), "a number")
    if not abs(degrees) <= limit:
        raise row.error(column, f"{row[column]} is not from -{limit} to {limit} degrees")
    return degrees
