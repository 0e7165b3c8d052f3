"""The six variants on the settings of instances A to L, and on other kinds of model."""

import library
import pytest
from families import FAMILIES
from instances import crowded, instance, rung
from measure import record, target

import benders

ROOT = {"gap": 0, "root_only": True, "deterministic": True}
FORMULATIONS = ["arcs", pytest.param("indicator", marks=pytest.mark.slow)]
PROFILE = [
    *(f"arcs {name}" for name in "ABCDEFGHIJKL"),
    *(f"crowded {name} {fare}" for name in "AC" for fare in (0.25, 0.5, 2)),
    *(f"ladder {trains} {seed}" for trains in (2, 3, 4, 5) for seed in (0, 1)),
    *(f"family {name}" for name in list(FAMILIES)[:5]),
]
LIMIT = 4


def run(benchmark, source, variant, **options):
    (row,) = benchmark.pedantic(benders.compare, [source, variant], options).rows
    record(benchmark, **{key: value for key, value in row.items() if not isinstance(value, list | dict)})
    assert row["status"] != "infeasible"
    return row


@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize("name", "ABCDEFG")
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_root(benchmark, formulation, name, variant):
    benchmark.group = f"root {formulation} {name}"
    target(
        benchmark,
        "60 s",
        run(benchmark, instance(name), variant, formulation=formulation, **ROOT)["seconds"] < 60,
    )


@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize(
    "name", [3, pytest.param(4, marks=pytest.mark.slow), pytest.param(5, marks=pytest.mark.slow)]
)
def test_ladder(benchmark, name, variant):
    run(benchmark, rung(name), variant, formulation="indicator", **ROOT)


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["BD", "TCBD"])
@pytest.mark.parametrize("name", "HIJKL")
def test_full(benchmark, name, variant):
    row = run(benchmark, instance(name), variant, formulation="indicator", gap=0.05, time_limit=300)
    target(benchmark, "5% in 300 s", row["status"] == "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", "AG")
def test_seed(benchmark, name, seed):
    run(benchmark, instance(name), "BD", formulation="indicator", seed=seed, **ROOT)


@pytest.mark.slow
@pytest.mark.parametrize("off", ["inequalities", "tightening"])
@pytest.mark.parametrize("name", "ADG")
def test_without(benchmark, name, off):
    run(benchmark, instance(name), "TCBD", formulation="indicator", **ROOT, **{off: False})


@pytest.mark.slow
@pytest.mark.parametrize("variant", benders.VARIANTS)
@pytest.mark.parametrize("name", PROFILE)
def test_profile(benchmark, name, variant):
    kind, which, *more = name.split()
    options = {
        "gap": 0.001,
        "time_limit": LIMIT,
        **({"formulation": "indicator"} if kind == "ladder" else {}),
    }
    build = {
        "arcs": lambda: instance(which),
        "crowded": lambda: crowded(which, float(more[0])),
        "ladder": lambda: rung(int(which), int(more[0])),
        "family": lambda: library.problem(f"{which}.11"),
    }
    run(benchmark, {name: build[kind]()}, variant, **options)
