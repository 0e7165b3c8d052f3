"""Whole passengers per pair of stations and step."""

from dataclasses import asdict, astuple, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from benders.scenario.arrays import Ints
from benders.scenario.errors import InputError


@dataclass(frozen=True)
class LeftOut:
    """Passengers in the demand table that the scenario does not cover, by reason."""

    outside_window: int = 0
    other_direction: int = 0
    same_station: int = 0
    other_lines: int = 0
    unknown_station: int = 0
    unpaired: int = 0  # An entry with no exit, or the reverse.
    unusable: int = 0

    @property
    def total(self) -> int:
        """All of them."""
        return sum(astuple(self))

    def counts(self) -> dict[str, int]:
        """The first three reasons, and any other that applies."""
        return {name: count for k, (name, count) in enumerate(asdict(self).items()) if count or k < 3}


@dataclass(frozen=True, eq=False)
class Demand:
    """Arrivals in equivalent time, for the pairs that have any, sorted by origin and then destination."""

    origin: Ints  # [pairs], positions along the line
    destination: Ints  # [pairs]
    unreserved: Ints  # [pairs, steps]
    reserved: Ints  # [pairs, steps]
    left_out: LeftOut = field(default_factory=LeftOut)
    notes: tuple[str, ...] = ()  # What was assumed in reading it.

    @classmethod
    def of(
        cls, origin: ArrayLike, destination: ArrayLike, unreserved: ArrayLike, reserved: ArrayLike = 0
    ) -> "Demand":
        """Demand from one row per pair, in any order. Repeated pairs add up and empty ones are dropped."""
        ends = np.column_stack([_whole(origin, "origin"), _whole(destination, "destination")])
        counts = _whole(unreserved, "unreserved")
        if counts.ndim != 2 or len(counts) != len(ends):
            raise InputError("demand: unreserved needs one row per pair and one column per step")
        if (ends[:, 0] >= ends[:, 1]).any():
            raise InputError("demand: each origin must come before its destination")
        both = np.stack([counts, np.broadcast_to(_whole(reserved, "reserved"), counts.shape)], axis=1)
        used = both.any(axis=(1, 2))
        pairs, pair = np.unique(ends[used], axis=0, return_inverse=True)
        sums = np.zeros((len(pairs), *both.shape[1:]), dtype=np.int64)
        np.add.at(sums, pair.ravel(), both[used])
        return cls(pairs[:, 0].copy(), pairs[:, 1].copy(), sums[:, 0].copy(), sums[:, 1].copy())

    @property
    def pairs(self) -> int:
        """How many pairs have passengers."""
        return len(self.origin)

    @property
    def total(self) -> int:
        """How many passengers there are."""
        return int(self.unreserved.sum() + self.reserved.sum())


def _whole(values: ArrayLike, name: str) -> Ints:
    array = np.asarray(values)
    if not (np.isfinite(array) & (array >= 0) & (array == np.floor(array))).all():
        raise InputError(f"demand: {name} must be whole numbers of 0 or more")
    return array.astype(np.int64)
