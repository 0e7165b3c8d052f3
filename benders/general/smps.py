"""Puts the three files of an SMPS set together."""

from itertools import compress
from pathlib import Path

import numpy as np

from benders.errors import UsageError
from benders.general.blocks import master_part
from benders.general.formats import stem
from benders.general.mps import read_mps
from benders.general.periods import read_stages
from benders.general.scenarios import build_scenarios
from benders.general.stoch import read_factors
from benders.general.two_stage import TwoStageProblem
from benders.named import Named, validate
from benders.program import Array


def read_smps(path: Path) -> TwoStageProblem:
    """Read a core file, and the time and stoch files of the same name beside it."""
    core = read_mps(path)
    model = core.model
    validate(model)
    time, stoch = _beside(path, ".tim", ".time"), _beside(path, ".sto", ".stoch")
    stages = read_stages(time, core)
    factors, notes = read_factors(stoch, core)
    scenarios = build_scenarios(core, stages, factors)
    program = master_part(
        model.program, np.flatnonzero(~stages.rows), np.flatnonzero(~stages.columns), model.columns
    )
    first = Named(program, *_names(model, ~stages.columns, ~stages.rows), [*model.notes, *notes])
    second = Named(scenarios[0].program, *_names(model, stages.columns, stages.rows))
    return TwoStageProblem(first, second, scenarios)


def _names(model: Named, columns: Array, rows: Array) -> tuple[list[str], list[str]]:
    return list(compress(model.columns, columns)), list(compress(model.rows, rows))


def _beside(core: Path, *endings: str) -> Path:
    name = stem(core)
    for packed in ("", ".gz"):
        for ending in (*endings, *map(str.upper, endings)):
            if (path := core.with_name(name + ending + packed)).exists():
                return path
    raise UsageError(
        f"{core.with_name(name + endings[0])} is missing: an SMPS set is a .cor, a .tim and a .sto file"
    )
