import pytest

import benders

# Buy x at 1 now, or y at 3 once the demand is known: x + y >= 4 and y <= 100.
CORE = """NAME news
ROWS
 N cost
 L budget
 G demand
COLUMNS
    x cost 1 budget 1
    x demand 1
    y cost 3 demand 1
RHS
    RHS budget 2 demand 4
BOUNDS
 UP BND y 100
ENDATA
"""
TIME = "TIME news\nPERIODS\n x budget T1\n y demand T2\nENDATA\n"
DEMAND = "INDEP DISCRETE\n RHS demand 4 T2 0.5\n RHS demand 8 T2 0.5"


@pytest.fixture
def smps(write):
    def smps(stoch=DEMAND, core=CORE, time=TIME):
        write("m.tim", time)
        write("m.sto", f"STOCH news\n{stoch}\nENDATA\n")
        return benders.decompose(write("m.cor", core))

    return smps


@pytest.mark.parametrize(
    ("stoch", "optimum"),
    [
        (DEMAND, 2 + 3 * 4),
        (DEMAND.replace("DISCRETE", "DISCRETE ADD"), 2 + 3 * 8),
        (DEMAND.replace("DISCRETE", "DISCRETE MULTIPLY"), 2 + 3 * 22),
        (DEMAND + "\n y cost 2 T2 0.25\n y cost 6 T2 0.75", 2 + 5 * 4),
        ("INDEP DISCRETE\n x demand 0 0.5\n x demand 2 0.5", 2 + 3 * 2),
        ("INDEP DISCRETE\n y demand 1 T2 0.5\n y demand 2 T2 0.5", 2 + 3 * 1.5),
        ("INDEP DISCRETE\n LO BND y 0 T2 0.5\n LO BND y 10 T2 0.5", 2 + 3 * 6),
        ("INDEP DISCRETE\n RHS cost -2 T2 0.5\n RHS cost -4 T2 0.5", 8 + 3),
        ("BLOCKS DISCRETE\n BL b T2 0.5\n RHS demand 6\n y cost 4\n BL b T2 0.5\n y cost 8", 2 + 6 * 4),
        ("SCENARIOS\n SC a ROOT 0.5 T1\n RHS demand 6 budget 2\n SC b a 0.5 T2\n y cost 5", 2 + 4 * 4),
        ("SCENARIOS\n SC a ROOT 0.5 T2\n RHS demand 6\n SC b 'ROOT' 0.5 T2\n y cost 5", 2 + 6 + 5),
        ("SCENARIOS DISCRETE ADD\n SC a ROOT 1 T2\n RHS demand 6\n SC b ROOT 0 T2", 2 + 3 * 8),
    ],
)
def test_each_kind_of_random_data(smps, stoch, optimum):
    problem = smps(stoch)
    for form in (problem, problem.whole()):
        assert benders.solve(form, gap=0).objective == pytest.approx(optimum)


def test_maximising_with_random_costs(smps):
    core = (
        CORE.replace("ROWS", "OBJSENSE MAX\nROWS").replace("cost 1", "cost -1").replace("cost 3", "cost -3")
    )
    problem = smps("INDEP DISCRETE ADD\n y cost -1 0.5\n y cost -3 0.5\n RHS cost -7 1", core)
    assert benders.solve(problem, gap=0).objective == pytest.approx(7 - 2 - 5 * 2)


def test_the_solution_comes_by_scenario(smps):
    time = "TIME\nPERIODS EXPLICIT\n A\n B\nROWS\n budget A\n demand B\nCOLUMNS\n x A\n y B\nENDATA"
    problem = smps(time=time)
    for form in (problem, problem.whole()):
        result = benders.solve(form, gap=0)
        assert list(result.values) == ["x", "y"]
        assert result["y"] == pytest.approx([2, 6])
        assert list(form.table(result)) == [("x", "", 2), ("y", "1", 2), ("y", "2", 6)]


def test_scenarios_share_their_arrays(smps):
    one, two, three, _ = smps(DEMAND + "\n y demand 1 0.5\n y demand 2 0.5").subproblems()
    for name in ("link", "lower", "upper", "cost", "integer"):
        assert getattr(one, name) is getattr(two, name) is getattr(three, name)
    assert one.matrix is three.matrix is not two.matrix


