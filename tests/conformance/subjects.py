"""Every method at every entry point, each with a problem whose answer is known.

All data are small whole numbers, so that they survive conversion to integers and to single precision.
"""

import contextlib
import copy
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

import scipy_imsl as imsl
from scipy_imsl._plugin.methods.quadratic.options import DENSE_OPTIONS
from scipy_imsl._plugin.table import METHODS

BEST, START = np.array([1.0, 2, 3, -1]), np.array([2.0, 3, 1, 1])
LOWER, UPPER = np.array([-4.0, -4, -4, -4]), np.array([5.0, 5, 3, 5])
H = np.array([[4.0, 1, 0, 1], [1, 3, 1, 0], [0, 1, 5, 2], [1, 0, 2, 6]])
A = np.array([[1.0, 1, 1, 1], [1, -2, 0, 1]])  # an equality, and an inequality that is active
ROW_LOWER, ROW_UPPER = np.array([5, -np.inf]), np.array([5.0, -4])
DUAL, BOUND_MULTIPLIERS = np.array([1.0, -1]), np.array([0.0, 0, -2, 0])
TIMES = np.arange(1.0, 9)

_SCALAR = ("min_uncon", "min_uncon_deriv")
_SMOOTH = ("min_uncon_multivar", "quadratic_prog", "min_con_gen_lin", "constrained_nlp")
_FITS = ("nonlin_least_squares", "bounded_least_squares")
_LINEAR = ("linear_programming", "lin_prog", "sparse_lin_prog")
_QUADRATIC = ("quadratic_prog", "sparse_quadratic_prog")


