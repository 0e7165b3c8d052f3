"""CVaR where a subproblem is no scenario."""

import pytest

import benders


class Rule(benders.CustomSubproblem):
    uses = ("y",)
    best = 0

    def solve(self, values):
        return 0


def costless_rule():
    model = benders.Model()
    model.add(model.variables("z", 2).sum() >= model.link("y"))
    return model


def certain_cost(name="upkeep"):
    model = benders.Model()
    upkeep = model.variables(name)
    model.add(upkeep >= 3 - 3 * model.link("y"), upkeep <= 9)
    model.minimize(upkeep)
    return model


class Insurance(benders.Problem):
    """Pay 11, or else lose 2 or 10 with equal chances. One more subproblem stands beside those two."""

    def __init__(self, other, probabilities=None):
        self.other = other
        self.probabilities = probabilities

    def master(self):
        model = benders.Model()
        model.minimize(11 * model.binaries("y"))
        return model

    def subproblems(self):
        for loss in (2, 10):
            model = benders.Model()
            z = model.variables("z")
            model.add(z >= loss * (1 - model.link("y")))
            model.minimize(z / 2)
            yield model
        yield self.other()


@pytest.mark.parametrize("other", [Rule, costless_rule, certain_cost])
def test_unlike_subproblems_need_probabilities(other):
    with pytest.raises(benders.UsageError, match="Set `probabilities`, with 0"):
        benders.solve(Insurance(other), cvar=0.9)


def test_labels_are_refused_where_all_scenarios_share_a_cut():
    with pytest.raises(benders.UsageError, match="give one cut together"):
        benders.solve(Insurance(Rule, [0.5, 0.5, 0]), cvar=0.9, variant=[benders.CutGroups([0, 1, 1])])


def test_subproblems_that_differ_only_in_their_rows_get_a_warning():
    result = benders.solve(Insurance(lambda: certain_cost("z")), cvar=0.9)
    assert result.notes[0].startswith("Warning: subproblems 0 and 2 differ")


@pytest.mark.parametrize(
    ("other", "weight", "objective", "cvar"),
    [(Rule, 1, 10, 10), (costless_rule, 1, 10, 10), (certain_cost, 1, 11, 0), (certain_cost, 0.25, 10, 10)],
)
def test_a_subproblem_with_the_probability_0_counts_in_full(other, weight, objective, cvar):
    for method in ("benders",) if other is Rule else ("benders", "direct"):
        problem = Insurance(other, [0.5, 0.5, 0])
        result = benders.solve(problem, cvar=0.9, risk_weight=weight, gap=0, method=method)
        assert (result.objective, result.risk["cvar"]) == pytest.approx((objective, cvar))


@pytest.mark.parametrize("noise", [0.1 + 0.2 - 0.3, 1 - 0.9 - 0.1, 1e-14])
def test_a_probability_of_0_may_be_noisy(noise):
    problem = Insurance(certain_cost, [0.5, 0.5, noise])
    assert benders.solve(problem, cvar=0.9, gap=0).objective == pytest.approx(11)
    assert benders.evaluate(problem, {"y": 0}).subproblems == pytest.approx([2, 10, 3])


def test_a_rare_scenario_keeps_its_probability():
    def rare():
        model = benders.Model()
        z = model.variables("z")
        model.add(z >= 50 * (1 - model.link("y")))
        model.minimize(1e-14 * z)
        return model

    costs = benders.evaluate(Insurance(rare, [0.5, 0.5, 1e-14]), {"y": 0})
    assert costs.subproblems == pytest.approx([2, 10, 50])


def test_a_tiny_probability_of_ones_own_subproblem_gets_a_warning():
    result = benders.solve(Insurance(Rule, [0.5, 0.5, 1e-17]), cvar=0.9)
    assert "give it exactly 0" in result.notes[0]


def test_a_negative_probability_is_named():
    with pytest.raises(benders.UsageError, match=r"subproblem 2 is negative: -0\.1"):
        benders.solve(Insurance(Rule, [0.5, 0.6, -0.1]), cvar=0.9)
