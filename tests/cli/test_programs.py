"""The subcommands that run someone else's program: run and compare."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import scipy_imsl
from scipy_imsl._cli import main

PORTFOLIO = """\
import sys
import numpy as np
from scipy.optimize import minimize
v = np.array([1e-7, 2e-7, 4e-7])
budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
minimize(lambda x: (x[0] - 1) ** 2, [0])
w = minimize(lambda w: v @ w**2, np.ones(3) / 3, method="SLSQP", bounds=[(0, 1)] * 3, constraints=budget).x
print(f"{w[0]:.3f}", __name__, sys.argv[1:])
sys.exit(7)
"""
NOSY = """\
import os, random, sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from scipy import optimize
import helper
random.seed(1), np.random.seed(1)
os.chdir("..")
state = {}
def fun(x):
    print("at", x, random.random(), np.random.rand())
    state["last"] = x.copy()
    return (x[0] - 2) ** 2
for start in (0, 1):
    print(optimize.minimize(fun, [start], callback=lambda x: print("callback")).x, state)
def impatient(x, calls=iter(range(4))):
    return x @ x if next(calls, None) is not None else sys.exit(3)
print(optimize.minimize(impatient, [0.0, 0.0]).x, optimize.linprog([-1], [[2]], [3], integrality=1).x)
def nested(x):
    return optimize.minimize_scalar(lambda y: (y - x) ** 2 + x**2).fun
nested.__code__ = nested.__code__.replace(co_name="<i>")
print(optimize.minimize_scalar(nested).x)
with ThreadPoolExecutor(1) as pool:
    print(optimize.minimize_scalar(lambda x: pool.submit(nested, x - 1).result(), bounds=(0, 3)).x)
optimize.minimize(helper.broken, [0])
"""


def python(folder, *words):
    environment = os.environ | {"PYTHONPATH": str(Path(scipy_imsl.__file__).parents[1])}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("program", [["script.py"], ["-m", "script"]])
def test_run(program, tmp_path):
    (tmp_path / "script.py").write_text(PORTFOLIO)
    done = python(tmp_path, "-m", "scipy_imsl", "run", *program, "-m", "--", "-h")
    assert (done.returncode, done.stdout, done.stderr) == (7, "0.571 __main__ ['-m', '--', '-h']\n", "")


def test_compare_flags_the_line(tmp_path):
    (tmp_path / "script.py").write_text(PORTFOLIO)
    done = python(
        tmp_path, "-m", "scipy_imsl", "compare", "--json", "r.json", "-m", "script", "--json", "--h"
    )
    assert (done.returncode, done.stdout) == (7, "0.333 __main__ ['--json', '--h']\n")
    assert done.stderr.index("script.py:7: false success") < done.stderr.index("script.py:6: agree")
    sites = json.loads((tmp_path / "r.json").read_text())["sites"]
    assert [(site["site"], site["verdict"]) for site in sites] == [
        ("script.py:7", "false success"),
        ("script.py:6", "agree"),
    ]


def test_compare_is_not_noticed_and_survives_a_failure(tmp_path):
    script = "a&b/script.py"
    (tmp_path / "a&b").mkdir()
    (tmp_path / script).write_text(NOSY)
    (tmp_path / "a&b/helper.py").write_text("def broken(x):\n    raise KeyError('mine')\n")
    plain = python(tmp_path, script)
    done = python(tmp_path, "-m", "scipy_imsl", "compare", "--html", "r.html", script)
    assert (done.returncode, done.stdout) == (1, plain.stdout) and plain.stderr.endswith("KeyError: 'mine'\n")
    assert done.stderr.startswith(plain.stderr)
    for expected in (
        "2 calls: 2 agree",
        "raised SystemExit",
        "integer variables",
        "raised KeyError",
        "in <i>",
    ):
        assert expected in done.stderr
    page = (tmp_path / "r.html").read_text()
    assert "a&amp;b" in page and "&lt;i&gt;" in page and "<i>" not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run"], "give the script"),
        (["run", "absent.py"], "no such file"),
        (["compare", "-m", "absent.module"], "no module named"),
        (["compare", "--json", "absent/r.json", "script.py"], "cannot write"),
        (["compare", "--html", "script.py", "script.py"], "must not overwrite"),
        (["compare", "--html", "r", "--json", "r", "script.py"], "different files"),
    ],
)
def test_bad_command_lines(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "script.py").write_text("raise SystemExit('ran')")
    assert main(words) == 2 and message in capsys.readouterr().err
