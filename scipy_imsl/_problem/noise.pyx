"""The noise in a function's values, from a difference table (Hamming; Moré and Wild, 2011).

Along a short line the third differences of a smooth function vanish, and those of noise do not.
Noise is the same on a line so short that the slope cannot cause it. The effect of a kink, or of a variable
whose scale was overrated, is not.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, largest
from scipy_imsl._kernels.memory cimport Arena, checked_data, data
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables, scatter

cdef enum:
    ORDER = 3  # the divided differences of this order are taken for noise
    POINTS = 7  # of a line, x included; a line that only confirms has ORDER + 1
    LINES = 4  # the most that are tried in one direction

cdef double FIRST_LENGTH = 1e-5  # of the line, in scales: its cubic term is then below rounding
cdef double RESCALING = 100  # between one line and the next
cdef double ROUNDING = 30 * DBL_EPSILON  # so little noise needs no confirmation


cdef struct Table:
    double noise  # infinite if a value was not finite
    double change  # the largest, from the value at x
    int moving  # the outputs that changed at all
    bint coarse  # half the neighbouring values were equal: the line is shorter than the function resolves


cdef double measure_noise(
    Function function, Variables variables, const double* x, const double* values, const double* direction
) except -1:
    """Record in the function, and return, the standard deviation of its values near x; 0 if none shows.

    The line runs along `direction`, or a scattered one if that is NULL. It costs 6 to 33 calls.
    """
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* v = arena.doubles(variables.n)
    cdef double length, spacing = 0, size = function.size(values)
    cdef Table shorter
    cdef int i, _line
    if direction != NULL and 0 < variables.length(direction) < INFINITY:
        axpy(variables.n, 1 / variables.length(direction), direction, v)
    else:
        variables.scattered_step(x, 1, 1, v)
    for i in range(variables.n):  # the line must not be lost in the rounding of x
        spacing = max(spacing, DBL_EPSILON * fabs(x[i]) / variables.scale[i] * (v[i] != 0))
    cdef double first = max(FIRST_LENGTH, min(RESCALING * RESCALING * spacing, 1e-2))
    length = first
    cdef Table table = _tabulate(function, variables, x, values, v, length, POINTS)
    for _line in range(LINES if table.coarse else 0):
        length *= sqrt(RESCALING)
        table = _tabulate(function, variables, x, values, v, length, POINTS)
        if not table.coarse:
            break
    for _line in range(LINES if length == first else 0):
        if table.noise <= ROUNDING * size:
            break
        if table.noise <= (ROUNDING + 3 * spacing / length) * table.change < INFINITY:
            table.noise = 0  # the rounding of x and of the larger values along the line
            break
        length /= RESCALING
        if isfinite(table.noise):
            length *= clamp(table.noise / table.change, RESCALING ** -2, 1)
        shorter = _tabulate(function, variables, x, values, v, length, ORDER + 1)
        shorter.coarse |= 2 * shorter.moving < table.moving  # among many rounded outputs, a few always jump
        if isfinite(table.noise) and (shorter.coarse or shorter.noise > 5 * table.noise / RESCALING):
            break
        table = _tabulate(function, variables, x, values, v, length, POINTS)
    function.record_noise(table.noise if isfinite(table.noise) else 0, size)
    return function.noise


cdef double measure_ripple(
    Function function, Variables variables, const double* x, const double* values
) except -1:
    """The roughness along a long line, unless it shrinks with the line as a cubic term does.

    The error of an adaptive solver is smooth between its jumps, so that no short line finds it.
    The ripple is not recorded, since kinks show as one too.
    """
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* v = arena.doubles(variables.n)
    variables.scattered_step(x, 1, 2, v)
    cdef double longer = _tabulate(function, variables, x, values, v, 5 / RESCALING, POINTS).noise
    cdef double shorter = _tabulate(function, variables, x, values, v, 0.5 / RESCALING, POINTS).noise
    return longer if longer < RESCALING * shorter else 0


cdef Table _tabulate(
    Function function, Variables variables, const double* x, const double* values, const double* v,
    double length, int points,
) except *:
    """Unequal spacing keeps the rounding errors of a nearly linear function from repeating."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef Py_ssize_t i, k, j, m = function.m
    cdef double* point = arena.doubles(variables.n)
    cdef double* changes = arena.doubles(points * m)
    cdef double* difference = arena.doubles(m)
    cdef double[POINTS] t
    cdef double weight, weights, total = 0, change = 0
    cdef int repeats = 0, moving = 0
    t[0] = 0
    for k in range(1, points):
        t[k] = (k + 0.3 * scatter(k, 5)) / POINTS
        variables.move(x, length * t[k], v, point)
        function.difference_calls += 1
        if not function.evaluate(point, changes + k * m):
            return Table(INFINITY, 0, 0, False)
        axpy(m, -1, values, changes + k * m)
        change = max(change, function.size(changes + k * m))
        copy(m, changes + k * m, difference)
        axpy(m, -1, changes + (k - 1) * m, difference)
        repeats += largest(m, difference) == 0
        if 2 * repeats >= points - 1:
            return Table(0, change, 0, True)
    for k in range(points - ORDER):
        weights = 0
        clear(m, difference)
        for i in range(k, k + ORDER + 1):
            weight = 1
            for j in range(k, k + ORDER + 1):
                weight /= t[i] - t[j] if j != i else 1
            axpy(m, weight, changes + i * m, difference)
            weights += weight * weight
        total += function.size(difference) ** 2 / weights
    for j in range(m if m > 1 else 0):
        moving += changes[(points - 1) * m + j] != 0
    return Table(sqrt(total / (points - ORDER)), change, moving, False)


def noise_at(Function function, Variables variables, x):
    """`measure_noise` for callers that hold arrays."""
    values = function(x)
    return measure_noise(function, variables, checked_data(x, variables.n), data(values), NULL)