@dataclass(frozen=True)
class Subject:
    """`routine` is the one that should run; with `is_auto`, `auto` has to pick it."""

    entry: str
    routine: str
    is_auto: bool = False
    is_sparse: bool = False  # of a fit's Jacobian

    def __str__(self):
        return f"{self.entry}-{'auto-' * self.is_auto}{self.routine}{'-sparse' * self.is_sparse}"

    @property
    def method(self):
        return getattr(imsl, "auto" if self.is_auto else self.routine)

    @property
    def n(self):
        return 1 if self.routine in _SCALAR else BEST.size

    @property
    def best(self):
        return BEST[: self.n]

    @property
    def is_fit(self):
        return self.routine in _FITS

    @property
    def is_linear(self):
        return self.routine in _LINEAR

    @property
    def takes_functions(self):
        return not self.is_linear and self.entry != "solve_qp"

    @property
    def takes_bounds(self):
        return self.routine not in ("min_uncon_multivar", "nonlin_least_squares")

    @property
    def takes_rows(self):
        return self.is_linear or self.routine in _SMOOTH[1:] + _QUADRATIC

    @property
    def option_table(self):
        if self.entry == "solve_qp" and self.routine == "quadratic_prog":
            return DENSE_OPTIONS
        return METHODS[self.routine].options

    def box(self):
        lower = np.r_[LOWER[:3], BEST[3]] if self.is_linear else LOWER
        return lower[: self.n].copy(), UPPER[: self.n].copy()

    def pose(
        self, unit=1.0, f_unit=1.0, derivatives=False, box=None, rows=(A, ROW_LOWER, ROW_UPPER), start=START
    ):
        """The keywords of a call, with x multiplied by `unit` and the objective by `f_unit`."""
        unit = np.broadcast_to(unit, BEST.size)[: self.n]
        lower, upper = (limit * unit for limit in box or self.box())
        rows = rows[0] / unit if self.takes_rows else None, np.array(rows[1]), np.array(rows[2])
        x0 = start[: self.n] * unit
        if self.is_fit:
            return self._pose_fit(unit, f_unit, derivatives, x0, lower, upper)
        if self.takes_functions:
            return self._pose_minimum(unit, f_unit, derivatives, x0, lower, upper, rows)
        limits = {"constraints": LinearConstraint(*rows), "bounds": Bounds(lower, upper)}
        pull = A.T @ DUAL + BOUND_MULTIPLIERS
        if self.entry == "solve_qp":
            return {"H": f_unit * H / np.outer(unit, unit), "g": f_unit * (pull - H @ BEST) / unit, **limits}
        c = f_unit * (pull + np.eye(4)[3]) / unit
        if self.entry == "solve_lp":
            return {"c": c, **limits}
        matrix, low, high = rows
        equal = low == high
        above, below = ~equal & (high < np.inf), ~equal & (low > -np.inf)
        return {
            "c": c,
            "A_ub": np.vstack([matrix[above], -matrix[below]]),
            "b_ub": np.r_[high[above], -low[below]],
            "A_eq": matrix[equal],
            "b_eq": low[equal],
            "bounds": np.column_stack([lower, upper]),
        }

    def _pose_minimum(self, unit, f_unit, derivatives, x0, lower, upper, rows):
        n, quartic = self.n, self.routine != "quadratic_prog"
        pull = A.T @ DUAL + BOUND_MULTIPLIERS if self.takes_rows else np.zeros(n)

        def fun(x):
            d = x / unit - self.best
            return f_unit * (1 + pull @ d + d @ H[:n, :n] @ d / 2 + quartic * np.sum(d**4) / 4)

        def jac(x):
            d = x / unit - self.best
            return f_unit * (pull + H[:n, :n] @ d + quartic * d**3) / unit

        derivatives = self.routine == "min_uncon_deriv" or (derivatives and self.routine != "min_uncon")
        if self.entry == "minimize_scalar":
            return {"fun": fun, "bounds": np.r_[lower, upper], "bracket": np.r_[x0, x0 + unit]} | (
                {"grad": jac} if derivatives else {}
            )
        call = {"fun": fun, "x0": x0} | ({"jac": jac} if derivatives else {})
        if self.takes_bounds:
            call["bounds"] = Bounds(lower, upper)
        if self.takes_rows:
            call["constraints"] = [LinearConstraint(*rows)]
        if self.routine == "quadratic_prog" and (derivatives or self.is_auto):
            call["hess"] = lambda x: f_unit * H / np.outer(unit, unit)
        if self.routine == "constrained_nlp":
            slope = (lambda x: 2 * x / unit**2) if derivatives else "2-point"
            call["constraints"].append(
                NonlinearConstraint(lambda x: np.sum((x / unit) ** 2), -np.inf, 40, slope)
            )
        return call

    def _pose_fit(self, unit, f_unit, derivatives, x0, lower, upper):
        def model(t, *p):
            z = np.array(p) / unit
            waves = np.cos(np.outer(t, [1, 2, 0.5, 2.5]))
            return f_unit * (t + waves @ (z - BEST) + (waves @ (z - BEST)) ** 3 / 20)

        def slopes(t, *p):
            waves = np.cos(np.outer(t, [1, 2, 0.5, 2.5]))
            return f_unit * (1 + 0.15 * (waves @ (np.array(p) / unit - BEST)) ** 2)[:, None] * waves / unit

        if self.entry == "curve_fit":
            call = {"f": model, "xdata": TIMES.copy(), "ydata": f_unit * TIMES, "p0": x0, "jac": slopes}
        else:
            call = {
                "fun": lambda p: model(TIMES, *p) - f_unit * TIMES,
                "x0": x0,
                "jac": lambda p: slopes(TIMES, *p),
            }
        if not derivatives:
            del call["jac"]
            call |= {"jac_sparsity": np.ones((TIMES.size, x0.size))} if self.is_sparse else {}
        return call | ({"bounds": (lower, upper)} if self.takes_bounds else {})

    def solve(self, call, **options):
        """The result. That of `curve_fit`, which raises on failure, is put together from its output."""
        call, entry = dict(call), getattr(imsl, self.entry)
        if "grad" in call:
            options = {"grad": call.pop("grad")} | options
        call.setdefault("method", self.method)
        if self.is_sparse and callable(jac := call.get("jac")):
            call["jac"] = lambda *given, **named: _as_sparse(jac(*given, **named))
        if self.entry != "curve_fit":
            return entry(**call, options=options)
        x, covariance, info, message, status = entry(**call, options=options, full_output=True)
        return imsl.IMSLResult(info, x=x, covariance=covariance, message=message, status=status, success=True)

    def assert_solved(self, result, unit=1.0, tolerance=1e-5):
        assert result.success, result.message
        np.testing.assert_allclose(result.x / np.broadcast_to(unit, 4)[: self.n], self.best, atol=tolerance)
        assert self.entry == "curve_fit" or result.imsl_routine == self.routine


