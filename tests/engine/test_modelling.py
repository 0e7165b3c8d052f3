"""The modelling layer: keys, a user's own subproblems, files, and the mistakes that it catches."""

import itertools

import numpy as np
import pyscipopt
import pytest

import benders
from benders import UsageError

RENT = {"north": 4, "south": 5, "east": 9}
TRIP = {("north", "a"): 1, ("north", "b"): 6, ("south", "a"): 5, ("south", "b"): 1, ("east", "b"): 0}
NEED = {"a": 2, "b": 3}


class Depots(benders.Problem):
    """Opening north and south costs 9, and their trips 5."""

    def __init__(self, need=NEED, sign=1):
        self.need, self.sign = need, sign

    def aim(self, model, cost):
        model.minimize(cost) if self.sign > 0 else model.maximize(-cost)
        return model

    def master(self):
        model = benders.Model()
        return self.aim(model, (RENT * model.binaries("open", RENT)).sum())

    def subproblems(self):
        model = benders.Model()
        buses, open_ = model.variables("buses", list(TRIP)), model.link("open", list(RENT))
        for route, need in self.need.items():
            model.add(sum(buses[d, r] for d, r in TRIP if r == route) >= need, name=f"need {route}")
        model.add((buses[d, r] <= 4 * open_[d] for d, r in TRIP), name="room")
        return self.aim(model, (buses * TRIP).sum())


@pytest.mark.parametrize("method", ["benders", "direct"])
def test_variables_and_results_go_by_key(method):
    result = benders.solve(Depots(), method=method, gap=0)
    assert result.objective == pytest.approx(14)
    assert dict(result["open"]) == {"north": 1, "south": 1, "east": 0}
    assert result["buses"]["south", "b"] == pytest.approx(3) and np.asarray(result["buses"]).shape == (5,)


def test_axes():
    model = benders.Model()
    assert model.variables("plain", range(4)).shape == (4,)
    x = model.variables("x", (["a", "b"], range(3), [10, 20]), upper=7)
    assert x["b"].shape == (3, 2) and x[:, 1, 20].shape == (2,) and x.sum(axis=1)["a", 10].shape == ()
    assert [key for key, _ in x["a"].items()][:2] == [(0, 10), (0, 20)]
    assert x[["b", "a"]].shape == (2, 3, 2) and x.T[20].shape == (3, 2) and x[:, None]["a"].shape == (1, 3, 2)
    with pytest.raises(KeyError, match="no key 0"):
        x["a", 0, 0]
    with pytest.raises(UsageError, match="keys differ"):
        x["a", 0] + model.variables("turned", ([20, 10],))
    with pytest.raises(UsageError, match="'a' twice"):
        model.variables("y", ["a", "a"])
    with pytest.warns(UserWarning, match="taken as the shape"):
        assert model.variables("z", [2, 3]).shape == (2, 3)


def test_a_link_with_its_keys_in_another_order_is_refused():
    class Turned(Depots):
        def subproblems(self):
            model = benders.Model()
            model.add(model.link("open", sorted(RENT)) >= 0)
            return model

    with pytest.raises(UsageError, match="another order"):
        benders.solve(Turned())


