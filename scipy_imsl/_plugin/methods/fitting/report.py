"""The result of a fit, with what its Jacobian says of the parameters' errors."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from ...._core.certificate import Certificate
from ...._core.limits import MAX_DENSE_ENTRIES
from ...._core.outcome import Status, compose_message
from ...._core.types import Array
from ...._solvers.levenberg_marquardt.losses import Loss
from ...._solvers.levenberg_marquardt.settings import FitOutcome, Test
from ...._solvers.levenberg_marquardt.triangle import gram_inverse, triangle_of
from ...deferred import defer
from ...result import IMSLResult
from .algebra import MAX_DENSE_FIT

_FAILURE_CODES = {Status.BUDGET: 0, Status.STOPPED: -2, Status.STALLED: -1, Status.UNBOUNDED: -1}
_ERROR_FIELDS = ("covariance", "standard_errors")


def fit_result(
    routine: str,
    outcome: FitOutcome,
    loss: Loss | None,
    scales: Array | None,
    free: Any,
    tolerance: float | None,
    container: type | None,
) -> IMSLResult:
    """`scales` are the rows' factors, `free` marks the variables that bounds do not fix (None for all),
    `tolerance` is the user's threshold for the rank, and `container` the sparse type of the field `jac`.
    """
    residuals = outcome.residuals if scales is None else outcome.residuals / scales
    weights = None if loss is None else loss.reported_weights(outcome.residuals)
    matrix = outcome.jacobian
    weighted = _times_rows(weights, matrix)
    result = IMSLResult(
        x=outcome.x,
        cost=np.float64(outcome.cost),
        fun=residuals,
        jac=weighted if container is None else container(weighted),
        grad=outcome.gradient,
        optimality=np.float64(outcome.optimality),
        active_mask=outcome.active,
        nfev=outcome.evaluations,
        njev=outcome.jacobians,
        nit=outcome.iterations,
        status=_status(outcome),
        message=compose_message(outcome.status, outcome.conditions, outcome.detail),
        success=outcome.status is Status.SOLVED,
        imsl_routine=routine,
        imsl_conditions=outcome.conditions,
        kkt_error=outcome.kkt_error,
        fvec=residuals,
    )
    defer(result, ("certificate",), partial(_as_field, outcome.certify))
    if routine == "bounded_least_squares":
        result["bound_multipliers"], result["maxcv"] = outcome.multipliers, 0.0

    (m, n), errors = matrix.shape, outcome.errors.copy()
    plain = _times_rows(None if scales is None else 1 / scales, matrix)
    rank_test = (errors, 0.0) if tolerance is None else (np.zeros(n), tolerance)
    spread = partial(_spread, errors=errors, free=free, m=m, cost=outcome.cost)
    if isinstance(matrix, np.ndarray):
        triangle = _triangle(weighted) if outcome.triangle is None else outcome.triangle
        result["fjac"] = plain
        of_plain = triangle if plain is weighted else _triangle(plain)
        result["rank"], result["jtj_inverse"] = gram_inverse(of_plain, *rank_test)
        defer(result, _ERROR_FIELDS, lambda: spread(triangle))
    elif n <= MAX_DENSE_FIT and m * n <= MAX_DENSE_ENTRIES:
        weighted_triangle = cache(lambda: _triangle(weighted))

        def inverse() -> dict[str, Any]:
            found = gram_inverse(weighted_triangle() if plain is weighted else _triangle(plain), *rank_test)
            return dict(zip(("rank", "jtj_inverse"), found, strict=True))

        if not sparse.issparse(matrix):
            del result["jac"]
            defer(result, ("jac",), lambda: {"jac": _dense(weighted)})
        defer(result, ("fjac",), lambda: {"fjac": _dense(plain)})
        defer(result, ("rank", "jtj_inverse"), inverse)
        defer(result, _ERROR_FIELDS, lambda: spread(weighted_triangle()))
    return result


def _as_field(certify: Callable[[], Certificate]) -> dict[str, Certificate]:
    return {"certificate": certify()}


def _status(outcome: FitOutcome) -> int:
    if outcome.status is not Status.SOLVED:
        return _FAILURE_CODES[outcome.status]
    if outcome.tests & Test.GRADIENT.value:
        return 1
    gain, step = outcome.tests & Test.GAIN.value, outcome.tests & Test.STEP.value
    return 4 if gain and step else 3 if step else 2


def _times_rows(factors: Array | None, matrix: Any) -> Any:
    if factors is None:
        return matrix
    if isinstance(matrix, np.ndarray):
        return (matrix.T * factors).T
    diagonal = sparse.diags_array(factors)
    return diagonal @ matrix if sparse.issparse(matrix) else aslinearoperator(diagonal) @ matrix


def _dense(matrix: Any) -> Array:
    if isinstance(matrix, np.ndarray):
        return matrix
    return matrix.toarray(order="F") if sparse.issparse(matrix) else matrix @ np.eye(matrix.shape[1])


def _triangle(matrix: Any) -> Array:
    return triangle_of(np.ascontiguousarray(_dense(matrix).T))


def _spread(triangle: Array, errors: Array, free: Any, m: int, cost: float) -> dict[str, Array]:
    """s^2 inv(J'J), with s^2 the residuals' variance. What the data do not determine is infinite."""
    n = errors.size
    columns = np.tril(triangle[:n, :n]) * (1 if free is None else free[:, None])
    count = n if free is None else int(free.sum())
    rank, covariance = gram_inverse(triangle if count == n else triangle_of(columns), errors, 0.0)
    covariance *= 2 * cost / max(m - count, 1)
    if rank < count or m <= count:
        # An amplitude on a bound of zero leaves its term's parameters undetermined, but not the others.
        unknown, has_effect = np.ones(n, dtype=bool), columns.any(axis=1)
        if m > count and free is not None and rank == has_effect.sum():
            unknown = free & ~has_effect
        covariance[unknown] = covariance[:, unknown] = np.inf
    return {"covariance": covariance, "standard_errors": np.sqrt(np.diag(covariance))}
