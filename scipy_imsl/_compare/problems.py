"""The problem behind a call, as the judge sees it."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .._core.types import Array, Indices
from .._plugin.calls import Call
from .._plugin.reading.arguments import starting_point, variable_bounds
from .._plugin.reading.constraints import LinearBlock, read_constraints, row_limits

_GOLDEN = 0.381966  # where a search of an interval begins
_LOSSES: dict[str, Callable[[Array], Array]] = {
    "soft_l1": lambda z: 2 * z / (np.sqrt(1 + z) + 1),
    "huber": lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


def _nothing(x: Array | None = None) -> Array:
    return np.empty(0)


class Interrupted(Exception):
    """One of the user's functions raised during the judging. Its exception is the cause."""


@dataclass(slots=True)
class Problem:
    """Minimize the objective within the bounds and the limits of the rows."""

    start: Array
    lower: Array
    upper: Array
    objective: Callable[[Array], Any]
    measure: Callable[[Any], float]  # the objective, from what the user's function returned
    constraints: Callable[[Array], Array] = _nothing
    row_lower: Array = field(default_factory=_nothing)
    row_upper: Array = field(default_factory=_nothing)
    residuals: Callable[[Any], Array] | None = None  # likewise, numbers whose squares sum to twice it
    costs: Array | None = None  # these three are for a linear program
    matrix: Any = None
    integers: Any = None
    # These three are used only for a large problem: the gradient or the residuals' Jacobian, or its pattern.
    jac: Callable[[Array], Any] | None = None
    pattern: Any = None
    groups: Indices | None = None
    scatter: float = 0.0  # of repeated values at the point that is being judged
    undefined: list[Exception] = field(default_factory=list)  # the last error from outside the domain

    def value(self, x: Array) -> float:
        return float(self._or_nan(lambda: self.measure(self.objective(x.copy())), ()))

    def rows(self, x: Array) -> Array:
        return self._or_nan(lambda: self.constraints(x), self.row_lower.shape)

    def sample(self, x: Array) -> tuple[float, Array | None]:
        """The value, and the residuals of a fit, for one call."""
        if self.residuals is None:
            return self.value(x), None
        residuals = self._or_nan(lambda: self.residuals(self.objective(x.copy())), (1,))  # type: ignore[misc]
        return 0.5 * float(residuals @ residuals), residuals

    def derivative(self, x: Array) -> Any:
        return self._or_nan(lambda: self.jac(x), ())  # type: ignore[misc]

    def excess(self, rows: Array) -> Array:
        return np.maximum(np.maximum(self.row_lower - rows, rows - self.row_upper), 0)

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def _or_nan(self, evaluate: Callable[[], Any], shape: tuple[int, ...]) -> Any:
        """The judge looks where no method did. ``math.log`` and its like raise where they are undefined."""
        try:
            return evaluate()
        except (ArithmeticError, ValueError) as error:
            self.undefined[:] = [error]
            return np.full(shape, math.nan)
        except Exception as error:
            raise Interrupted from error


def read_problem(call: Call) -> Problem:
    return _READERS[call.entry](call)


def _number(returned: Any) -> float:
    return float(np.asarray(returned).item())


def _vector(values: Any) -> Array:
    return np.array(values, dtype=np.float64).ravel()


def _arguments(call: Call) -> tuple[Any, ...]:
    args = call.get("args", ())
    return args if isinstance(args, tuple) else (args,)


def _box(bounds: Any, n: int) -> tuple[Array, Array]:
    lower, upper = variable_bounds(bounds, n)
    return (np.full(n, -np.inf), np.full(n, np.inf)) if lower is None or upper is None else (lower, upper)


def _minimize(call: Call) -> Problem:
    x0, fun, args = starting_point(call.get("x0")), call.get("fun"), _arguments(call)
    lower, upper = _box(call.get("bounds"), x0.size)
    measure = (lambda both: _number(both[0])) if call.get("jac") is True else _number
    problem = Problem(np.clip(x0, lower, upper), lower, upper, lambda x: fun(x, *args), measure)
    if call.get("jac") is True:
        problem.jac = lambda x: _vector(fun(x.copy(), *args)[1])
    elif callable(jac := call.get("jac")):  # it may read what `fun` has left at the same point
        problem.jac = lambda x: _vector((fun(x.copy(), *args), jac(x.copy(), *args))[1])
    if blocks := read_constraints(call.get("constraints"), x0.size):

        def values(block: Any, x: Array) -> Array:
            return (
                block.matrix @ x
                if isinstance(block, LinearBlock)
                else _vector(block.fun(x.copy(), *block.args))
            )

        limits = [row_limits(b.name, b.lower, b.upper, values(b, problem.start).size) for b in blocks]
        problem.constraints = lambda x: np.concatenate([values(block, x) for block in blocks])
        problem.row_lower, problem.row_upper = map(np.concatenate, zip(*limits, strict=True))
    return problem


def _minimize_scalar(call: Call) -> Problem:
    fun, args, bounds, bracket = call.get("fun"), _arguments(call), call.get("bounds"), call.get("bracket")
    lower, upper = _box(bounds if bounds is None or hasattr(bounds, "lb") else [tuple(bounds)], 1)
    if np.isfinite(upper - lower).all():
        start = lower + _GOLDEN * (upper - lower)
    else:
        start = np.array([1.0 if bracket is None else max(_vector(bracket), key=abs)])
    return Problem(np.clip(start, lower, upper), lower, upper, lambda x: fun(x[0], *args), _number)


