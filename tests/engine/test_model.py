import numpy as np
import pytest
from scipy import sparse
from small_models import Built

import benders
from benders.engine.models.model import compile_model

LEFT, RIGHT = np.arange(8.0).reshape(4, 2), np.arange(15.0).reshape(3, 5)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: 2 * x - y / 4 + 1,
        lambda x, y: (x + 1).sum(axis=0) * [1, 2, 3] - y,
        lambda x, y: x.sum(axis=-1)[:, None] + y,
        lambda x, y: LEFT @ (x - 2),
        lambda x, y: sparse.csr_array(LEFT) @ x,
        lambda x, y: x @ RIGHT + (y @ RIGHT)[::-1],
        lambda x, y: 3 - x[[1, 1, 0], [0, 2, 2]] + RIGHT[:, 0] @ y,
        lambda x, y: (x @ RIGHT[:, 1]).sum() + x.reshape(6)[2:4],
    ],
)
def test_expressions_follow_numpy(formula):
    model = benders.Model()
    model.add(formula(model.variables("x", (2, 3)), model.variables("y", 3)) <= 0)
    program = compile_model(model)
    point = np.random.default_rng(0).normal(size=9)
    expected = formula(point[:6].reshape(2, 3), point[6:])
    assert program.matrix @ point - program.row_upper == pytest.approx(np.ravel(expected))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda top, sub: top.add(0 <= top.variables("x") <= 1), "between"),
        (lambda top, sub: top.variables("x") * top.variables("y"), "not linear"),
        (lambda top, sub: top.minimize(top.variables("x", 2)), "sum"),
        (lambda top, sub: top.minimize(top.variables("x") * np.nan), "finite"),
        (lambda top, sub: top.add(top.variables("x") <= np.nan), "finite"),
        (lambda top, sub: [top.variables("x"), top.variables("x")], "already"),
        (lambda top, sub: sub.add(sub.link("y") <= 1), "neither"),
        (lambda top, sub: [top.binaries("y", 2), sub.add(sub.link("y", 3) <= 1)], "shape"),
        (lambda top, sub: [top.minimize(0), sub.maximize(0)], "all minimise"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(benders.UsageError, match=message):
        benders.solve(Built(build))
