"""This engine beside other solvers, on the same data and to the same gap. `peer_table.py` makes the table.

The benchmark's own time includes starting a process and building the models; `seconds` does not.
"""

import library
import pytest
from families import FAMILIES
from measure import record, target
from peers.race import LIMIT, race

# BendersLib has no one best setting, so each instance tries the likeliest and the table takes the fastest.
# Its Gurobi backend is the quicker, but the bundled licence holds neither capa's subproblem nor many cuts.
_SCENARIOS = ("gurobi-gurobi", "scip-gurobi-multi")
_INTEGER = ("gurobi-gurobi", "gurobi-gurobi-tree")
_LARGE = ("gurobi-scip", "scip-scip")  # with SCIP in either role, `tree` fails or is wrong on cap41
BENDERSLIB = {
    "4node_1024": _SCENARIOS,
    "stormG2_125": (*_SCENARIOS, "gurobi-gurobi-multi"),
    "sslp_5_25_50": _INTEGER,
    "sslp_15_45_5": _INTEGER,
    "capa_8000": _LARGE,
    "capa_14000": _LARGE,
    "location_100": ("gurobi-gurobi-multi-tree", "gurobi-gurobi-tree-nodes"),
    "lands": ("gurobi-gurobi-multi", "scip-scip-multi"),
}
LINEAR = ("4node_1024", "stormG2_125", "lands")
QUICK = "lands"
SEED = 11
"""No method was tuned on these draws."""
DRAWS = [f"{name}.{SEED}" for name in FAMILIES]
TENFOLD = [f"{name}.{SEED}.10" for name in ("network_design_days", "sites", "medians", "lot_sizes")]
BENDERSLIB |= dict.fromkeys(DRAWS, ("gurobi-gurobi-multi-tree",))
FILES = [
    *list(FAMILIES)[:5],
    *(
        name
        for kind in ("hard", "smps", "orlib", "miplib")
        for name, known in library.optima(kind).items()
        if known
    ),
]


def entrants(instance):
    yield from ("ours", "highs", "scip", "scip_benders")
    yield "highs:ipm" if instance in LINEAR else "scip_benders:in-out"
    if not instance.startswith("sslp"):
        yield "mpi_sppy"
    yield from (f"benderslib:{setting}" for setting in BENDERSLIB[instance])


def cases(instances):
    for instance in instances:
        for entrant in entrants(instance):
            label = f"direct_{entrant}" if entrant.partition(":")[0] in ("highs", "scip") else entrant
            yield pytest.param(instance, entrant, id=f"{instance}-{label}")


def run(instance, entrant, request, limit=LIMIT):
    if not instance.startswith("location_") and "." not in instance:
        request.getfixturevalue("shared")
    if entrant.startswith("benderslib"):
        pytest.importorskip("benderslib", reason="install the extra `peers`")
    if entrant == "mpi_sppy":
        pytest.importorskip("mpisppy", reason="install the extra `peers`")
    return race(instance, entrant, limit)


@pytest.mark.slow
@pytest.mark.parametrize(("instance", "entrant"), list(cases(name for name in BENDERSLIB if name != QUICK)))
def test_race(benchmark, request, instance, entrant):
    benchmark.group = f"peers {instance}"
    figures = benchmark.pedantic(run, [instance, entrant, request])
    record(benchmark, **figures)
    assert entrant != "ours" or figures["outcome"] in ("solved", "limit")


@pytest.mark.slow
@pytest.mark.parametrize("entrant", ["ours", "highs", "scip"])
@pytest.mark.parametrize("instance", TENFOLD)
def test_tenfold(benchmark, request, instance, entrant):
    figures = benchmark.pedantic(run, [instance, entrant, request, 2 * LIMIT])
    record(benchmark, **figures)
    assert entrant != "ours" or figures["outcome"] in ("solved", "limit")


@pytest.mark.slow
@pytest.mark.parametrize("instance", FILES)
def test_auto(benchmark, request, instance):
    """A direct solve gets only the time in which it would show `auto` over 1.5 times as slow plus 3 s."""
    figures = benchmark.pedantic(run, [instance, "ours:auto", request, 60])
    allowed = (figures["seconds"] - 3) / 1.5
    rivals = [race(instance, name, allowed) for name in ("highs", "scip") if allowed > 0]
    faster = min((rival["seconds"] for rival in rivals if rival["outcome"] == "solved"), default=None)
    record(benchmark, direct=faster, **figures)
    target(benchmark, "1.5 times a direct solve plus 3 s", (figures["outcome"], faster) == ("solved", None))
    assert figures["outcome"] in ("solved", "limit")


@pytest.mark.parametrize(("instance", "entrant"), list(cases([QUICK])))
def test_every_solver_gets_a_small_instance_right(request, instance, entrant):
    assert run(instance, entrant, request)["outcome"] == "solved"
