"""Whether derivatives agree with the values along one scattered step: one or two calls, whatever n is.

If they do not, the function is rough, or the derivative is wrong. The same check a little way off tells
which: beside a kink the derivative is right.
"""

cimport cython
from libc.math cimport NAN, fabs, isnan

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth

cdef double WRONG_SHARE = 1e-3  # of its terms; a supplied derivative may itself be a difference quotient
cdef double THIRD_ORDER = 0.1  # of the second-order term: what may remain once that is removed
cdef double ERRORS = 30  # of the values, which the extrapolation amplifies
cdef double MOVED = 1e-2  # of the step's longest entry: such a move tests a variable's slope
cdef int FEW = 100  # with more variables a probe costs too little to be worth saving


@cython.final
cdef class Confirmation:
    """What the steps themselves show of the derivatives, by the trapezoidal rule. It saves the probe."""

    def __init__(self, Problem problem):
        self.problem = problem
        if problem.n <= FEW:
            self.confirmed = problem.arena.ints(problem.n)

    cdef void observe(self, Point here, Point there) noexcept:
        cdef Problem problem = self.problem
        cdef Py_ssize_t i, j, n = problem.n
        cdef const double* scale = problem.variables.scale
        cdef const double* before
        cdef const double* after
        cdef double predicted, terms, error, step, change, longest = 0
        if self.confirmed == NULL:
            return
        for j in range(-1, problem.m):
            if j >= 0 and problem.is_linear[j]:
                continue
            before, after = here.g if j < 0 else here.A + j * n, there.g if j < 0 else there.A + j * n
            predicted, terms, error = 0, 0, here.f_error if j < 0 else here.c_error[j]
            for i in range(n):
                step = 0.5 * (there.x[i] - here.x[i])
                predicted += (before[i] + after[i]) * step
                terms += (fabs(before[i]) + fabs(after[i])) * fabs(step)
            change = there.f - here.f if j < 0 else there.c[j] - here.c[j]
            if not slope_agrees(predicted, terms, change, NAN, error, 0):
                self.agreed, self.refuted = False, problem.supplied
                return
            if j < 0 and WRONG_SHARE * terms <= error:
                return
        self.agreed, self.refuted = True, False
        for i in range(n):
            longest = max(longest, fabs(there.x[i] - here.x[i]) / scale[i])
        for i in range(n):
            self.confirmed[i] |= fabs(there.x[i] - here.x[i]) > MOVED * longest * scale[i]

    cdef int probes_needed(self) noexcept:
        """Two after a step that contradicts the derivatives, since one direction may miss an error."""
        cdef int i
        if self.confirmed == NULL or not self.agreed:
            return 1 + self.refuted
        for i in range(self.problem.n):
            if not (self.confirmed[i] or self.problem.variables.is_fixed(i)):
                return 1
        return 0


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
    for part in problem.parts:
        if not _agrees(problem, part, point, far, None, multipliers, negligible):
            break
    else:
        return None
    problem.variables.move(point.x, 0.5, step, near.x)
    if problem.probe(near):
        for part in problem.parts:
            if not _agrees(problem, part, point, far, near, multipliers, negligible):
                return part
    return None


cdef bint _agrees(
    Problem problem, Smooth part, Point point, Point far, Point near, const double* multipliers,
    double negligible,
) noexcept:
    """Whether the derivative at `point` explains the change to `far`."""
    cdef Py_ssize_t i, j, n = problem.n
    cdef const double* values = problem.values_of(part, point)
    cdef const double* slopes
    cdef double predicted, terms, error, step, half = NAN
    for j in range(part.function.m):
        if part is not problem.objective and multipliers != NULL and multipliers[part.first_row + j] == 0:
            continue
        slopes, predicted, terms = problem.rows_of(part, point) + j * n, 0, 0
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
