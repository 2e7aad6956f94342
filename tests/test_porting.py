"""Every Python form in the tables of docs/porting.rst exists."""

import inspect
import io
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, OptimizeWarning, rosen

import scipy_imsl as imsl

PAGE = (Path(__file__).parents[1] / "docs" / "porting.rst").read_text("utf-8")
ROW = {"constraints": LinearConstraint([1, 1], 0.5, 1)}
SCALAR = {"fun": np.cosh, "bounds": (-1, 2)}
SMOOTH = {"fun": rosen, "x0": [0, 0]}
FIT = {"fun": lambda x: x - 1, "x0": [0, 0]}
CALLS = {
    "min_uncon": (imsl.minimize_scalar, SCALAR),
    "min_uncon_deriv": (imsl.minimize_scalar, SCALAR | {"options": {"grad": np.sinh}}),
    "min_uncon_multivar": (imsl.minimize, SMOOTH),
    "min_con_gen_lin": (imsl.minimize, SMOOTH | ROW),
    "constrained_nlp": (imsl.minimize, SMOOTH | ROW),
    "nonlin_least_squares": (imsl.least_squares, FIT),
    "bounded_least_squares": (imsl.least_squares, FIT),
    "linear_programming": (imsl.solve_lp, {"c": [1, 2]} | ROW),
    "lin_prog": (imsl.solve_lp, {"c": [1, 2]} | ROW),
    "quadratic_prog": (imsl.solve_qp, {"H": np.eye(2), "g": [1, 2]} | ROW),
    "read_mps": (imsl.read_mps, {}),
}


def forms(routine, kind):
    """The names of one kind in the sections whose heading names the routine."""
    parts = re.split(r"^(.+)\n[-~]{4,}$", PAGE, flags=re.MULTILINE)
    sections = zip(parts[1::2], parts[2::2], strict=True)
    text = "".join(body for heading, body in sections if routine in re.findall(r"\w+", heading))
    return set(re.findall(rf"{kind} ``(\w+)``", text))


def solve(routine, options):
    entry, arguments = CALLS[routine]
    method = {} if entry is imsl.solve_qp else {"method": getattr(imsl, routine)}
    return entry(**arguments | method | {"options": options | arguments.get("options", {})})


@pytest.mark.parametrize("routine", CALLS)
def test_arguments(routine):
    arguments = forms(routine, "argument")
    assert arguments
    assert arguments <= inspect.signature(CALLS[routine][0]).parameters.keys()


@pytest.mark.parametrize("routine", [name for name in CALLS if name != "read_mps"])
def test_options_and_fields(routine):
    # None stands for the default, so the only warning is for the name that does not exist.
    options = dict.fromkeys([*forms(routine, "option"), "imsl_defaults", "no_such_option"])
    with pytest.warns(OptimizeWarning, match="^Unknown solver options: no_such_option$"):
        result = solve(routine, options)
    assert result.success
    assert [name for name in {"x", *forms(routine, "field")} if result.get(name) is None] == []


def test_attributes():
    problem = imsl.read_mps(io.StringIO("NAME\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n"))
    attributes = forms("read_mps", "attribute")
    assert attributes
    assert attributes <= set(dir(problem))
