"""SciPy's older functions, such as `fmin_bfgs` and `leastsq`, as calls of the entry points.

Each runs one method of an entry point, under other names for its arguments, and returns some of the
result's fields as a tuple. `Older.restate` makes the call, and `Older.answer` makes the tuple.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from . import stock
from .calls import Call, Origin
from .reading.options import warn

_Given = Mapping[str, Any]
_EPS = float(np.finfo(np.float64).eps)
_LBFGSB_REPORT = {"grad": "jac", "task": "message", "funcalls": "nfev", "nit": "nit", "warnflag": "status"}


class Older:
    """`pose` gives the entry point's arguments, and `options` is a list of "option" or "option=argument".

    `fields` are those of the full output, and `brief` says how many of them the plain output has.
    """

    def __init__(
        self,
        name: str,
        entry: str,
        method: str,
        pose: Callable[[_Given], dict[str, Any]],
        options: str,
        fields: str,
        brief: int = 1,
        solved: tuple[int, ...] = (0,),
    ) -> None:
        self.name, self.original = name, getattr(optimize, name)
        self._entry, self._method, self._pose = entry, method, pose
        self._options = {word.partition("=")[0]: word.rpartition("=")[2] for word in options.split()}
        self._fields, self._brief, self._solved = fields.split(), brief, solved
        parameters = self._parameters = inspect.signature(self.original).parameters
        self._positional = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        self._required = {name for name, p in parameters.items() if p.default is p.empty}

    def restate(self, args: tuple[Any, ...], kwargs: _Given) -> Call | None:
        """None if the arguments make no sense; SciPy then words the error."""
        given = dict(zip(self._positional, args, strict=False), **kwargs)
        if (
            len(given) != len(args) + len(kwargs)
            or not self._required <= given.keys() <= self._parameters.keys()
        ):
            return None
        try:
            posed = self._pose(given)
        except (TypeError, ValueError):
            return None
        if options := {ours: given[theirs] for ours, theirs in self._options.items() if theirs in given}:
            posed["options"] = posed.get("options", {}) | options
        if given.get("callback") is not None:
            posed["callback"] = given["callback"]
        posed.update(fun=given[self._positional[0]], method=self._method)
        return Call(self._entry, posed, Origin(self.name, given, partial(self._by_scipy, given)))

    def _by_scipy(self, given: _Given, objective: Callable[..., Any]) -> optimize.OptimizeResult:
        everything = {"full_output": True} if "full_output" in self._parameters else {}
        returned = stock.relay(self.original, **{**given, self._positional[0]: objective, **everything})
        values = returned if len(self._fields) > 1 else (returned,)
        result = optimize.OptimizeResult(zip([*self._fields, "allvecs"], values, strict=False))
        if "report" in result:
            result.update({field: result["report"][key] for key, field in _LBFGSB_REPORT.items()})
        result["success"] = "status" not in result or result["status"] in self._solved
        return result

    def answer(self, call: Call, result: Any) -> Any:
        """What the function returns for this result, which is ours or came from `call.by_scipy`."""
        assert call.origin is not None
        given, fields = call.origin.given, self._fields
        if "report" in fields and "report" not in result:
            result["report"] = {key: result[field] for key, field in _LBFGSB_REPORT.items()}
        if self.name == "leastsq" and not given.get("full_output"):
            fields = ["x", "status"]
            if result["status"] == 0:
                raise TypeError(result["message"])
            if not result["success"]:
                warn(result["message"], RuntimeWarning)
        values = [result[field] for field in (fields if given.get("full_output") else fields[: self._brief])]
        if given.get("retall"):
            values.append(result["allvecs"])
        return tuple(values) if len(values) > 1 else values[0]


def _vector_problem(given: _Given, **more: Any) -> dict[str, Any]:
    return {"x0": np.ravel(given["x0"]), "args": tuple(given.get("args", ())), **more}


def _unconstrained(given: _Given) -> dict[str, Any]:
    derivatives = {"jac": given.get("fprime"), "hess": given.get("fhess"), "hessp": given.get("fhess_p")}
    return _vector_problem(given, **derivatives, options={"disp": True})


def _bounded(given: _Given) -> dict[str, Any]:
    """Without `fprime` or `approx_grad`, the function returns its gradient too."""
    jac = None if given.get("approx_grad") else True if given.get("fprime") is None else given["fprime"]
    bounds = given.get("bounds")
    if bounds is not None and len(bounds) != np.size(given["x0"]):
        raise ValueError("these functions do not repeat one pair of bounds")
    return _vector_problem(given, jac=jac, bounds=bounds)


def _l_bfgs_b(given: _Given) -> dict[str, Any]:
    return _bounded(given) | {"options": {"ftol": given["factr"] * _EPS} if "factr" in given else {}}


def _slsqp(given: _Given) -> dict[str, Any]:
    problem, constraints = _vector_problem(given, jac=given.get("fprime")), []
    for kind, name in (("eq", "eqcons"), ("ineq", "ieqcons")):
        if hasattr(functions := given.get(name, ()), "__next__"):
            raise TypeError("an iterator can be read only once")
        constraints += [{"type": kind, "fun": row, "args": problem["args"]} for row in functions]
    for kind, name in (("eq", "eqcons"), ("ineq", "ieqcons")):
        if rows := given.get(f"f_{name}"):
            jac = given.get(f"fprime_{name}")
            constraints.append({"type": kind, "fun": rows, "jac": jac, "args": problem["args"]})
    bounds = given.get("bounds")
    level = given.get("iprint", 1) if given.get("disp") is None else given["disp"]
    return problem | {
        "constraints": constraints,
        "bounds": None if bounds is None or len(bounds) == 0 else bounds,
        "options": {"iprint": level, "disp": level != 0},
    }


def _cobyla(given: _Given) -> dict[str, Any]:
    problem, rows = _vector_problem(given), given["cons"]
    args = problem["args"] if given.get("consargs") is None else tuple(given["consargs"])
    if hasattr(rows, "__next__"):
        raise TypeError("an iterator can be read only once")
    rows = [rows] if callable(rows) else rows
    return problem | {"constraints": [{"type": "ineq", "fun": row, "args": args} for row in rows]}


def _bracketed(given: _Given) -> dict[str, Any]:
    return {"args": tuple(given.get("args", ())), "bracket": given.get("brack")}


def _interval(given: _Given) -> dict[str, Any]:
    ends = tuple(np.asarray(given[end]).item() for end in ("x1", "x2"))
    return {"args": tuple(given.get("args", ())), "bounds": ends, "options": {"disp": 1}}


def _transposed(jacobian: Callable[..., Any], *args: Any) -> Any:
    return np.transpose(jacobian(*args))


def _leastsq(given: _Given) -> dict[str, Any]:
    """The keywords that `least_squares` lacks or reads otherwise are taken from the call's origin."""
    args = given.get("args", ())
    problem = {"x0": np.ravel(given["x0"]), "args": args if isinstance(args, tuple) else (args,)}
    if (jacobian := given.get("Dfun")) is not None:
        problem["jac"] = partial(_transposed, jacobian) if given.get("col_deriv") else jacobian
    return problem


