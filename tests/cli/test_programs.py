"""The subcommands that run someone else's program: run and compare."""

import importlib.util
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


WORKERS = """\
import logging, multiprocessing, subprocess, sys
def solve(method, **options):
    from scipy.optimize import minimize, rosen
    return minimize(rosen, [0, 0], method=method, options=options).get("imsl_routine")
if __name__ == "__main__":
    logging.basicConfig()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.map(solve, ["BFGS", "Powell"]), solve("BFGS", maxiter=1))
    logging.disable()
    from scipy.optimize import linprog
    linprog([1], integrality=1)
"""
FRESH = """\
import atexit, os, pickle, sys
class State: pass
atexit.register(lambda: print(len(pickle.dumps(State())), sys.modules["__main__"].State))
print(sorted({"numpy", "scipy", "json"} & sys.modules.keys()), sys.path, sys.argv, sys.warnoptions)
print(os.environ.get("THEIRS"), sys.stdout.write_through)
import scipy_imsl
from scipy import optimize
print("imsl_routine" in optimize.minimize_scalar(lambda x: x * x), file=sys.stderr)
"""


def python(folder, *words):
    path = [str(Path(scipy_imsl.__file__).parents[1]), str(folder / "site")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)


def test_run(tmp_path):
    (tmp_path / "script.py").write_text(PORTFOLIO)
    done = python(tmp_path, "-m", "scipy_imsl", "run", "script.py", "-m", "--", "-h")
    assert (done.returncode, done.stdout, done.stderr) == (7, "0.571 __main__ ['-m', '--', '-h']\n", "")


def test_run_starts_the_program_as_python_does(tmp_path):
    (tmp_path / "job.py").write_text(FRESH)
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text("import os\nos.environ['THEIRS'] = str(os.getpid() > 0)")
    plain = python(tmp_path, "-uWignore", "-m", "job", "a")
    done = python(tmp_path, "-uWignore", "-m", "scipy_imsl", "run", "-m", "job", "a")
    assert (done.stdout, done.stderr, plain.stderr) == (plain.stdout, "True\n", "False\n")


def test_run_reaches_spawned_processes_and_sums_them_up(tmp_path):
    (tmp_path / "job.py").write_text(WORKERS)
    done = python(tmp_path, "-m", "scipy_imsl", "run", "--summary", "--derivative-free", "job.py")
    assert done.returncode == 0 and "None" not in done.stdout and "INFO" not in done.stderr
    assert done.stderr.startswith("scipy-imsl run: 4 calls; 3 switched, of which 1 failed; 1 left to SciPy.")
    rows = [line.split(None, 4) for line in done.stderr.splitlines()]
    assert ["minimize", "BFGS", "2", "1", "switched to min_uncon_multivar"] in rows
    assert rows[-1] == ["linprog", "highs", "1", "-", "stays with SciPy: it has integer variables"]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_a_signal_reaches_the_program_and_the_summary_still_comes(tmp_path):
    (tmp_path / "job.py").write_text(
        "import os, signal, time\ntime.sleep(0.3)\nos.kill(os.getppid(), signal.SIGTERM)\ntime.sleep(60)"
    )
    done = python(tmp_path, "-m", "scipy_imsl", "run", "--summary", "job.py")
    assert done.returncode == 128 + 15 and "no call reached" in done.stderr


def test_compare_check_fails_on_a_disagreement(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "script.py").write_text(PORTFOLIO.replace("exit(7)", "exit(0)"))
    assert main(["compare", "--check", "script.py"]) == 1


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
    assert '<a href="#site-0">' in page and "callback=lambda x: print(&quot;callback&quot;)" in page
    assert ("<img" in page) == (importlib.util.find_spec("matplotlib") is not None)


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
    (tmp_path / "script.py").write_text("raise SystemExit('ran')")
    assert main(words) == 2 and message in capsys.readouterr().err