def test_a_detached_subproblem_gets_a_warning():
    class Detached(Depots):
        def subproblems(self):
            model = benders.Model()
            model.add(model.binaries("open", 3) >= 1)
            return model

    with pytest.warns(UserWarning, match=r"subproblem 0 has variables 'open'.*master's 'open'.*link"):
        assert "link('open'" in benders.solve(Detached()).notes[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_the_whole_model_and_its_file(tmp_path, sign, ending):
    assert benders.solve(Depots(sign=sign).whole())["buses"]["north", "a"] == pytest.approx(2)
    Depots(sign=sign).write(path := tmp_path / f"depots.{ending}")
    (other := pyscipopt.Model()).hideOutput()
    other.readProblem(str(path))
    other.optimize()
    assert other.getObjVal() == pytest.approx(14 * sign)
    assert benders.solve(benders.decompose(path))["open[south]" if ending == "mps" else "open(south)"] == 1


def test_infeasible_says_where():
    result = benders.solve(Depots({"a": 9, "b": 1}))
    assert result.conflict == [(0, "need a"), (0, "room[0]"), (0, "room[2]")]
    assert "in subproblem 0, need a, room[0], room[2]" in result.notes[-1]


def test_a_conflict_of_whole_numbers():
    class Odd(benders.Problem):
        def master(self):
            model = benders.Model()
            y = model.binaries("y", 3)
            model.add(y.sum() <= 3, name="idle")
            model.add(y[0] == y[1], name="pair")
            return model

        def subproblems(self):
            model = benders.Model()
            model.add(model.link("y", 3)[:2].sum() + 0 * model.variables("x") == 1, name="one")
            return [benders.Model(), model]

    assert benders.solve(Odd()).conflict == [(None, "pair"), (1, "one")]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_given_decision_has_costs_and_duals(sign):
    costs = benders.evaluate(Depots(sign=sign), {"open": {"north": 1, "south": 0, "east": 0}})
    assert (costs.total, costs.master, *costs.subproblems) == pytest.approx((24 * sign, 4 * sign, 20 * sign))
    assert (costs.duals[0]["need a"], costs.duals[0]["need b"]) == pytest.approx((sign, 6 * sign))
    assert benders.evaluate(Depots(sign=sign), {"open": 0}).total == sign * np.inf
    with pytest.raises(UsageError, match=r"domain of open\[north\]"):
        benders.evaluate(Depots(), {"open": 0.5})


class Waiting(benders.CustomSubproblem):
    uses, best, convex = ("buses",), 0, True

    def __init__(self, sign=1, slip=1):
        self.sign, self.slip = sign, slip

    def solve(self, values):
        return self.sign * 900 / values["buses"]

    def cuts(self, values, x, theta):
        now = values["buses"]
        yield self.sign * theta >= self.slip * 1800 / now - 900 / now**2 * x["buses"]


class Gain(benders.Subproblem):
    linking, exact, maximises = np.array([1]), True, True

    def floor(self, clock):
        return benders.Cut.flat(0.0)

    def separate(self, point, clock):
        return [benders.Cut(-1800 / point[1], self.linking, np.array([900 / point[1] ** 2]))]

    def evaluate(self, point, goal, clock):
        return benders.Evaluation(-900 / point[1], -900 / point[1])


class Frequency(Depots):
    def __init__(self, own, sign=1):
        self.own, self.sign = own, sign

    def master(self):
        model = benders.Model()
        model.binaries("other")
        return self.aim(model, 25 * model.variables("buses", lower=1, upper=20, integer=True))

    def subproblems(self):
        return self.own


@pytest.mark.parametrize(("own", "sign"), [(Waiting(), 1), (Waiting(-1), -1), (Gain(), -1)])
def test_ones_own_subproblem_in_either_sense(own, sign, solver):
    result = benders.solve(Frequency(own, sign), solver=solver)
    assert (result["buses"], result.objective) == (6, pytest.approx(300 * sign))


@pytest.mark.parametrize(("slip", "words"), [(1.1, "no better than"), (0.9, "no cut reaches")])
def test_a_wrong_cut_is_caught(slip, words):
    with pytest.raises(UsageError, match=words):
        benders.solve(Frequency(Waiting(slip=slip)))


def test_strengthening_says_when_it_can_do_nothing():
    result = benders.solve(Frequency(Waiting()), variant="TTSCBD")
    assert "Strengthened" in result.idle and any("Strengthened did nothing" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(8))
def test_any_function_of_binaries_agrees_with_enumeration(seed, solver):
    draw = np.random.default_rng(seed)
    table, rent = draw.integers(-9, 30, (2, 2, 2, 2)), draw.integers(0, 9, 4)

    class Lookup(benders.CustomSubproblem):
        uses, best = "y", -9

        def solve(self, values):
            value = table[tuple(values["y"].astype(int))]
            return None if value > 20 else (value, "mine")

    class Any(Frequency):
        def master(self):
            model = benders.Model()
            return self.aim(model, rent @ model.binaries("y", 4))

    result = benders.solve(Any(Lookup()), gap=0, solver=solver)
    best = min(rent @ y + table[y] for y in itertools.product((0, 1), repeat=4) if table[y] <= 20)
    assert (result.objective, result.subproblems) == (pytest.approx(best), ["mine"])


def test_a_linking_that_is_too_short_is_found():
    class Short(benders.Subproblem):
        linking = np.array([0])

        def floor(self, clock):
            return benders.Cut.flat(0.0)

        def separate(self, point, clock):
            return []

        def evaluate(self, point, goal, clock):
            cost = 0.0 if point[2] > 0.5 else np.inf
            return benders.Evaluation(cost, cost)

    class Wrong(Depots):
        def subproblems(self):
            return Short()

    with pytest.raises(UsageError, match=r"Short\) depends on open\[east\]"):
        benders.solve(Wrong(), variant="BD")