_PATH = "maxiter disp return_all=retall"
_LINE_SEARCH = f"{_PATH} eps=epsilon c1 c2"
_SCALAR = "xtol=tol maxiter"
OLDER = {
    older.name: older
    for older in [
        Older(
            *("fmin_bfgs", "minimize", "BFGS", _unconstrained),
            options=f"{_LINE_SEARCH} gtol norm xrtol hess_inv0",
            fields="x fun jac hess_inv nfev njev status",
        ),
        Older(
            *("fmin_cg", "minimize", "CG", _unconstrained),
            options=f"{_LINE_SEARCH} gtol norm",
            fields="x fun nfev njev status",
        ),
        Older(
            *("fmin_ncg", "minimize", "Newton-CG", _unconstrained),
            options=f"{_LINE_SEARCH} xtol=avextol",
            fields="x fun nfev njev nhev status",
        ),
        Older(
            *("fmin_l_bfgs_b", "minimize", "L-BFGS-B", _l_bfgs_b),
            options="maxcor=m gtol=pgtol eps=epsilon maxfun maxiter maxls iprint disp",
            fields="x fun report",
            brief=3,
        ),
        Older(
            *("fmin_tnc", "minimize", "TNC", _bounded),
            options="eps=epsilon maxfun accuracy ftol xtol gtol=pgtol disp",
            fields="x nfev status",
            brief=3,
            solved=(0, 1, 2),
        ),
        Older(
            *("fmin_slsqp", "minimize", "SLSQP", _slsqp),
            options="maxiter=iter ftol=acc eps=epsilon",
            fields="x fun nit status message",
        ),
        Older(
            *("fmin", "minimize", "Nelder-Mead", _unconstrained),
            options=f"{_PATH} xatol=xtol fatol=ftol maxfev=maxfun initial_simplex",
            fields="x fun nit nfev status",
        ),
        Older(
            *("fmin_powell", "minimize", "Powell", _unconstrained),
            options=f"{_PATH} xtol ftol maxfev=maxfun direc",
            fields="x fun direc nit nfev status",
        ),
        Older(
            *("fmin_cobyla", "minimize", "COBYLA", _cobyla),
            options="rhobeg tol=rhoend maxiter=maxfun disp catol",
            fields="x",
        ),
        Older(
            *("leastsq", "least_squares", "lm", _leastsq),
            options="",
            fields="x cov_x infodict message status",
            brief=2,
            solved=(1, 2, 3, 4),
        ),
        Older(
            *("fminbound", "minimize_scalar", "bounded", _interval),
            options="xatol=xtol maxiter=maxfun disp",
            fields="x fun status nfev",
        ),
        Older("brent", "minimize_scalar", "brent", _bracketed, options=_SCALAR, fields="x fun nit nfev"),
        Older("golden", "minimize_scalar", "golden", _bracketed, options=_SCALAR, fields="x fun nfev"),
    ]
}