_SERVED = {
    "minimize_scalar": _SCALAR, "minimize": (*_SCALAR, *_SMOOTH, "min_limited_memory"),
    "solve_qp": _QUADRATIC,
    "least_squares": _FITS, "curve_fit": _FITS, "linprog": _LINEAR, "solve_lp": _LINEAR,
}  # fmt: skip
_PICKED = _SERVED | {"minimize": _SMOOTH, "solve_qp": _QUADRATIC[:1]}
_PICKED |= {"linprog": _LINEAR[:1], "solve_lp": _LINEAR[:1]}
SUBJECTS = [
    Subject(entry, routine, table is _PICKED)
    for table in (_SERVED, _PICKED)
    for entry, routines in table.items()
    for routine in routines
]
SUBJECTS += [Subject("least_squares", routine, is_sparse=True) for routine in _FITS]


def subjects(condition=lambda subject: True):
    """Parametrize a test over the subjects that meet the condition."""
    return pytest.mark.parametrize("subject", list(filter(condition, SUBJECTS)), ids=str)


def _as_sparse(matrix):
    return matrix if sparse.issparse(matrix) else sparse.csr_array(np.asarray(matrix, dtype=float))


def with_functions(call, wrap):
    """The call with `wrap(function, name)` in place of each of the user's functions."""
    wrapped = {name: wrap(value, name) if callable(value) else value for name, value in call.items()}
    if isinstance(call.get("constraints"), list):
        wrapped["constraints"] = [copy.copy(constraint) for constraint in call["constraints"]]
        for constraint in wrapped["constraints"]:
            for name in ("fun", "jac"):
                if callable(function := getattr(constraint, name, None)):
                    setattr(constraint, name, wrap(function, f"constraint {name}"))
    return wrapped


def with_arrays(value, convert):
    """A call, or a part of one, with `convert(array)` in place of each array."""
    if isinstance(value, np.ndarray):
        return convert(value)
    if isinstance(value, dict):
        return {name: with_arrays(item, convert) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(with_arrays(item, convert) for item in value)
    if isinstance(value, Bounds):
        return Bounds(convert(value.lb), convert(value.ub))
    if isinstance(value, LinearConstraint):
        return LinearConstraint(convert(value.A), convert(value.lb), convert(value.ub))
    return value


def point_of(arguments):
    """The x in the arguments of one of the user's functions."""
    is_model = len(arguments) > 1
    return np.array(arguments[1:] if is_model else arguments[0], ndmin=1)


def recorded(call):
    """The call, and the list that will hold every point at which one of its functions is called."""
    points = []

    def record(function, name):
        return lambda *arguments: points.append(point_of(arguments)) or function(*arguments)

    return with_functions(call, record), points


def assert_same(result, other):
    """Equal to the last bit, in every field."""
    np.testing.assert_equal(*({name: _plain(value) for name, value in r.items()} for r in (result, other)))


def _plain(value):
    return value.todense() if isinstance(value, LinearOperator) or sparse.issparse(value) else value


@contextlib.contextmanager
def noted(label):
    """Say which round of a loop failed."""
    try:
        yield
    except BaseException as failure:
        failure.add_note(f"in the case {label}")
        raise
