"""The variables' scales, from the first values and slopes.

The start's modulus is the best guess at a scale, with two exceptions: a start that is zero, or stands for
zero, and a start that is large only because the origin is far away. A function with value v and slope s
offers the length |v / s| as a witness. The guess is overruled only if it is far from all the witnesses.
"""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, log10, sqrt

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport CONFIRMED, REVISED
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._tune cimport T

cdef double IMPLAUSIBLE = 1e3  # a guess this far from the witnesses is overruled
cdef double ORDINARY = 10  # scales within this factor of one say nothing about the units


cdef int settle_scales(Problem problem, Point point) except -1:
    """At the first derived point: test the differences, infer the scales, and difference again to suit."""
    if not problem.difference(point, CONFIRMED):
        return False
    infer_scales(problem, point)
    return problem.difference(point, REVISED) if problem.differenced else True


cdef int infer_scales(Problem problem, Point point) except -1:
    """The objective is a witness only if the point has its value."""
    cdef Variables variables = problem.variables
    cdef int i, n = problem.n
    cdef double* scale = variables.scale
    cdef double size, width
    cdef bint doubtful = False
    for i in range(n):
        doubtful |= not 1 / IMPLAUSIBLE <= fabs(variables.start[i]) <= 10 * ORDINARY
    if variables.scale_given or not doubtful:
        return 0
    cdef Arena scratch = Arena.__new__(Arena)
    cdef double* least = scratch.doubles(n)
    cdef double* most = scratch.doubles(n)
    cdef double* trusted = scratch.doubles(n)
    _gather_witnesses(problem, point, NULL, least, most)
    cdef int far = 0, large = 0
    for i in range(n):
        if scale[i] > IMPLAUSIBLE and most[i] > 0:
            large += 1
            far += scale[i] > IMPLAUSIBLE * sqrt(least[i] * most[i])
    for i in range(n):
        size = sqrt(least[i] * most[i]) if most[i] > 0 else 0
        if scale[i] > 10 * ORDINARY and (scale[i] > IMPLAUSIBLE * size > 0 or 3 * far > 2 * large):  # a far origin
            scale[i] = min(scale[i], max(1, size / (10 * ORDINARY)) if 3 * far <= 2 * large else 1)
        trusted[i] = scale[i] if fabs(variables.start[i]) >= 1 / IMPLAUSIBLE else 0
    _gather_witnesses(problem, point, trusted, least, most)
    for i in range(n):
        width = variables.upper[i] - variables.lower[i]
        if trusted[i] == 0 and width > 0:
            if variables.start[i] != 0 and most[i] > 0 and IMPLAUSIBLE * IMPLAUSIBLE * scale[i] > least[i] and IMPLAUSIBLE * 10 * scale[i] > min(least[i], 1):
                continue
            if most[i] == 0:
                scale[i] = scale[i] if variables.start[i] == 0 or fabs(variables.start[i]) > 1e-8 else min(1, width)
                continue
            size = clamp(1, least[i], most[i])
            size = 1 if T[0] < size < 1 / T[0] or (variables.start[i] != 0 and size > 1) else size
            scale[i] = min(size, width)
    return 0


cdef void _gather_witnesses(
    Problem problem, Point point, const double* trusted, double* least, double* most
) noexcept:
    """The shortest and the longest length that the functions offer for each variable; 0 if none does.

    A row's value is its distance from its limit. Given the `trusted` scales, it is at least their terms.
    """
    cdef int i, j, n = problem.n, count
    cdef const double* slopes
    cdef double value, terms, mean
    for i in range(n):
        least[i], most[i] = INFINITY, 0
    for j in range(-1 if isfinite(point.f) else 0, problem.m):
        slopes = point.g if j < 0 else point.A + <Py_ssize_t> j * n
        if j < 0:
            value = fabs(point.f)
        else:
            value = max(_distance(point.c[j], problem.lower[j]), _distance(point.c[j], problem.upper[j]))
            value *= value > IMPLAUSIBLE * point.c_error[j]
        if trusted != NULL:
            terms = mean = count = 0
            for i in range(n):
                terms = max(terms, fabs(slopes[i]) * trusted[i])
            if j < 0 and terms == 0:  # f may hold any constant, so it can only show that scales are small
                for i in range(n):
                    if slopes[i] != 0:
                        mean, count = mean + log(fabs(slopes[i]) * problem.variables.scale[i]), count + 1
                terms = min(exp(mean / max(count, 1)), value or INFINITY) if T[1] else value
            value = terms if j < 0 else max(value, terms)
        for i in range(n if value > 0 else 0):
            if fabs(slopes[i]) * max(problem.variables.scale[i], 1) > 1e-13 * value:
                least[i] = min(least[i], value / fabs(slopes[i]))
                most[i] = max(most[i], value / fabs(slopes[i]))


cdef inline double _distance(double value, double limit) noexcept:
    return fabs(value - limit) if isfinite(limit) else 0


cdef void even_scales(Variables variables, double* out) noexcept:
    """The scales, but alike where they differ too little to mean anything: the metric of a first step."""
    cdef double scale
    cdef int i
    for i in range(variables.n):
        out[i] = scale = variables.scale[i]
        if not variables.scale_given and scale != 1:
            if 1 / ORDINARY <= scale <= ORDINARY:
                out[i] = 1
            else:  # the pull towards one fades as the scale grows more telling
                out[i] /= clamp(scale, 1 / ORDINARY, ORDINARY) ** clamp(2 - 0.5 * fabs(log10(scale)), 0, 1)
