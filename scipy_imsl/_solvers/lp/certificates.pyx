"""The checks behind every status, made on the program as the user posed it.

Each error is a componentwise backward error (Oettli and Prager, 1964): a residual divided by the
sum of the moduli of its terms. An error of 1e-9 says that the claim is exact for a program whose
every number differs from the user's by at most that share. No unit or scaling enters.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport all_finite
from scipy_imsl._kernels.memory cimport checked_data, data, to_vector
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program

cdef double UNDERFLOW = 1e-240  # a geometric decay has to end somewhere


cdef inline double product(Lines lines, int line, const double* x, double* size) noexcept nogil:
    """One line times x. `size` gets the sum of the moduli of the terms."""
    cdef double term, total = 0, moduli = 0
    cdef int e
    for e in range(lines.start[line], lines.end[line]):
        term = lines.value[e] * x[lines.index[e]]
        total += term
        moduli += fabs(term)
    size[0] = moduli
    return total


cdef inline double distance(double value, double size, double limit) noexcept nogil:
    if value == limit:
        return 0
    return fabs(value - limit) / (size + fabs(limit) + UNDERFLOW) if isfinite(size + limit) else INFINITY


def primal_error(Program program, point):
    """How far the rows are from holding at a point that is within its bounds."""
    cdef const double* x = checked_data(point, program.total)
    cdef double value, size, error = 0
    cdef int j
    if not all_finite(program.total, x):
        return INFINITY
    for j in range(program.n, program.total):
        value = product(program.rows, j - program.n, x, &size)
        if value < program.lower[j]:
            error = max(error, distance(value, size, program.lower[j]))
        elif value > program.upper[j]:
            error = max(error, distance(value, size, program.upper[j]))
    return error


def dual_error(Program program, point, duals, double active):
    """How far the rows' duals are from proving the point optimal; and the dual vector, cleaned.

    A row keeps its dual only if it is within the relative distance `active` of the limit that the
    dual's sign names.
    """
    cdef const double* x = checked_data(point, program.total)
    cleaned = to_vector(checked_data(duals, program.total), program.total)
    cdef double* d = data(cleaned)
    cdef double value, size, gap, error = 0
    cdef int j, n = program.n
    if not all_finite(program.total, d):
        return INFINITY, cleaned
    for j in range(n, program.total):
        gap = INFINITY
        if d[j] != 0:
            value = product(program.rows, j - n, x, &size)
            gap = distance(value, size, program.lower[j] if d[j] > 0 else program.upper[j])
        if gap <= active:
            error = max(error, gap)
        else:
            d[j] = 0
    for j in range(n):
        d[j] = program.cost[j] - product(program.columns, j, d + n, &size)
        size += fabs(program.cost[j]) + UNDERFLOW
        if not isfinite(size):
            return INFINITY, cleaned
        if d[j] != 0 and x[j] != (program.lower[j] if d[j] > 0 else program.upper[j]):
            error = max(error, fabs(d[j]) / size)
            d[j] = 0
        elif fabs(d[j]) <= 4 * DBL_EPSILON * size:
            d[j] = 0
    return error, cleaned


def farkas_margin(Program program, duals, double error):
    """By what share the limits contradict each other, if these row weights show it; else 0 or less.

    The weighted sum of the rows must exceed all that the variables can reach within their bounds.
    A coefficient of that sum counts as zero within the relative `error`.
    """
    weights = to_vector(checked_data(duals, program.total), program.total)
    cdef double* d = data(weights)
    cdef double limit, size, excess = 0, terms = 0
    cdef int j, n = program.n
    if not all_finite(program.total, d):
        return 0.0
    for j in range(n, program.total):
        limit = program.lower[j] if d[j] > 0 else program.upper[j]
        if isfinite(limit):
            excess += d[j] * limit
            terms += fabs(d[j] * limit)
        else:
            d[j] = 0
    for j in range(n):
        d[j] = -product(program.columns, j, d + n, &size)
        limit = program.lower[j] if d[j] > 0 else program.upper[j]
        if fabs(d[j]) <= error * size < INFINITY:
            continue
        if not isfinite(limit):
            return 0.0
        excess += d[j] * limit
        terms += size * fabs(limit)
    return excess / terms if 0 < terms < INFINITY else 0.0


def descent_margin(Program program, direction, double error):
    """The objective's relative rate of fall along a direction that no limit stops; else 0 or less.

    A row counts as constant along it within the relative `error`.
    """
    ray = to_vector(checked_data(direction, program.total), program.total)
    cdef double* r = data(ray)
    cdef double value, size, fall = 0, terms = 0
    cdef int j, n = program.n
    if not all_finite(program.total, r):
        return 0.0
    for j in range(n):
        if isfinite(program.upper[j] if r[j] > 0 else program.lower[j]):
            r[j] = 0
        fall -= program.cost[j] * r[j]
        terms += fabs(program.cost[j] * r[j])
    for j in range(n, program.total):
        value = product(program.rows, j - n, r, &size)
        if not isfinite(size):
            return 0.0
        if fabs(value) > error * size and isfinite(program.upper[j] if value > 0 else program.lower[j]):
            return 0.0
    return fall / terms if 0 < terms < INFINITY else 0.0
