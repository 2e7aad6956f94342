"""Passes over small arrays that NumPy would take several microseconds over."""

from libc.math cimport INFINITY, isfinite

from scipy_imsl._kernels.memory cimport checked_data, data, new_vector


def first_not_finite(array):
    """The flat index of the first NaN or inf, or -1."""
    cdef Py_ssize_t i, size = array.size
    cdef const double* values = checked_data(array, size)
    for i in range(size):
        if not isfinite(values[i]):
            return i
    return -1


def count_nonzero(array, double enough):
    """The count stops once it is above `enough`."""
    cdef Py_ssize_t i, count = 0, size = array.size
    cdef const double* values = checked_data(array, size)
    for i in range(size):
        count += values[i] != 0
        if i % 1024 == 0 and count > enough:
            break
    return count


def first_bad_limit(lower, upper):
    """The first index at which no finite number lies between the limits, or -1."""
    cdef Py_ssize_t i, size = len(lower)
    cdef const double* low = checked_data(lower, size)
    cdef const double* high = checked_data(upper, size)
    for i in range(size):
        if not low[i] <= high[i] or low[i] == INFINITY or high[i] == -INFINITY:
            return i
    return -1


def row_residuals(values, lower, upper):
    """Value minus limit for an equality, else the distance to the nearer limit; and the largest violation."""
    cdef Py_ssize_t j, m = len(values)
    cdef const double* value = checked_data(values, m)
    cdef const double* low = checked_data(lower, m)
    cdef const double* high = checked_data(upper, m)
    residuals = new_vector(m)
    cdef double* residual = data(residuals)
    cdef double margin, violation = 0
    for j in range(m):
        margin = min(value[j] - low[j], high[j] - value[j])
        residual[j] = value[j] - low[j] if low[j] == high[j] else margin
        violation = max(violation, -margin)
    return residuals, violation


def slsqp_order(multipliers, lower, upper, list sizes):
    """The multipliers as SLSQP lists them: equalities, then a non-negative one for each finite limit.

    Within a constraint the lower limits come before the upper ones. A constraint that also has equalities
    has its inequalities at the very end.
    """
    cdef Py_ssize_t j, size, first = 0, m = len(multipliers)
    cdef const double* u = checked_data(multipliers, m)
    cdef const double* low = checked_data(lower, m)
    cdef const double* high = checked_data(upper, m)
    cdef list equal = [], unequal = [], late = [], target
    for size in sizes:
        target = unequal
        for j in range(first, first + size):
            if low[j] == high[j]:
                equal.append(u[j])
                target = late
        for j in range(first, first + size):
            if -INFINITY < low[j] != high[j]:
                target.append(max(u[j], 0))
        for j in range(first, first + size):
            if INFINITY > high[j] != low[j]:
                target.append(max(-u[j], 0))
        first += size
    equal += unequal + late
    ordered = new_vector(len(equal))
    for j in range(len(equal)):
        data(ordered)[j] = equal[j]
    return ordered
