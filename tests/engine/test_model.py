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


def random_step(rng, size):
    """An operation that expressions and arrays both have, from two square arrays to a third."""
    numbers = rng.integers(-2, 3, (size, size)) * (rng.random((size, size)) < rng.random())
    picks, axis = rng.integers(size, size=size), int(rng.integers(2))
    steps = [
        lambda a, b: a - b * numbers,
        lambda a, b: numbers @ a + b,
        lambda a, b: sparse.coo_array(numbers) @ a,
        lambda a, b: (a + 1) @ numbers - b.T,
        lambda a, b: a[picks] + b[:, picks[0]],
        lambda a, b: a.sum(axis=axis) - b + a.sum(),
        lambda a, b: (a - a) * 3 + numbers[0] @ b,
    ]
    return steps[rng.integers(len(steps))]


@pytest.mark.parametrize("size", [1, 2, 5, 24])
def test_chains_of_operations_follow_numpy(size):
    rng = np.random.default_rng(size)
    for _ in range(80 // size):
        top, sub = benders.Model(), benders.Model()
        top.variables("y", (size, size))
        x, y = 1.0 * rng.integers(-3, 4, (2, size, size))
        known = [(sub.variables("x", x.shape), x), *((sub.link("y", y.shape), y) for _ in range(2))]
        for _ in range(4):
            step, pair = random_step(rng, size), [known[k] for k in rng.integers(len(known), size=2)]
            known.append(tuple(step(*both) for both in zip(*pair, strict=True)))
        sub.add(expression <= 0 for expression, _ in known)
        program = compile_model(sub, compile_model(top))
        found = program.matrix @ x.ravel() + program.link @ y.ravel() - program.row_upper
        assert found.tolist() == np.ravel([values for _, values in known]).tolist()
        assert all(part.has_canonical_format and part.data.all() for part in (program.matrix, program.link))


def test_terms_that_cancel_leave_no_trace():
    model = benders.Model()
    x = model.variables("x")
    model.add((3 * x - 2 * x - x) * 0.1 <= 1)
    assert compile_model(model).matrix.nnz == 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda top, sub: top.add(0 <= top.variables("x") <= 1), "between"),
        (lambda top, sub: top.variables("x") * top.variables("y"), "not linear"),
        (lambda top, sub: top.minimize(top.variables("x", 2)), "sum"),
        (lambda top, sub: top.variables("x", 2).sum_by([0, 2], 2), "no group 2"),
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
