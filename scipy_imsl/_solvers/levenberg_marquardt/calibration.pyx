"""Calibrating differences for variables whose effect is confined to a range far narrower than their size.

The position of a peak on an axis of time stamps is one. Steps in proportion to such a variable jump
over the peak, and what they see looks like noise. So they are confined to a box round x, which
narrows until the differences resolve the function.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, sqrt

from scipy_imsl._problem.former.differences cimport Differences
from scipy_imsl._problem.former.noise cimport noise_along
from scipy_imsl._problem.former.quotients cimport Column
from scipy_imsl._problem.former.variables cimport Variables
from scipy_imsl._kernels.dense cimport copy, norm
from scipy_imsl._kernels.memory cimport Arena

cdef int NARROWINGS = 3
cdef double NARROWER = 1e-2  # than the step that was too long
cdef double NARROWEST = 1e4 * DBL_EPSILON  # of the variable
cdef double SHORT_LINE = 1e-11  # of the sizes: true noise shows on this line too
cdef double COLLAPSED = 3  # the fall of a slope that shows a step to have overshot


cdef int calibrate_closely(
    Differences differences, const double* x, const double* values, const double* slopes, double* J
) except -1:
    """`Differences.calibrate`, repeated as needed. `slopes` are the columns' norms as known before."""
    cdef Variables variables = differences.variables
    cdef int i, _round, n = variables.n
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* lower = arena.doubles(n)
    cdef double* upper = arena.doubles(n)
    cdef double width, level = norm(differences.function.m, values), magnitude = differences.magnitude
    cdef bint is_finite = differences.calibrate(x, values, J)
    copy(n, variables.lower, lower)
    copy(n, variables.upper, upper)
    try:
        for _round in range(NARROWINGS):
            overshot = [i for i in range(n) if _has_overshot(differences.columns[i], slopes[i], level)]
            if not overshot or differences.is_noisy() and _is_true_noise(differences, x):
                break
            for i in overshot:
                width = min(differences.columns[i].step, sqrt(DBL_EPSILON) * variables.size(i, x) / NARROWER)
                width = max(NARROWER * width, NARROWEST * fabs(x[i]))
                variables.lower[i] = max(lower[i], x[i] - width)
                variables.upper[i] = min(upper[i], x[i] + width)
            differences.magnitude = magnitude
            is_finite = differences.calibrate(x, values, J)
            if not any([_has_overshot(differences.columns[i], 0, level) for i in overshot]):
                break
    finally:
        copy(n, lower, variables.lower)
        copy(n, upper, variables.upper)
    return is_finite


cdef bint _has_overshot(Column column, double earlier_slope, double level) noexcept:
    cdef double bend = fabs(column.curvature) * column.step
    if not isfinite(column.step) or max(bend, earlier_slope) * column.step < 1e-3 * level:
        return False
    return bend > 0.1 * column.slope or earlier_slope > COLLAPSED * column.slope


cdef int _is_true_noise(Differences differences, const double* x) except -1:
    """Whether the noise also shows along a very short line, or the values there do not change at all."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* line = arena.doubles(differences.variables.n)
    if differences.function.precision > DBL_EPSILON:
        return True
    differences.variables.inward_direction(x, SHORT_LINE, 1, line)
    cdef double noise = noise_along(differences.function, differences.variables, x, line)
    return noise == 0 or 100 * noise > differences.noise