def _fit(
    call: Call,
    start: Array,
    objective: Callable[[Array], Any],
    raw: Callable[[Any], Array],
    raw_jacobian: Callable[[Array], Any] | None,
) -> Problem:
    bounds: Any = (-np.inf, np.inf) if call.get("bounds") is None else call.get("bounds")
    limits = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    lower, upper = (np.broadcast_to(_vector(limit), start.shape) for limit in limits)
    loss, scale = call.get("loss", "linear"), call.get("f_scale", 1.0)

    def robust(r: Array) -> Array:
        if loss == "linear":
            return r
        z = (r / scale) ** 2
        return np.copysign(scale * np.sqrt(loss(z)[0] if callable(loss) else _LOSSES[loss](z)), r)

    def measure(returned: Any) -> float:
        r = robust(raw(returned))
        return 0.5 * float(r @ r)

    problem = Problem(np.clip(start, lower, upper), lower, upper, objective, measure)
    problem.residuals = lambda returned: robust(raw(returned))
    if raw_jacobian is not None:

        def jacobian(x: Array) -> Any:
            r = raw(objective(x.copy()))
            h = 1e-6 * (np.abs(r) + scale)
            return _scaled_rows((robust(r + h) - robust(r - h)) / (2 * h), raw_jacobian(x.copy()))

        problem.jac = jacobian
    elif (pattern := call.get("jac_sparsity")) is not None:
        problem.pattern = (
            sparse.csr_array(pattern if sparse.issparse(pattern) else np.atleast_2d(pattern)) != 0
        )
    return problem


def _scaled_rows(weights: Array, matrix: Any) -> LinearOperator:
    is_dense = not (sparse.issparse(matrix) or isinstance(matrix, LinearOperator))
    operator = aslinearoperator(np.atleast_2d(np.asarray(matrix)) if is_dense else matrix)
    return aslinearoperator(sparse.diags_array(np.broadcast_to(weights, operator.shape[0]))) @ operator


def _least_squares(call: Call) -> Problem:
    fun, args, kwargs = call.get("fun"), call.get("args", ()), call.get("kwargs") or {}
    jac = call.get("jac")
    jacobian = (lambda x: jac(x, *args, **kwargs)) if callable(jac) else None
    return _fit(call, starting_point(call.get("x0")), lambda x: fun(x, *args, **kwargs), _vector, jacobian)


def _curve_fit(call: Call) -> Problem:
    model, xdata, ydata = call.get("f"), call.get("xdata"), np.asarray(call.get("ydata"), dtype=np.float64)
    sigma = np.asarray(1.0 if call.get("sigma") is None else call.get("sigma"), dtype=np.float64)
    is_covariance = sigma.ndim == 2 and sigma.shape == (ydata.size, ydata.size) and sigma.size > 1
    if isinstance(xdata, list | tuple | np.ndarray):
        xdata = np.asarray(xdata, dtype=np.float64)
    if call.get("nan_policy") == "omit":
        xdata = np.asarray(xdata, dtype=np.float64)
        kept = ~(np.isnan(ydata) | np.isnan(xdata).reshape(-1, ydata.size).any(axis=0))
        xdata, ydata = xdata[..., kept], ydata[kept]
        sigma = sigma[np.ix_(kept, kept)] if is_covariance else sigma[kept] if sigma.size > 1 else sigma
    root = linalg.cholesky(sigma, lower=True) if is_covariance else None

    def raw(returned: Any) -> Array:
        r = _vector(np.asarray(returned) - ydata)
        return r / sigma.ravel() if root is None else linalg.solve_triangular(root, r, lower=True)

    start = np.ones(_count_parameters(model)) if call.get("p0") is None else _vector(call.get("p0"))
    kwargs = call.get("kwargs") or {}
    jac = call.get("jac") if root is None else None
    jacobian = (
        (lambda p: _scaled_rows(1 / sigma.ravel(), jac(xdata, *p, **kwargs))) if callable(jac) else None
    )
    return _fit(call, start, lambda p: model(xdata, *p, **kwargs), raw, jacobian)


def _count_parameters(model: Callable[..., Any]) -> int:
    parameters = inspect.signature(model).parameters.values()
    return sum(p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters) - 1


def _linprog(call: Call) -> Problem:
    costs = _vector(call.get("c"))
    n, bounds = costs.size, call.get("bounds")
    if hasattr(bounds, "lb"):
        pairs = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    else:
        pairs = np.array((0, None) if bounds is None or len(bounds) == 0 else bounds, dtype=np.float64)
    low, high = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    lower, upper = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    (below, most), (level, exactly) = (_linear_rows(call, kind, n) for kind in ("ub", "eq"))
    matrix = sparse.vstack([below, level], format="csr")
    return Problem(
        np.clip(np.zeros(n), lower, upper),
        lower,
        upper,
        costs.__matmul__,
        float,
        matrix.__matmul__,
        np.concatenate([np.full(most.size, -np.inf), exactly]),
        np.concatenate([most, exactly]),
        costs=costs,
        matrix=matrix,
        integers=np.broadcast_to(0 if call.get("integrality") is None else call.get("integrality"), n),
    )


def _linear_rows(call: Call, kind: str, n: int) -> tuple[Any, Array]:
    matrix, limits = call.get(f"A_{kind}"), call.get(f"b_{kind}")
    if not sparse.issparse(matrix):
        matrix = _vector([] if matrix is None else matrix).reshape(-1, n)
    return sparse.csr_array(matrix, dtype=np.float64), _vector([] if limits is None else limits)


_READERS = {
    "minimize": _minimize,
    "minimize_scalar": _minimize_scalar,
    "least_squares": _least_squares,
    "curve_fit": _curve_fit,
    "linprog": _linprog,
}
