"""Whether derivatives agree with the values along one scattered step: one or two calls, whatever n is.

If they do not, the function is rough, or the derivative is wrong. The derivative halfway along the step
tells which: beside a kink it is right.
"""

from libc.math cimport NAN, fabs, isnan

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth

cdef double WRONG_SHARE = 1e-3  # of its terms; a supplied derivative may itself be a difference quotient
cdef double THIRD_ORDER = 0.1  # of the second-order term: what may remain once that is removed
cdef double ERRORS = 30  # of the values, which the extrapolation amplifies


cdef bint slope_agrees(
    double predicted, double terms, double whole, double half, double error, double negligible
) noexcept:
    """`whole` and `half` are the changes of a value over a step and over half of it, or NaN if unknown."""
    cdef double allowed = WRONG_SHARE * terms + ERRORS * error + negligible
    if isnan(half):
        return fabs(whole - predicted) <= allowed
    return fabs(4 * half - whole - predicted) <= allowed + THIRD_ORDER * fabs(2 * whole - 4 * half)


cdef Smooth find_disagreement(
    Problem problem, Point point, const double* step, const double* multipliers, double negligible,
    Point far, Point near,
):
    """The first function whose derivative at the point does not explain its values; None if all do.

    `negligible` is a change of the objective that does not count. Nor do rows without a multiplier,
    unless `multipliers` is NULL. A wall in the way proves nothing.
    """
    cdef Smooth part
    problem.variables.move(point.x, 1, step, far.x)
    if not problem.probe(far):
        return None
    if all([_agrees(problem, part, point, point, far, None, multipliers, negligible) for part in problem.parts]):
        return None
    problem.variables.move(point.x, 0.5, step, near.x)
    if problem.probe(near):
        for part in problem.parts:
            if not _agrees(problem, part, point, point, far, near, multipliers, negligible):
                return part
    return None


cdef int is_wrong(Problem problem, Smooth part, Point point, Point far, Point near) except -1:
    """After a disagreement: whether a supplied derivative is wrong at the midpoint too."""
    if part.derivative is None or not problem.derive(near):
        return False
    return not _agrees(problem, part, near, point, far, None, NULL, 0)


cdef bint _agrees(
    Problem problem, Smooth part, Point derived, Point point, Point far, Point near,
    const double* multipliers, double negligible,
) noexcept:
    """Whether the derivative at `derived` explains the change from `point` to `far`."""
    cdef Py_ssize_t i, j, n = problem.n
    cdef const double* values = problem.values_of(part, point)
    cdef const double* slopes
    cdef double predicted, terms, error, step, half = NAN
    for j in range(part.function.m):
        if part is not problem.objective and multipliers != NULL and multipliers[part.first_row + j] == 0:
            continue
        slopes, predicted, terms = problem.rows_of(part, derived) + j * n, 0, 0
        error = point.f_error if part is problem.objective else point.c_error[part.first_row + j]
        for i in range(n):
            step = far.x[i] - point.x[i]
            predicted, terms = predicted + slopes[i] * step, terms + fabs(slopes[i] * step)
            if part.derivative is None:
                error += fabs(step) * part.differences.error[i] / (
                    1 if part.function.weights == NULL else part.function.weights[j]
                ) / 10
        if near is not None:
            half = problem.values_of(part, near)[j] - values[j]
        if not slope_agrees(
            predicted, terms, problem.values_of(part, far)[j] - values[j], half, error,
            negligible if part is problem.objective else 0,
        ):
            return False
    return True
