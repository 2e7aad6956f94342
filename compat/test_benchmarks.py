"""The benchmarks' judges tell right answers from wrong ones, and the command writes its figures."""

import io
import math
from types import SimpleNamespace

import numpy as np
import pytest

import scipy_imsl as imsl
from compat.benchmarks import cutest, kinks, programs
from compat.benchmarks.__main__ import main
from compat.benchmarks.harness import Plan
from compat.benchmarks.report import shares_within

MPS = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n x cost 3 need 2\n y cost 4 need 1\nRHS\n b need 8\nENDATA\n"


@pytest.mark.parametrize(
    ("status", "x", "verdict"),
    [
        (0, [4, 0], "right"),
        (0, [5, 0], "wrong"),
        (0, [0, 3], "wrong"),
        (0, [8, -3], "wrong"),
        (2, [], "wrong"),
        (1, [4, 0], "gave up"),
    ],
)
def test_a_program_is_judged_by_its_point(status, x, verdict, monkeypatch):
    monkeypatch.setattr(programs, "REPEAT_SECONDS", 0)
    reference = {"status": "optimal", "objective": "12"}
    run = programs.attempt(imsl.read_mps(io.StringIO(MPS)), reference, lambda: (status, np.array(x)))
    assert run.verdict == verdict
    assert math.isfinite(run.seconds) == (verdict == "right")


@pytest.mark.parametrize(
    ("x", "expected"), [(0, (True, False, False)), (9, (False, True, False)), (1, (False, False, True))]
)
def test_a_plateau_is_told_from_the_reference_value(x, expected):
    no_rows, none = np.zeros((0, 1)), np.zeros(0)
    well = SimpleNamespace(
        n=1, xl=-np.inf, xu=np.inf, aeq=no_rows, aub=no_rows, bub=none, maxcv=lambda x: 0,
        fun=lambda x: -np.exp(-x @ x), grad=lambda x: 2 * x * np.exp(-x @ x),
        jceq=lambda x: no_rows, jcub=lambda x: no_rows, cub=lambda x: none,
    )  # fmt: skip
    run = cutest.grade(well, -1, SimpleNamespace(x=np.array([x], float), success=True), 1)
    assert (run.reached, run.stationary_only, run.false_success) == expected


@pytest.mark.parametrize("norm", kinks.NORMS)
def test_the_least_value_of_a_kinked_fit_is_attained(norm):
    fun, start, least = kinks.fit(norm, 0)
    assert imsl.minimize(fun, start).fun == pytest.approx(least, rel=kinks.REACHED)


def test_a_profile_never_counts_a_failure():
    costs = {"a": [1, 4, math.inf, math.inf], "b": [3, 2, 5, math.inf]}
    assert shares_within(costs, [1, 2, 100]) == [[0.25, 0.5, 0.5], [0.5, 0.5, 0.75]]


def test_the_command_writes_a_table_and_a_plot(tmp_path, monkeypatch):
    (tmp_path / "netlib").mkdir()
    (tmp_path / "netlib" / "tiny.mps").write_text(MPS)
    (tmp_path / "netlib" / "reference.csv").write_text(
        "name,nonzeros,status,objective\ntiny.mps,2,optimal,12\n"
    )
    monkeypatch.setattr(Plan, "map", lambda plan, function, items: list(map(function, items)))
    monkeypatch.setattr("sys.argv", ["benchmarks", "netlib", f"--data={tmp_path}", f"--output={tmp_path}"])
    main()
    rows = [line.split()[:4] for line in (tmp_path / "netlib.rst").read_text().splitlines()]
    assert ["linear_programming", "1", "0", "0"] in rows
    assert (tmp_path / "netlib.png").read_bytes().startswith(b"\x89PNG")