def test_rounded_probabilities_are_scaled(smps):
    problem = smps("INDEP DISCRETE" + "".join(f"\n RHS demand {d} T2 0.333" for d in (3, 4, 5)))
    assert "add up to 0.999" in problem.description
    assert benders.solve(problem, gap=0).objective == pytest.approx(8)


def test_integer_recourse_under_a_continuous_first_stage_is_solved_whole(smps):
    result = benders.solve(smps(DEMAND.replace(" 8 ", " 7.5 "), CORE.replace(" UP ", " UI ")), gap=0)
    assert result.objective == pytest.approx(14)
    assert "extensive form" in result.notes[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"time": TIME.replace("ENDATA", " y demand T3\nENDATA")}, "three stages"),
        ({"time": TIME.replace("y demand", "w demand")}, "no variable named 'w'"),
        ({"core": CORE.replace("RHS\n", "    y budget 1\nRHS\n")}, "'budget' of the first stage"),
        ({"stoch": "INDEP NORMAL\n RHS demand 4 T2 1"}, "NORMAL"),
        ({"stoch": DEMAND.replace("8 T2 0.5", "8 T2 0.3")}, "add up to 0.8"),
        ({"stoch": DEMAND.replace("0.5", "-0.5")}, "between 0 and 1"),
        ({"stoch": DEMAND.replace("demand", "budget")}, "first stage"),
        ({"stoch": DEMAND.replace("RHS", "w")}, "named 'w'"),
        ({"stoch": DEMAND + "\nCHANCE\n G demand 0.9"}, "CHANCE"),
        ({"stoch": DEMAND + "\nBLOCKS\n BL b T2 1\n RHS demand 1"}, "another distribution"),
        ({"stoch": "SCENARIOS\n SC a b 1 T2"}, "parent 'b'"),
        ({"stoch": "BLOCKS" + "".join(f"\n BL b{k // 2} T2 0.5" for k in range(80))}, "limit is 100,000"),
    ],
)
def test_refusals_name_the_cause(smps, change, words):
    with pytest.raises(benders.UsageError, match=words):
        smps(**change)


def test_a_missing_file_is_named(write):
    with pytest.raises(benders.UsageError, match=r"m\.tim is missing"):
        benders.decompose(write("m.cor", CORE))


@pytest.mark.parametrize("stoch", ["", "INDEP DISCRETE", "SCENARIOS DISCRETE"])
def test_with_no_random_data_the_core_is_the_only_scenario(smps, stoch):
    problem = smps(stoch)
    assert "no random data" in problem.description
    for form in (problem, problem.whole()):
        assert benders.solve(form, gap=0).objective == pytest.approx(2 + 3 * 2)


@pytest.fixture
def folder(write, tmp_path):
    """Writes files by their endings. A stoch file named `high` has a demand of 12 in place of 8."""

    def folder(names):
        for name in names.split():
            stoch = f"STOCH\n{DEMAND.replace(' 8 ', ' 12 ') if 'high' in name else DEMAND}\nENDATA"
            write(name, {"cor": CORE, "mps": CORE, "tim": TIME, "sto": stoch}[name[-3:].lower()])
        return tmp_path

    return folder


@pytest.mark.parametrize(
    ("names", "given", "optimum"),
    [
        ("a.cor b.tim c.sto", "a.cor", 14),
        ("a.cor b.tim c.sto", "b.tim", 14),
        ("a.COR a.TIM a.STO high.sto", "a.COR", 14),
        ("a.cor a.tim a.sto high.sto", "high.sto", 20),
        ("a.mps a.tim a.sto", "a.sto", 14),
        ("a.cor a.tim a_high.sto b.cor b.tim b_low.sto", "a.cor", 20),
        ("a.cor a.tim a_high.sto b.cor b.tim b_low.sto", "b_low.sto", 14),
    ],
)
def test_the_files_of_a_set_are_found(folder, names, given, optimum):
    assert benders.solve(benders.decompose(folder(names) / given), gap=0).objective == pytest.approx(optimum)


def test_files_of_other_stems_are_named(folder):
    assert "a.cor, b.tim and c.sto" in benders.decompose(folder("a.cor b.tim c.sto") / "a.cor").description


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("a.cor a.tim low.sto high.sto", r"several stoch files beside it \(high.sto, low.sto\)"),
        ("a.cor a.tim b.cor b.tim b.sto", r"a\.sto is missing"),
        ("a.cor a.tim a2.cor a2.sto", r"a\.sto is missing"),
    ],
)
def test_a_set_is_not_guessed(folder, names, words):
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(folder(names) / "a.cor")


