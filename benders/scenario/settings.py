"""The keys of `scenario.toml`, with their types, limits and defaults."""

import datetime
import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    field_validator,
    model_validator,
)

from benders.scenario.clock import DAY_S, format_clock, next_after, parse_clock
from benders.scenario.errors import suggestion

MOST_STEPS = 10_000

_TABLES = (
    *("stations", "demand", "fares", "timetable", "lines", "transfers", "running_times", "trains"),
    *("codes", "headways", "exits"),
)
_COLUMNS = (
    *("station", "run_s", "dwell_s", "lat", "lon", "fare", "train", "departure"),
    *("origin", "destination", "time", "start", "end", "hour", "date", "passengers", "reserved"),
    *("line", "earliest", "latest", "headway_s", "from_line", "to_line", "walk_s", "units"),
    *("capacity", "competitor", "entries", "exits", "event", "card", "stop_id", "to_station", "route"),
    *(
        "back_run_s",
        "turn_s",
        "sidings",
        "min_headway_s",
        "max_headway_s",
        "direction",
        "shared",
        "back_stop_id",
    ),
    *("arrival", "platform", "pickup_type", "drop_off_type", "back_pickup_type", "back_drop_off_type"),
)


def _clock(value: object) -> int:
    if isinstance(value, datetime.time):
        value = value.isoformat()
    if not isinstance(value, str):
        raise ValueError(f'{value} is not a time in quotes, like "07:05"')
    return parse_clock(value)


def code_page(name: str) -> str:
    """The name of a text encoding, once it is known to be one."""
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'{name!r} is not an encoding like "windows-1252" or "gbk"') from None
    return name


def _date(value: object) -> str:
    try:
        return str(datetime.date.fromisoformat(str(value)))
    except ValueError:
        raise ValueError(f'{value} is not a date like "2025-08-01"') from None


def _zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone like "Europe/London"') from None
    return name


def _ratio(value: object) -> object:
    """A number, or a fraction in quotes, as TOML has no division."""
    if not isinstance(value, str):
        return value
    try:
        numerator, denominator = map(float, value.split("/"))
        return numerator / denominator
    except (ValueError, ZeroDivisionError):
        raise ValueError(f'{value!r} is not a number like 1.1, or a fraction in quotes like "1/21"') from None


