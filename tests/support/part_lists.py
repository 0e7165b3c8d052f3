"""Random lists of the bundled parts, on random models that are large enough to set each of them to work."""

from dataclasses import replace

import numpy as np
from awkward_models import Arrays, by_highs, flows, general, location, verdict
from scipy import sparse

import benders

SHAPES = ("scenarios", "must serve", "capacities", "sized", "whole flows", "lots", "flows", "small")


def scenario_model(rng, shape):
    """Sites that serve towns in each of up to 80 scenarios, which is enough for `Bundles()` to join them.

    `must serve` has no outside supply, so there are feasibility cuts. `capacities` has a master with no
    integers, `sized` one with both kinds, and `whole flows` has integer subproblems.
    """
    sites = int(rng.integers(4, 8))
    towns = int(rng.integers(3, 6))
    days = int(rng.choice([3, 6] if shape == "whole flows" else [3, 9, 20, 66, 80]))
    size = rng.integers(12, 40, sites)
    outside = np.eye(towns) * (shape != "must serve")
    block = np.block(
        [
            [np.tile(np.eye(towns), sites), outside],
            [np.kron(np.eye(sites), np.ones(towns)), np.zeros((sites, towns))],
        ]
    )
    price = np.append(rng.integers(1, 15, sites * towns), np.full(towns, 60))
    opening = rng.integers(40, 160, sites).astype(float)
    if shape == "sized":
        # A binary for each site, which lets a continuous share of its size be built.
        master_rows = np.hstack([-np.eye(sites), np.eye(sites)])
        supply = np.hstack([np.zeros((sites, sites)), -np.diag(size)])
        master_cost = np.append(opening / 2, opening)
        integer = np.arange(2 * sites) < sites
    else:
        master_rows = np.zeros((0, sites))
        supply = -np.diag(size)
        master_cost = opening
        integer = np.full(sites, shape != "capacities")
    link = np.vstack([np.zeros((towns, len(master_cost))), supply])
    demand = rng.integers(2, 9, towns) + rng.integers(0, 7, (days, towns))
    owner = np.append(np.zeros(len(master_cost), int), np.arange(1, days + 1).repeat(len(price)))
    matrix = np.block(
        [
            [master_rows, np.zeros((len(master_rows), days * len(price)))],
            [np.tile(link, (days, 1)), sparse.block_diag([block] * days).toarray()],
        ]
    )
    whole = np.tile(price < 60, days) & (shape == "whole flows")
    if shape == "whole flows":
        matrix[:, owner > 0] *= np.where(whole, rng.integers(1, 4, len(whole)), 1)
    lower = np.hstack([demand, np.full((days, sites), -np.inf)]).ravel()
    upper = np.hstack([np.full((days, towns), np.inf), np.zeros((days, sites))]).ravel()
    return Arrays(
        cost=np.append(master_cost, np.tile(price / days, days)),
        lower=np.zeros(len(owner)),
        upper=np.where(owner == 0, 1.0, np.inf),
        integer=np.append(integer, whole),
        matrix=matrix,
        row_lower=np.append(np.full(len(master_rows), -np.inf), lower),
        row_upper=np.append(np.zeros(len(master_rows)), upper),
        owner=owner,
        row_owner=np.append(np.zeros(len(master_rows), int), np.arange(1, days + 1).repeat(len(block))),
    )


def lot_sizing(rng):
    """Setups, and production and stock in each of some scenarios. `CutSets` finds rows in such models."""
    periods = int(rng.integers(6, 11))
    days = int(rng.choice([1, 2, 4, 8]))
    one = np.eye(periods)
    block = np.block([[one, np.eye(periods, k=-1) - one], [one, 0 * one]])
    link = np.vstack([0 * one, -200 * one])
    demand = rng.integers(3, 15, periods) + rng.integers(0, 4, (days, periods))
    price = rng.integers(1, 4, 2 * periods) / days
    owner = np.append(np.zeros(periods, int), np.arange(1, days + 1).repeat(2 * periods))
    return Arrays(
        cost=np.append(rng.integers(20, 80, periods), np.tile(price, days)),
        lower=np.zeros(len(owner)),
        upper=np.where(owner == 0, 1.0, np.inf),
        integer=owner == 0,
        matrix=np.hstack([np.tile(link, (days, 1)), np.kron(np.eye(days), block)]),
        row_lower=np.hstack([demand, np.full(demand.shape, -np.inf)]).ravel(),
        row_upper=np.hstack([demand, np.zeros(demand.shape)]).ravel(),
        owner=owner,
        row_owner=owner[periods:],
    )


def model_of(rng, shape):
    if shape == "small":
        return general(rng) if rng.random() < 0.5 else location(rng)
    if shape == "flows":
        return flows(rng)
    if shape == "lots":
        return lot_sizing(rng)
    return scenario_model(rng, shape)


def random_parts(rng, subproblems):
    """Some of the bundled parts in any order, now and then twice, with default or eager settings."""
    labels = rng.integers(0, 3, subproblems)
    choices = [
        [benders.ImpliedBounds()],
        [benders.CutSets(), benders.CutSets(scenarios=2)],
        [benders.Bundles(), benders.Bundles(alike=2, most=2), benders.Bundles(alike=4, most=3)],
        [benders.CutPool(), benders.CutPool(1)],
        [benders.SelectCuts(), benders.SelectCuts(share=0.1, step=0.5)],
        [benders.OpenAll()],
        [benders.InOut(), benders.InOut(rounds=3), benders.InOut(lam=0.7)],
        [benders.Rounding()],
        [benders.MeanScenario(), benders.MeanScenario(gap=0, gain=0)],
        [benders.TailingOff(), benders.TailingOff(0, 0)],
        [benders.TreeSearch()],
        [benders.Strengthened(seconds=0.1)],
        [benders.Restart(), benders.Restart(1)],
        [benders.CutGroups(groups) for groups in (1, 5, labels.tolist(), np.sort(labels))],
        [benders.ParetoCuts(), benders.ParetoCuts(step=0.1)],
        [benders.NormalisedCuts()],
        [benders.Level()],
        [benders.LocalBranching(), benders.LocalBranching(radius=1)],
    ]
    share = rng.uniform(0.15, 0.8)
    counts = (rng.random(len(choices)) < share).astype(int) + (rng.random(len(choices)) < 0.03)
    parts = [
        choices[kind][rng.integers(len(choices[kind]))] for kind in np.arange(len(counts)).repeat(counts)
    ]
    if rng.random() < 0.15:
        return [*benders.STANDARD, *parts[-3:]]
    return [parts[place] for place in rng.permutation(len(parts))]


def trial(seed):
    """The verdict on one draw against HiGHS on the undecomposed model, or None if HiGHS has no answer."""
    rng = np.random.default_rng([22, seed])
    model = model_of(rng, SHAPES[seed % len(SHAPES)])
    answer = by_highs(replace(model, matrix=sparse.csr_array(model.matrix)))
    if answer is None:
        return None
    parts = random_parts(rng, model.owner.max())
    solver = str(rng.choice(["gurobi", "scip"]))
    found = verdict(model, answer, 1.0, variant=parts, solver=solver, time_limit=None)
    return found if found == "right" else f"{found}, with {solver} and {parts}"
