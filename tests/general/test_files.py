import gzip
import math

import highspy
import pyscipopt
import pytest

import benders

# Worked by hand: y = 1 allows x = 5 and z = -1, for 10 + 10 - 3 + 1 = 18.
MPS = """NAME small
OBJSENSE
    MAX
ROWS
 N profit
 L cap
 E band
COLUMNS
    M 'MARKER' 'INTORG'
    y profit -3 cap -5
    M 'MARKER' 'INTEND'
    x profit 2 cap 1
    z profit -1 band 1
RHS
    RHS profit -10 band 3
RANGES
    RNG band -4
BOUNDS
 UP BND y 1
 FR BND z
ENDATA
"""
LP = """\\ The same model
Maximize
 profit: 2x - 3 y
   - z + 10
Subject To
 cap: x - 5 y <= 0
 band: -1 <= z <= 3
Bounds
 z free
Binaries
 y
End
"""
TEXTS = {"m.mps": MPS, "m.lp": LP}


def solved(path):
    return benders.solve(benders.decompose(path), gap=0, time_limit=10)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gzip"])
def test_a_file_gives_every_variable_by_name(tmp_path, capfd, name, encoding):
    text = TEXTS[name].replace("\n", "\r\n")
    path = tmp_path / (f"{name}.gz" if encoding == "gzip" else name)
    path.write_bytes(gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding))
    result = solved(path)
    assert result.objective == pytest.approx(18)
    assert result.values == pytest.approx({"y": 1, "x": 5, "z": -1})
    assert "2 subproblems" in result.notes[0]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", TEXTS)
def test_every_truncation_is_refused(write, name):
    for end in range(len(TEXTS[name]) - 1):
        with pytest.raises(benders.UsageError):
            benders.decompose(write(name, TEXTS[name][:end]))


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("m.mps", "ENDATA", "QUADOBJ\n x x 2\nENDATA", "quadratic"),
        ("m.mps", "ENDATA", "ENDATA\nNAME q\nQMATRIX\n x x 2\nENDATA", "quadratic"),
        ("m.mps", "ENDATA", "QCMATRIX cap\n x x 2\nENDATA", "quadratic"),
        ("m.mps", "ENDATA", "SOS\n S1 s\n x 1\nENDATA", "SOS"),
        ("m.mps", "ENDATA", "INDICATORS\n IF cap y 1\nENDATA", "indicator"),
        ("m.mps", "ENDATA", " SC BND x 4\nENDATA", "semicontinuous"),
        ("m.mps", "ENDATA", "EXTRA\nENDATA", "not a section"),
        ("m.mps", " N profit", " N profit 2 1 0 0", "several objectives"),
        ("m.mps", "2 cap 1", "2 cup 1", "line 12: there is no row named 'cup'"),
        ("m.mps", "2 cap 1", "2,5 cap 1", "not a number"),
        ("m.mps", "2 cap 1", "inf cap 1", "cost of 'x'"),
        ("m.mps", "2 cap 1", "2 profit 1", "two coefficients"),
        ("m.mps", "BND z", "BND w", "no variable named 'w'"),
        ("m.mps", "RANGES", "    OTHER cap 1\nRANGES", "several RHS"),
        ("m.lp", "+ 10", "+ [ x ^ 2 ] / 2", "quadratic"),
        ("m.lp", "cap: x", "cap: y = 1 -> x", "indicator"),
        ("m.lp", "End", "SOS\n s: S1 :: x:1 z:2\nEnd", "SOS"),
        ("m.lp", "End", "Semi-Continuous\n x\nEnd", "semicontinuous"),
        ("m.lp", "End", "General Constraints\n g: x = ABS ( z )\nEnd", "general constraints"),
        ("m.lp", "Maximize", "Maximize multi-objectives", "several objectives"),
        ("m.lp", "<= 0", "<= 2 + z", "must be one number"),
        ("m.lp", "5 y", "5,5 y", "line 6"),
        ("m.lp", "x - 5", "x \N{MINUS SIGN}5", "line 6"),
        ("m.lp", "z <= 3", "z >= 3", "two senses"),
        ("m.lp", "Maximize", "max: 3 x;", "starts with Minimize"),
    ],
)
def test_refusals_name_the_cause(write, name, old, new, words):
    with pytest.raises(benders.UsageError, match=words):
        benders.decompose(write(name, TEXTS[name].replace(old, new)))


def test_conventions_of_mps_are_noted(write):
    text = MPS.replace(" UP BND y 1\n FR BND z", " UP BND z -1").replace(" L cap", " N spare\n L cap")
    result = solved(write("m.mps", text))
    assert result.objective == pytest.approx(18)
    assert all(words in result.notes[0] for words in ("binary: 'y'", "lower bound: 'z'", "nothing: 'spare'"))


def test_fixed_columns_allow_spaces_in_names(write):
    text = (
        "NAME\nROWS\n N  COST\n G  MY ROW\nCOLUMNS\n"
        "    MY X      COST               2.0   MY ROW             1.0\n"
        "RHS\n              MY ROW           1.5D1\nENDATA\n"
    )
    assert solved(write("m.mps", text)).values == {"MY X": 15}


def test_variables_may_be_named_like_sections(write):
    text = "min\n gen + 2 bin + st\nst\n gen + bin >= 1.5\n bound: st >= 1\n"
    text += "bounds\n gen <= 1\ngeneral\n bin\nend"
    assert solved(write("m.lp", text)).values == pytest.approx({"gen": 0.5, "bin": 1, "st": 1})


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("writer", ["highs", "scip", "gurobi"])
def test_what_the_solvers_write_is_read(write, tmp_path, writer, ending):
    source, target = str(write("m.mps", MPS)), str(tmp_path / f"out.{ending}")
    if writer == "highs":
        highs = highspy.Highs()
        highs.readModel(source)
        highs.writeModel(target)
    elif writer == "scip":
        scip = pyscipopt.Model()
        scip.readProblem(source)
        scip.writeProblem(target)
    else:
        pytest.importorskip("gurobipy").read(source).write(target)
    assert solved(target).objective == pytest.approx(18)


@pytest.mark.parametrize(("sense", "expected"), [("L", (-1, 3)), ("G", (3, 7)), ("E", (-1, 3))])
def test_ranges(write, sense, expected):
    program = benders.decompose(write("m.mps", MPS.replace(" E band", f" {sense} band"))).whole().master()
    assert list(zip(program.row_lower, program.row_upper, strict=True)) == [(-math.inf, 0), expected]


def test_unreadable_files(tmp_path):
    (tmp_path / "cut.mps.gz").write_bytes(gzip.compress(MPS.encode())[:-9])
    cases = {
        "cut.mps.gz": "cut short",
        "no.lp": "cannot be read",
        "m.sto": "its .cor",
        "m.txt": "must end in",
    }
    for name, words in cases.items():
        with pytest.raises(benders.UsageError, match=words):
            benders.decompose(tmp_path / name)


def test_names_may_start_with_a_dot(write):
    assert solved(write("m.lp", "min\n .5 ..x\nst\n ..x >= 2\nend")).values == {"..x": 2}