Clock = Annotated[int, BeforeValidator(_clock), PlainSerializer(format_clock)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(gt=0, le=100)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


class Section(BaseModel):
    """A group of keys that refuses unknown keys and converts nothing silently."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class BaseSettings(Section):
    """All of a `scenario.toml`. A model's subclass adds its own keys, and sections of them."""

    model: str
    name: str | None = None


class Window(Section):
    """The period to plan. `start` and `end` are seconds after midnight at the first station."""

    start: Clock
    end: Clock
    step_s: int = Field(default=60, gt=0)

    @field_validator("end")
    @classmethod
    def _may_pass_midnight(cls, end: int, info: ValidationInfo) -> int:
        return next_after(info.data.get("start", 0), end)

    @property
    def steps(self) -> int:
        """How many steps the window holds."""
        return (self.end - self.start) // self.step_s

    @model_validator(mode="after")
    def _holds_whole_steps(self) -> Self:
        length = self.end - self.start
        if length <= 0:
            raise ValueError(
                f"end {format_clock(self.end)} is not after start {format_clock(self.start)}; "
                f"past midnight, write {format_clock(self.end + DAY_S)}"
            )
        if length % self.step_s:
            raise ValueError(f"its {length} s are not a whole number of steps of {self.step_s} s")
        if self.steps > MOST_STEPS:
            raise ValueError(f"its {self.steps:,} steps are above the limit of {MOST_STEPS:,}; raise step_s")
        return self


def check_headways(shortest: float, longest: float) -> None:
    """Refuse a shortest headway that is above the longest."""
    if shortest > longest:
        raise ValueError(f"min_headway_s ({shortest:g}) is above max_headway_s ({longest:g})")


class Trains(Section):
    """How many trains run, what they hold, and how closely they follow each other."""

    count: int = Field(gt=0)
    capacity: int = Field(gt=0, le=10**9)
    min_headway_s: Amount
    max_headway_s: Amount

    @model_validator(mode="after")
    def _headways_in_order(self) -> Self:
        check_headways(self.min_headway_s, self.max_headway_s)
        return self


class Policy(Section):
    """Reservations, fairness and paid shifts. A `peak` of None is the whole window."""

    booking_ratio: Share = 0.0
    fairness: Share = 0.0
    discount: Share = 0.0
    max_shift_s: Amount = 0.0
    peak: tuple[Clock, Clock] | None = None
    station_fairness: dict[str, Share] = {}  # In place of `fairness`, by the name of the origin.
    max_subsidy: Annotated[float, Field(ge=0)] | None = None
    min_reserved_share: Share = 0.0
    max_reserved_share: Share = 1.0
    fixed_slots: bool = False  # The slots are the demand's reservations, and no decision.

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        low, high = self.min_reserved_share, self.max_reserved_share
        if low > high:
            raise ValueError(f"min_reserved_share ({low:g}) is above max_reserved_share ({high:g})")
        if self.fixed_slots and (low, high) != (0, 1):
            raise ValueError("fixed_slots leaves nothing for min_reserved_share or max_reserved_share to do")
        return self

    @field_validator("peak", mode="before")
    @classmethod
    def _two_times(cls, value: object) -> object:
        if value is None:
            return None
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError('must be two times, like ["07:30", "08:30"]')
        first = _clock(value[0])
        last = next_after(first, _clock(value[1]))
        if first > last:
            raise ValueError(f"ends ({value[1]}) before it starts ({value[0]})")
        return format_clock(first), format_clock(last)


class Objective(Section):
    """The weights of the cost, and which headway a detention lasts."""

    waiting: Amount = 1.0
    subsidy: Amount = 1.0
    congestion: Amount = 1.0
    detention: Literal["next_headway", "previous_headway"] = "next_headway"


class Pricing(Section):
    """Fares in and outside the peak, as multiples of the table's. A list is a menu to choose from."""

    peak: Factor | Annotated[list[Factor], Field(min_length=1, max_length=20)] = 1.0
    off_peak: Factor | Annotated[list[Factor], Field(min_length=1, max_length=20)] = 1.0
    revenue_floor: Amount = 0.0  # As a share of the revenue at the table's fares.
    elasticity: Annotated[float, Field(ge=0, le=100)] = 0.0

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Each choice of a peak fare and an off-peak fare that is no higher."""
        peak, off_peak = (
            {*menu} if isinstance(menu, list) else {menu} for menu in (self.peak, self.off_peak)
        )
        return sorted((high, low) for high in peak for low in off_peak if low <= high)

    @model_validator(mode="after")
    def _peak_is_dearer(self) -> Self:
        if not self.levels:
            raise ValueError("off_peak is above peak")
        return self


class Input(Section):
    """What the tables cannot say about themselves, and what the user calls our columns and stations."""

    encoding: Annotated[str, AfterValidator(code_page)] | None = None
    decimal: Literal[".", ","] | None = None
    date: Annotated[str, BeforeValidator(_date)] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    interval_s: int | None = Field(default=None, gt=0, le=DAY_S)
    one_row_per_trip: bool = False
    sheets: dict[str, str] = {}  # A table's key, and its sheet.
    columns: dict[str, str] = {}  # Our name, and the user's.
    stations: dict[str, str] = {}  # The user's code, and the name in the stations table.
    codes: str | None = None  # A table of more such codes.
    time_is: Literal["entry", "exit"] = "entry"
    where: dict[
        str, str | int | list[str | int]
    ] = {}  # The user's column, and the values of the rows to read.
    events: dict[str, Literal["entry", "exit"]] = {}  # The user's words in the column `event`.
    matrix_rows: Literal["origin", "destination"] | None = None
    profile: dict[str, Amount] = {}  # Each hour's weight, for counts with no time.
    leave_out: list[Literal["bad_rows", "unknown_stations"]] = []
    scale: Annotated[float, Field(gt=0, le=1000), BeforeValidator(_ratio)] | None = None  # Of every count.
    exits: Annotated[str, Field(min_length=1)] | None = None  # A table of exits, if the demand has entries.
    exit_columns: dict[str, str] = {}  # Where that table's columns are named otherwise.
    cumulative: bool | None = None  # Whether the counts are meter readings.
    date_is: Literal["calendar", "service"] | None = None  # A service day runs on past midnight.

    @field_validator("profile")
    @classmethod
    def _hours(cls, value: dict[str, float]) -> dict[str, float]:
        if value and not (any(value.values()) and all(key.isdecimal() and int(key) < 48 for key in value)):
            raise ValueError("must give hours from 0 to 47 a weight, as in { 7 = 12, 8 = 15 }")
        return value

    @field_validator("sheets", "columns", "exit_columns")
    @classmethod
    def _known_keys(cls, value: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        known = _TABLES if info.field_name == "sheets" else _COLUMNS
        for key in value:
            if key not in known:
                hint = suggestion(key, known) or f"; the keys are {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}{hint}")
        return value

    @model_validator(mode="after")
    def _exit_columns_have_a_table(self) -> Self:
        if self.exit_columns and not self.exits:
            raise ValueError("exit_columns needs exits, the table that has them")
        return self


class NetworkKeys(Section):
    """The network that the demand covers, and which of its lines is planned."""

    lines: str = Field(min_length=1)
    line: str | Annotated[list[str], Field(min_length=1)]
    change_s: Annotated[float, Field(ge=0, le=DAY_S)] = 300.0
    both_ways: bool = True
    trains: str | None = None
    walks: str | None = None

    @model_validator(mode="after")
    def _trains_have_a_direction(self) -> Self:
        if self.trains and self.both_ways:
            raise ValueError(
                "trains leave a line's first station, so list each direction and set both_ways = false"
            )
        return self


class Source(Section):
    """What a plan's GTFS feed keeps of the operator's own."""

    agency_id: str | None = None
    agency_name: str | None = None
    agency_url: str | None = None
    agency_timezone: str | None = None
    route_id: str | None = None
    route_short_name: str | None = None
    route_long_name: str | None = None
    route_type: int | None = None
    direction_id: Literal[0, 1] | None = None
    date: Annotated[str, BeforeValidator(_date)] | None = None
    not_planned: list[str] = []  # What the import left out of the window's service. Each run repeats it.


class Settings(BaseSettings):
    """All of `scenario.toml`. A scenario built in memory names no tables."""

    model: Literal["booking", "reservation"] = "booking"
    stations: str | None = None
    demand: str | list[str] | None = None  # A list has one table for each day.
    fares: Amount | str | None = None
    window: Window
    trains: Trains
    policy: Policy = Policy()
    objective: Objective = Objective()
    pricing: Pricing | None = None
    input: Input = Input()
    network: NetworkKeys | None = None
    gtfs: Source = Source()

    @field_validator("policy")
    @classmethod
    def _peak_after_midnight(cls, policy: Policy, info: ValidationInfo) -> Policy:
        window, peak = info.data.get("window"), policy.peak
        if window and peak and peak[1] <= window.start and peak[0] + DAY_S < window.end:
            return policy.model_copy(update={"peak": (peak[0] + DAY_S, peak[1] + DAY_S)})
        return policy

    @model_validator(mode="after")
    def _exits_are_of_one_day(self) -> Self:
        if self.input.exits and isinstance(self.demand, list):
            raise ValueError("input.exits goes with one table of entries, and demand lists many days")
        return self

    @field_validator("demand", mode="before")
    @classmethod
    def _table_or_days(cls, value: object) -> object:
        if value is None or isinstance(value, str):
            return value
        if isinstance(value, list | tuple) and value and all(day and isinstance(day, str) for day in value):
            return list(value)
        raise ValueError(f"must be a table's path, or a list with one path for each day, not {value!r}")

    @field_validator("fares", mode="before")
    @classmethod
    def _table_or_flat(cls, value: object) -> object:
        flat = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1e9
        if not (flat or value is None or isinstance(value, str)):
            raise ValueError(f"must be a table's path or a flat fare of 0 or more, not {value!r}")
        return value
