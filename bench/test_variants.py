"""The six variants on the settings of instances A to L."""

import pytest
from instances import instance
from measure import record

import benders

FIGURES = ("status", "root_bound", "root_objective", "root_gap", "objective", "bound", "gap", "nodes", "cuts")
FORMULATIONS = ["arcs", pytest.param("indicator", marks=pytest.mark.slow)]
ROOT_SECONDS, FULL_SECONDS = 8, 15


def run(benchmark, name, rounds=1, **options):
    plan = benchmark.pedantic(benders.transit.solve, [instance(name)], options, rounds=rounds)
    record(benchmark, **{key: plan.summary[key] for key in (*FIGURES, "stop_reason", "solver")})
    assert plan.status != "infeasible"


@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize("name", "ABCDEFG")
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_root(benchmark, formulation, name, variant):
    benchmark.group = f"root {formulation} {name}"
    run(
        benchmark,
        name,
        formulation=formulation,
        variant=variant,
        gap=0,
        root_only=True,
        time_limit=ROOT_SECONDS,
    )


@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize("name", "HIJKL")
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_full(benchmark, formulation, name, variant):
    benchmark.group = f"full {formulation} {name}"
    rounds, gap = (3, 0.001) if formulation == "arcs" else (1, 0.05)
    run(benchmark, name, rounds, formulation=formulation, variant=variant, gap=gap, time_limit=FULL_SECONDS)


@pytest.mark.slow
@pytest.mark.parametrize("off", ["inequalities", "tightening", "both"])
@pytest.mark.parametrize("name", "ABCDEFG")
def test_without(benchmark, name, off):
    benchmark.group = f"without {name}"
    switches = {key: off not in (key, "both") for key in ("inequalities", "tightening")}
    run(benchmark, name, formulation="indicator", gap=0, root_only=True, time_limit=ROOT_SECONDS, **switches)
