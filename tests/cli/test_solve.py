"""``scipy-imsl solve``."""

import csv
import io
import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import scipy_imsl
from scipy_imsl._cli import main, status_line
from tests.mps.samples import WORKSHOP, with_sections


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        Path("in.mps").write_text(text, encoding="utf-8")
        return main(["solve", "in.mps", *flags]), *capsys.readouterr()

    return run


def test_text(solve):
    code, out, err = solve(WORKSHOP)
    lines = [line.split() for line in out.splitlines()]
    assert (code, err) == (0, "")
    assert lines[2:4] == [["Status:", "optimal"], ["Objective:", "600"]]
    assert lines[-2:] == [["chairs", "10"], ["tables", "4"]]


@pytest.mark.parametrize("method", ["lin_prog", "lin-prog", "imsl-lin-prog"])
def test_json(solve, method):
    code, out, _ = solve(WORKSHOP, "--json", "--method", method)
    report = json.loads(out)
    assert (code, report["status"], report["method"]) == (0, "optimal", "lin_prog")
    assert report["variables"] == pytest.approx({"chairs": 10, "tables": 4})
    assert report["duals"] == pytest.approx({"wood": 20 / 3, "hours": 25 / 3})


def test_zeros_and_rows_are_listed_on_request(solve):
    text = with_sections("RHS\n b r 3")
    assert solve(text)[1].endswith("x             3\n1 variable is zero; --zeros lists it.\n")
    lines = [line.split() for line in solve(text, "--zeros", "--rows")[1].splitlines()]
    assert ["y", "0"] in lines and lines[-1] == ["r", "3", "3", "inf", "1"]


@pytest.mark.parametrize(
    ("sections", "flags", "objective"),
    [
        ("BOUNDS\n UP b x 1 y 1", ["--maximize"], 3),
        ("OBJSENSE MAX", ["--minimize"], 0),
        ("RHS\n a r 1\n b r 2", ["--rhs", "b"], 2),
        ("OBJSENSE MAX\nRANGES\n a r 1\n b r 2", ["--ranges", "b"], 4),
        ("BOUNDS\n LO a x 1\n LO b x 2", ["--bounds", "b"], 2),
        (" m 'MARKER' 'INTORG'\n z obj .1 r 1\nRHS\n b r 2.5", ["--method", "highs"], 1.6),
        (" m 'MARKER' 'INTORG'\n z obj .1 r 1\nRHS\n b r 2.5", ["--method=highs", "--general-integers"], 0.3),
    ],
)
def test_flags_that_change_the_model(solve, sections, flags, objective):
    assert solve(with_sections(sections), "--output", "out.JSON", *flags)[0] == 0
    report = json.loads(Path("out.JSON").read_text())
    assert report["objective"] == pytest.approx(objective, abs=1e-5) and not report["relaxed"]


def test_highs_is_named(solve):
    code, out, _ = solve(with_sections("BOUNDS\n BV b x"), "--method", "highs", "--rows")
    assert code == 0 and "HiGHS" in out and "relaxation" not in out


def test_a_nonconvex_answer_is_called_local(solve):
    for curvature in (-2, 2):
        text = with_sections(f"BOUNDS\n UP b x 3\nQUADOBJ\n x x {curvature}\n y y 2")
        assert ("locally optimal" in solve(text)[1]) == (curvature < 0)
        assert json.loads(solve(text, "--json")[1])["local"] == (curvature < 0)


def test_a_conflict_and_a_ray_are_named(solve):
    text = with_sections("RHS\n b r 5\nBOUNDS\n UP b x 1 y 2")
    assert solve(text)[1].endswith("  row     r >= 5\n  column  x <= 1\n  column  y <= 2\n")
    assert json.loads(solve(text, "--json")[1])["conflict"][0] == {
        "kind": "row", "name": "r", "side": "lower", "value": 5,
    }  # fmt: skip
    text = with_sections("BOUNDS\n FR b y")
    assert [line.split() for line in solve(text)[1].splitlines()[-2:]] == [["x", "1"], ["y", "-1"]]
    assert json.loads(solve(text, "--json")[1])["ray"] == {"x": 1, "y": -1}


def test_csv_names_stay_text(solve):
    names = ["=1+1", "+a", "-b", "@c", 'd,"e"', "é"]
    text = with_sections("BOUNDS\n LO b -b -2", "".join(f" {name} obj 1\n" for name in names))
    assert solve(text, "--output", "out.csv")[0] == 0
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows] == ["name", "'=1+1", "'+a", "'-b", "'@c", 'd,"e"', "é"]
    assert float(rows[3][1]) == -2


@pytest.mark.parametrize(
    ("text", "flags", "code", "status"),
    [
        (with_sections("RHS\n b r 5\nBOUNDS\n UP b x 1 y 1"), [], 3, "infeasible"),
        (with_sections("OBJSENSE MAX"), [], 4, "unbounded"),
        (WORKSHOP, ["--time-limit", "0"], 1, "limit reached"),
    ],
)
def test_no_solution_leaves_the_output_alone(solve, text, flags, code, status):
    Path("out.csv").write_text("earlier")
    got, out, err = solve(text, "--json", "--output", "out.csv", *flags)
    assert (got, json.loads(out)["status"], json.loads(out)["objective"]) == (code, status, None)
    assert "not written" in err and Path("out.csv").read_text() == "earlier"
    assert status in solve(text, *flags)[1]


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (with_sections(" z q 1"), [], "in.mps, line 8: row 'q'"),
        (with_sections("BOUNDS\n BV b x"), [], "--method highs"),
        (WORKSHOP, ["--encoding", "cp0"], "encoding must be"),
        (WORKSHOP, ["--rhs", "other"], "the file has 'stock'"),
        (with_sections("QUADOBJ\n x x 1"), ["--method", "lin_prog"], "quadratic_prog"),
        (WORKSHOP, ["--output", "./in.mps"], "overwrite the input"),
        (WORKSHOP, ["--output", "absent/out.csv"], "no folder"),
    ],
)
def test_bad_input_is_one_message(solve, text, flags, cause):
    code, out, err = solve(text, *flags)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err
    assert Path("in.mps").read_text() == text


def test_a_missing_file(tmp_path, capsys):
    assert main(["solve", str(tmp_path / "absent.mps")]) == 2
    assert "cannot read" in capsys.readouterr().err


def test_relax_and_notes(solve):
    code, out, err = solve(with_sections("BOUNDS\n BV a x\n UP b y 1"), "--relax")
    assert code == 0 and "optimal (relaxation)" in out and "several sets" in err


def test_progress_shows_only_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        drawn = threading.Event()

        def isatty(self):
            return True

        def flush(self):
            self.drawn.set()

    monkeypatch.setattr(status_line, "_QUIET", 0)
    terminal, pipe = Terminal(), io.StringIO()
    with status_line.StatusLine(pipe, "solving"), status_line.StatusLine(terminal, "solving"):
        terminal.drawn.wait(30)
    assert "s  solving" in terminal.getvalue() and terminal.getvalue().endswith(" \r")
    assert pipe.getvalue() == ""


def test_python_m_reads_standard_input():
    command = [sys.executable, "-m", "scipy_imsl", "solve", "-", "--json"]
    done = subprocess.run(
        command, input=WORKSHOP.encode(), capture_output=True, cwd=Path(scipy_imsl.__file__).parents[1]
    )
    assert done.returncode == 0 and json.loads(done.stdout)["objective"] == pytest.approx(600)