@pytest.mark.parametrize("index", ["high.sto\r\n* a remark\r\na.mps\r\n./b.tim", "a.mps b.tim high.sto"])
def test_an_index_lists_the_files(folder, write, index):
    folder("a.mps b.tim low.sto high.sto")
    assert benders.solve(benders.decompose(write("set.smps", index)), gap=0).objective == pytest.approx(20)


@pytest.mark.parametrize(
    ("index", "words"),
    [
        ("a.cor\na.tim", "lists no stoch file"),
        ("a.cor\na.tim\na.sto\nb.sto", "line 4: 'b.sto' is a second stoch file"),
        ("a.cor\nnotes.txt", "line 2: 'notes.txt' is not"),
        ("a.cor\na.tim\nb.sto", r"b\.sto cannot be read"),
    ],
)
def test_a_bad_index_is_refused(folder, write, index, words):
    folder("a.cor a.tim a.sto")
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(write("set.smps", index))


def test_maximise_turns_the_random_costs_too(smps, tmp_path):
    smps("INDEP DISCRETE ADD\n y cost 1 0.5\n y cost 3 0.5\n RHS cost -7 1")
    problem = benders.decompose(tmp_path / "m.cor", maximise=True)
    assert benders.solve(problem, gap=0).objective == pytest.approx(7 + 2 + 5 * 100)


def inherited(*lines):
    """Two scenarios, with demands of 4 and 6, whose root restates some of the first stage."""
    first = "".join(f" {line}\n" for line in lines)
    return f"SCENARIOS DISCRETE\n SC a 'ROOT' 0.5 T1\n{first} SC b a 0.5 T2\n RHS demand 6"


@pytest.mark.parametrize(
    ("stoch", "optimum"),
    [
        (inherited("RHS budget 3", "RHS demand 4"), 3 + 3 * 2),
        (inherited("x cost 2"), 2 * 2 + 3 * 3),
        (inherited("x budget 2"), 1 + 3 * 4),
        (inherited("UP BND x 1"), 1 + 3 * 4),
        ("SCENARIOS\n SC a ROOT 0.5 T1\n RHS budget 3\n SC b ROOT 0.5 T1\n RHS budget 3", 3 + 3 * 1),
        ("BLOCKS DISCRETE\n BL b T1 0.5\n RHS budget 3\n BL b T1 0.5\n RHS demand 6", 3 + 3 * 2),
        (DEMAND + "\n RHS budget 3 T1 1", 3 + 3 * 3),
        (DEMAND + "\nINDEP DISCRETE MULTIPLY\n RHS budget 2 T1 1", 4 + 3 * 2),
    ],
)
def test_a_first_stage_number_that_all_scenarios_share(smps, stoch, optimum):
    problem = smps(stoch)
    for form in (problem, problem.whole()):
        assert benders.solve(form, gap=0).objective == pytest.approx(optimum)


def test_a_shared_first_stage_range_and_cost_when_maximising(smps):
    core = CORE.replace("ROWS", "OBJSENSE MAX\nROWS").replace("cost 3", "cost -3")
    core = core.replace("BOUNDS", "RANGES\n    RNG budget 2\nBOUNDS")
    problem = smps(inherited("x cost -5", "RNG budget 1"), core)
    assert benders.solve(problem, gap=0).objective == pytest.approx(-5 - 3 * 4)


@pytest.mark.parametrize(
    ("stoch", "words"),
    [
        (inherited("RHS budget 3") + "\n RHS budget 4", "differs between scenarios"),
        (inherited() + "\n RHS budget 4", "differs between scenarios"),
        (inherited("RHS budget 3").replace("b a", "b ROOT"), "differs between scenarios"),
        (inherited("y budget 1"), "cannot hold a variable of the second"),
    ],
)
def test_a_first_stage_that_depends_on_the_scenario_is_refused(smps, stoch, words):
    with pytest.raises(benders.UsageError, match=rf"m\.sto.*{words}"):
        smps(stoch)


def test_a_logger_hears_of_scaled_probabilities(smps, caplog):
    smps(DEMAND.replace("8 T2 0.5", "8 T2 0.495"))
    assert [record.levelname for record in caplog.records if "0.995" in record.message] == ["WARNING"]
