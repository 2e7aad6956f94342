"""The checks behind every status, made on the program as the user posed it.

Each error is a componentwise backward error (Oettli and Prager, 1964): a residual divided by the
sum of the moduli of its terms. An error of 1e-9 says that the claim is exact for a program whose
every number differs from the user's by at most that share. No unit or scaling enters.

`excuse`, where given, holds an absolute error that is not counted: for each variable's reduced cost,
and then for each row.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, floor, isfinite

from scipy_imsl._kernels.dense cimport all_finite, clear
from scipy_imsl._kernels.memory cimport checked_data, data, new_vector, to_vector
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program

cdef double UNDERFLOW = 1e-240  # a geometric decay has to end somewhere

# Errors in the data, as shares of a limit, and of the terms from which a limit may have been left over
cdef double SINGLE_PRECISION = 2e-7, LEFT_OVER = 1e-13
cdef double LARGEST_SINGLE = 2.0**23  # single precision holds no fractions from here on
cdef double STAND_IN = 1e9  # a larger limit is usually written for none, and tells nothing of sizes
cdef double BOUND_WEIGHT = 0.02  # a variable tends to stay well below its bound
cdef double PROHIBITIVE = 1e6  # times the costs in use: duals of that size leave the others ten digits


cdef inline double distance(double value, double size, double limit, double excused) noexcept nogil:
    cdef double gap = fabs(value - limit) - excused
    if gap <= 0:
        return 0
    return gap / (size + fabs(limit) + UNDERFLOW) if isfinite(size + limit) else INFINITY


cdef inline const double* optional(Program program, object excuse) except? NULL:
    return NULL if excuse is None else checked_data(excuse, program.total)


cdef inline double entry(const double* excuse, int j) noexcept nogil:
    return 0 if excuse == NULL else excuse[j]


def primal_error(Program program, point, excuse=None):
    """How far the rows are from holding at a point that is within its bounds."""
    cdef const double* x = checked_data(point, program.total)
    cdef const double* excused = optional(program, excuse)
    cdef double value, size, error = 0
    cdef int j
    if not all_finite(program.total, x):
        return INFINITY
    for j in range(program.n, program.total):
        value = program.rows.dot_with_terms(j - program.n, x, &size)
        if value < program.lower[j]:
            error = max(error, distance(value, size, program.lower[j], entry(excused, j)))
        elif value > program.upper[j]:
            error = max(error, distance(value, size, program.upper[j], entry(excused, j)))
    return error


def dual_error(Program program, point, duals, double active, excuse=None):
    """How far the rows' duals are from proving the point optimal; and the dual vector, cleaned.

    A row keeps its dual only if it is within the relative distance `active` of the limit that the
    dual's sign names.
    """
    cdef const double* x = checked_data(point, program.total)
    cleaned = to_vector(checked_data(duals, program.total), program.total)
    cdef double* d = data(cleaned)
    cdef const double* excused = optional(program, excuse)
    cdef double value, size, gap, error = 0
    cdef int j, n = program.n
    if not all_finite(program.total, d):
        return INFINITY, cleaned
    for j in range(n, program.total):
        gap = INFINITY
        if d[j] != 0:
            value = program.rows.dot_with_terms(j - n, x, &size)
            gap = distance(value, size, program.lower[j] if d[j] > 0 else program.upper[j], entry(excused, j))
        if gap <= active:
            error = max(error, gap)
        else:
            d[j] = 0
    for j in range(n):
        d[j] = program.cost[j] - program.columns.dot_with_terms(j, d + n, &size)
        size += fabs(program.cost[j]) + UNDERFLOW
        if not isfinite(size):
            return INFINITY, cleaned
        if d[j] != 0 and x[j] != (program.lower[j] if d[j] > 0 else program.upper[j]):
            error = max(error, (fabs(d[j]) - entry(excused, j)) / size)
            d[j] = 0
        elif fabs(d[j]) <= 4 * DBL_EPSILON * size:
            d[j] = 0
    return error, cleaned


def farkas_margin(Program program, duals, double error, excuse=None):
    """By what share the limits contradict each other, if these row weights show it; else 0 or less.

    The weighted sum of the rows must exceed all that the variables can reach within their bounds.
    A coefficient of that sum counts as zero within the relative `error`.
    """
    weights = to_vector(checked_data(duals, program.total), program.total)
    cdef double* d = data(weights)
    cdef const double* excused = optional(program, excuse)
    cdef double limit, size, excess = 0, terms = 0
    cdef int j, n = program.n
    if not all_finite(program.total, d):
        return 0.0
    for j in range(n, program.total):
        limit = program.lower[j] if d[j] > 0 else program.upper[j]
        if isfinite(limit):
            excess += d[j] * limit - fabs(d[j]) * entry(excused, j)
            terms += fabs(d[j] * limit)
        else:
            d[j] = 0
    for j in range(n):
        d[j] = -program.columns.dot_with_terms(j, d + n, &size)
        limit = program.lower[j] if d[j] > 0 else program.upper[j]
        if fabs(d[j]) <= error * size < INFINITY:
            continue
        if not isfinite(limit):
            return 0.0
        excess += d[j] * limit
        terms += size * fabs(limit)
    return excess / terms if 0 < terms < INFINITY else 0.0


def descent_margin(Program program, direction, double error, excuse=None):
    """The objective's relative rate of fall along a direction that no limit stops; else 0 or less.

    A row, or an entry of the gradient, counts as constant along it within the relative `error`.
    """
    ray = to_vector(checked_data(direction, program.total), program.total)
    cdef double* r = data(ray)
    cdef const double* excused = optional(program, excuse)
    cdef double value, size, fall = 0, terms = 0
    cdef int j, n = program.n
    if not all_finite(program.total, r):
        return 0.0
    for j in range(n):
        if isfinite(program.upper[j] if r[j] > 0 else program.lower[j]):
            r[j] = 0
        fall -= program.cost[j] * r[j] + fabs(r[j]) * entry(excused, j)
        terms += fabs(program.cost[j] * r[j])
    for j in range(n, program.total):
        value = program.rows.dot_with_terms(j - n, r, &size)
        if not isfinite(size):
            return 0.0
        if fabs(value) > error * size and isfinite(program.upper[j] if value > 0 else program.lower[j]):
            return 0.0
    for j in range(n if program.hessian is not None else 0):
        value = program.hessian.dot_with_terms(j, r, &size)
        if not fabs(value) <= error * size < INFINITY:
            return 0.0
    return fall / terms if 0 < terms < INFINITY else 0.0


cdef inline double telling(double limit) noexcept nogil:
    return fabs(limit) if fabs(limit) < STAND_IN else 0


cdef inline double limit_error(double limit, double left_over, bint single) noexcept nogil:
    """Whole numbers, and large ones such as time stamps, are not what single precision leaves."""
    limit = fabs(limit)
    if limit <= left_over:
        return limit
    return SINGLE_PRECISION * limit if single and limit < LARGEST_SINGLE and limit != floor(limit) else 0


def data_errors(Program program, Program scaled, units, bint single=True):
    """The `excuse` for each row that rounding of its limits explains.

    A limit may be a zero but for rounding, such as what is left of a capacity that was used up: it is then
    negligible beside the terms that its row has when the variables take the sizes that the other limits
    give them. With `single`, it may also have been kept in single precision.
    """
    cdef const double* unit = checked_data(units, program.total)
    sizes, errors = new_vector(program.total), new_vector(program.total)
    cdef double* size = data(sizes)
    cdef double terms
    cdef int j, e, n = program.n
    cdef Lines columns = scaled.columns
    for j in range(program.total):
        size[j] = max(telling(program.lower[j]), telling(program.upper[j])) / unit[j]
    for j in range(n):
        size[j] *= BOUND_WEIGHT
        for e in range(columns.start[j], columns.end[j]):
            size[j] = max(size[j], size[n + columns.index[e]] * fabs(columns.value[e]))
    clear(n, data(errors))
    for j in range(n, program.total):
        scaled.rows.dot_with_terms(j - n, size, &terms)
        terms *= LEFT_OVER * unit[j]
        data(errors)[j] = max(
            limit_error(program.lower[j], terms, single), limit_error(program.upper[j], terms, single)
        )
    return errors


def prohibitive_level(Program program, point, duals, units):
    """The largest cost in use, in these units, if the duals carry one that dwarfs it; else 0.

    A cost is out of use if its variable rests on the bound that it favours. Should such a variable be
    basic, the duals are as large as its cost, and their rounding hides the signs of all reduced costs.
    """
    cdef const double* x = checked_data(point, program.total)
    cdef const double* unit = checked_data(units, program.total)
    cdef const double* d = optional(program, duals)
    cdef double cost, in_use = 0, carried = 0
    cdef int j
    for j in range(program.n):
        cost = program.cost[j]
        if x[j] != (program.lower[j] if cost > 0 else program.upper[j]):
            in_use = max(in_use, fabs(cost) * unit[j])
        elif 2 * fabs(entry(d, j)) < fabs(cost):
            carried = max(carried, fabs(cost) * unit[j])
    return in_use if carried > PROHIBITIVE * in_use else 0.0
