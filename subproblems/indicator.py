"""The flow control subproblem (31) of Yang et al., on the departure indicators."""

import numpy as np

from benders.expression import Expression
from benders.model import Model
from benders.scenario.envelope import Envelope
from benders.scenario.passengers import Passengers


def add_flow_control(
    model: Model,
    passengers: Passengers,
    envelope: Envelope,
    before: Expression,
    arrivals: Expression,
    whole: bool,
) -> Expression:
    """Add the boardings, and return the cost of detentions. With `whole`, they are whole numbers.

    `before` and `arrivals` are the master's indicators, and its movable passengers after their shifts.
    """
    trains, pairs = len(envelope.earliest), len(passengers.origin)
    meets = (np.eye(trains) - np.eye(trains, k=-1)) @ before

    # Who has come before each train leaves: (53) and (54), with (45).
    train, pair, step = np.nonzero(envelope.undecided[:, None, :] & (envelope.most > 0))
    early = model.variables("early", len(train))
    big, count, switch = envelope.big(envelope.most)[pair, step], arrivals[pair, step], before[train, step]
    model.add(early <= big * switch, early <= count, early >= count - big * (1 - switch))
    come = early.sum_by(train * pairs + pair, trains * pairs).reshape((trains, pairs))
    come += before @ envelope.staying.T
    come += envelope.surely_before @ arrivals.T

    boarded = model.variables("boarded", (trains, pairs), integer=whole)
    detained = model.variables("detained", (trains, pairs))
    model.add(boarded.sum(axis=0) == passengers.unreserved.sum(axis=1))  # (17)
    model.add(detained == come - np.tri(trains) @ boarded)  # (18), (20)
    model.add(boarded >= passengers.fairness * (boarded + detained))  # (19)
    reserved = meets @ (passengers.reserved.T @ passengers.crosses)
    model.add(boarded @ passengers.crosses + reserved <= passengers.capacity)  # (21)-(24)

    # A detention lasts the steps of one headway: (46), with (42).
    at_station = np.eye(passengers.sections)[passengers.origin]
    most = ((1 - passengers.fairness) * passengers.unreserved.sum(axis=1)) @ at_station
    lag = int(passengers.next_headway)
    train, station, step = np.nonzero(
        envelope.may_meet[lag : lag + trains - 1, None, :] & (most[:, None] > 0)
    )
    lasting = model.variables("lasting", len(train))
    left = (detained @ at_station)[train, station]
    model.add(lasting >= left - envelope.big(most)[station] * (1 - meets[train + lag, step]))
    return passengers.wait_cost * lasting.sum()
