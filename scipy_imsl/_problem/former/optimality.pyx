"""The optimality check that decides `success`.

An entry r of the Lagrangian's gradient, for a variable of size s and curvature h, is small if

- the step that would remove it is small beside the variable: r / (h s), and
- the change that it causes is small beside the objective or the terms that cancel in it: r s / |f|.

Neither depends on units. The first alone would accept the floor of a narrow valley, the second alone
any point of a function with a large constant term. The second is waived where the objective has
vanished, since it cannot hold at a minimum of value zero. What the errors of the derivatives explain
is not counted, nor, once a solver has stalled, a residual whose removal would gain less than the noise.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._kernels.memory cimport checked_data

cdef double STALLED_TOLERANCE = 1e-5  # suffices once no step helps, however tight the user's tolerance
cdef double FEASIBLE = 1e-8  # a violation of this share of a row's terms
cdef double VANISHED_DISTANCE = 10  # weighs the distance at which the parabola would reach zero
cdef double VANISHED_STEP = 100  # the first test then stands alone, so it is this much stricter
cdef double NOISE_MARGIN = 10  # a search cannot see a gain below this many standard deviations


cdef double first_order_error(const Evidence* evidence) noexcept nogil:
    """The largest unit-free residual: `kkt_error`. It is infinite if the evidence is not finite."""
    cdef double worst = 0, residual, size, curvature, bend, reference, step, vanished
    cdef double value = fabs(evidence.value)
    cdef int i
    for i in range(evidence.n):
        size, curvature = evidence.size[i], fabs(evidence.curvature[i])
        residual = fabs(evidence.residual[i]) - evidence.error[i]
        if not isfinite(residual + curvature + value):
            return INFINITY
        if evidence.stalled:
            residual -= sqrt(2 * NOISE_MARGIN * evidence.noise) * sqrt(curvature)
            residual -= NOISE_MARGIN * evidence.noise / size
        residual -= 4 * DBL_EPSILON * curvature * size  # x itself is rounded
        if residual <= 0:
            continue
        bend = curvature * size * size
        reference = value if evidence.terms == NULL else max(value, evidence.terms[i] * size)
        step = residual * size / bend
        vanished = max(VANISHED_STEP * step, VANISHED_DISTANCE * sqrt(value / bend))
        worst = max(worst, min(max(step, residual * size / reference), vanished) if bend > 0 else INFINITY)
    return worst


cdef double row_violation(double value, double lower, double upper, double terms) noexcept nogil:
    """By what share of the size of its terms a row misses its limits."""
    if lower <= value <= upper:
        return 0
    if value < lower:
        return (lower - value) / max(terms, fabs(lower))
    return (value - upper) / max(terms, fabs(upper)) if value > upper else INFINITY


cdef double accepted_error(double tolerance, bint stalled) noexcept nogil:
    """The `first_order_error` that passes when the user asks for `tolerance`."""
    return max(tolerance, STALLED_TOLERANCE) if stalled else tolerance


cdef bint is_feasible(double violation, double tolerance) noexcept nogil:
    return violation <= max(FEASIBLE, tolerance)


def stationarity(double value, double noise, residual, error, terms, size, curvature, bint stalled):
    """`first_order_error` for callers that hold arrays."""
    cdef int n = len(residual)
    cdef Evidence evidence = Evidence(
        n, value, noise, checked_data(residual, n), checked_data(error, n), NULL,
        checked_data(size, n), checked_data(curvature, n), stalled,
    )
    if terms is not None:
        evidence.terms = checked_data(terms, n)
    return first_order_error(&evidence)
