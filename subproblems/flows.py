"""A plan's decisions as arrays."""

from dataclasses import dataclass

from benders.engine.models.program import Array


@dataclass(frozen=True, eq=False)
class Flows:
    """When the trains leave, and what each pair's passengers do."""

    departures: Array  # [trains], step boundaries
    reserved: Array  # [pairs, trains], boarded
    unreserved: Array  # [pairs, trains], boarded
    detained: Array  # [pairs, trains]
    shifts: Array  # rows of pair, from step, to step, passengers
