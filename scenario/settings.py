"""The keys of `scenario.toml`, with their types, limits and defaults."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    field_validator,
    model_validator,
)

from benders.scenario.clock import DAY_S, format_clock, parse_clock

MOST_STEPS = 10_000


def _clock(value: object) -> int:
    if isinstance(value, datetime.time):
        value = value.isoformat()
    if not isinstance(value, str):
        raise ValueError(f'{value} is not a time in quotes, like "07:05"')
    return parse_clock(value)


Clock = Annotated[int, BeforeValidator(_clock), PlainSerializer(format_clock)]
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e9)]


class Section(BaseModel):
    """A group of keys that refuses unknown keys and converts nothing silently."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Window(Section):
    """The period to plan. `start` and `end` are seconds after midnight at the first station."""

    start: Clock
    end: Clock
    step_s: int = Field(default=60, gt=0)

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


class Trains(Section):
    """How many trains run, what they hold, and how closely they follow each other."""

    count: int = Field(gt=0)
    capacity: int = Field(gt=0, le=10**9)
    min_headway_s: Amount
    max_headway_s: Amount

    @model_validator(mode="after")
    def _headways_in_order(self) -> Self:
        if self.min_headway_s > self.max_headway_s:
            raise ValueError(
                f"min_headway_s ({self.min_headway_s:g}) is above max_headway_s ({self.max_headway_s:g})"
            )
        return self


class Policy(Section):
    """Reservations, fairness and paid shifts. A `peak` of None is the whole window."""

    booking_ratio: Share = 0.0
    fairness: Share = 0.0
    discount: Share = 0.0
    max_shift_s: Amount = 0.0
    peak: tuple[Clock, Clock] | None = None

    @field_validator("peak", mode="before")
    @classmethod
    def _two_times(cls, value: object) -> object:
        if value is None:
            return None
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise ValueError('must be two times, like ["07:30", "08:30"]')
        if _clock(value[0]) > _clock(value[1]):
            raise ValueError(f"ends ({value[1]}) before it starts ({value[0]})")
        return tuple(value)


class Objective(Section):
    """The weights of the cost, and which headway a detention lasts."""

    waiting: Amount = 1.0
    subsidy: Amount = 1.0
    detention: Literal["next_headway", "previous_headway"] = "next_headway"


class Settings(Section):
    """All of `scenario.toml`. A scenario built in memory names no tables."""

    model: Literal["booking"] = "booking"
    name: str | None = None
    stations: str | None = None
    demand: str | None = None
    fares: Amount | str | None = None
    window: Window
    trains: Trains
    policy: Policy = Policy()
    objective: Objective = Objective()

    @field_validator("fares", mode="before")
    @classmethod
    def _table_or_flat(cls, value: object) -> object:
        flat = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1e9
        if not (flat or value is None or isinstance(value, str)):
            raise ValueError(f"must be a table's path or a flat fare of 0 or more, not {value!r}")
        return value
