"""The variables' scales, from the first values and slopes.

The start's modulus is the best guess at a scale, with two exceptions: a start that is zero, or stands for
zero, and a start that is large only because the origin is far away. A function with value v and slope s
offers the length |v / s| as a witness, and a guess is overruled only if it is far from the witnesses.
Scales steer the first steps, the differences and the probes.
"""

from libc.math cimport INFINITY, exp, fabs, isfinite, log, log10, sqrt

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.differences cimport RESIDUE, Differences
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport CONFIRMED, REVISED
from scipy_imsl._problem.variables cimport ORDINARY, Variables

cdef double IMPLAUSIBLE = 1e3  # a guess this far from the witnesses is overruled
cdef double ROUNDED_SLOPE = 1e-13  # of the value, over a scale: such a slope is a rounded zero
cdef int MANY = 8  # fewer starts show no distribution


cdef int settle_scales(Problem problem, Point point, Point spare) except -1:
    """At the first derived point: test the differences, infer the scales, and difference again to suit."""
    if not problem.difference(point, CONFIRMED):
        return False
    infer_scales(problem, point, spare)
    return problem.difference(point, REVISED) if problem.differenced else True


cdef int infer_scales(Problem problem, Point point, Point spare) except -1:
    """The objective is a witness if the point has its value. Without a `spare` point nothing is called."""
    cdef Variables variables = problem.variables
    cdef int i
    cdef bint doubtful = False
    for i in range(problem.n):
        doubtful |= not 1 / IMPLAUSIBLE <= fabs(variables.start[i]) <= ORDINARY * ORDINARY
    if variables.scale_given:
        return 0
    if doubtful:
        _find_far_origins(problem, point)
        _size_small_starts(problem, point, spare)
    _pool_alike_starts(variables)
    return 0


cdef void _pool_alike_starts(Variables variables) noexcept:
    """Starts that could be draws from one distribution get their mean size.

    About one such draw in k is k times smaller than the mean, which says nothing of its units.
    """
    cdef double* scale = variables.scale
    cdef double mean = 0
    cdef int i, n = variables.n, small = 0
    for i in range(n):
        mean += scale[i] / n
    for i in range(n):
        small += ORDINARY * scale[i] < mean
    if n < MANY or ORDINARY * (small - 1) > 2 * n:
        return
    for i in range(n):
        if mean / CLEAR / n < scale[i] < ORDINARY * mean and variables.start[i] != 0:
            scale[i] = min(mean, max(variables.upper[i] - variables.lower[i], scale[i]))
    variables.mixed_units = False


cdef int _find_far_origins(Problem problem, Point point) except -1:
    """Where most large starts are far beyond their witnesses, the others are taken to be so too."""
    cdef Variables variables = problem.variables
    cdef double* scale = variables.scale
    cdef Arena scratch = Arena.__new__(Arena)
    cdef double* witness = scratch.doubles(problem.n)
    cdef double* longest = scratch.doubles(problem.n)
    cdef int i, large = 0, far = 0
    _gather_witnesses(problem, point, NULL, witness, longest)
    for i in range(problem.n):
        witness[i] = sqrt(witness[i] * longest[i]) if longest[i] else INFINITY
        witness[i] = min(witness[i], (variables.upper[i] - variables.lower[i]) or INFINITY)
        if scale[i] > IMPLAUSIBLE and witness[i] < INFINITY:
            large, far = large + 1, far + (scale[i] > IMPLAUSIBLE * witness[i])
    for i in range(problem.n):
        if scale[i] > ORDINARY * ORDINARY:
            if 3 * far > 2 * large:
                scale[i] = 1
            elif scale[i] > IMPLAUSIBLE * witness[i]:
                scale[i] = max(1, witness[i] / ORDINARY)
    return 0


cdef int _size_small_starts(Problem problem, Point point, Point spare) except -1:
    """A zero start takes its scale from the witnesses. So does a tiny one that has no effect, up to one."""
    cdef Variables variables = problem.variables
    cdef double* scale = variables.scale
    cdef int i, n = problem.n
    cdef Arena scratch = Arena.__new__(Arena)
    cdef double* shortest = scratch.doubles(n)
    cdef double* longest = scratch.doubles(n)
    cdef double* known = scratch.doubles(n)
    cdef double size, width, value, smallest = INFINITY, largest = 0
    for i in range(n):
        known[i] = scale[i] if variables.start[i] != 0 else 0
    _gather_witnesses(problem, point, known, shortest, longest)
    stand_ins = [
        i for i in range(n)
        if 0 < known[i] < 1 / IMPLAUSIBLE
        and known[i] < max(RESIDUE, (longest[i] or 1) / IMPLAUSIBLE ** 2)
    ]
    if stand_ins and (spare is None or not _bends(problem, point, spare, stand_ins, 1)):
        for i in stand_ins:
            known[i], scale[i] = 0, variables.scale_at_zero(i)
        value, point.f = point.f, point.f * (fabs(point.f) > RESIDUE)  # it may be made of the stand-ins
        _gather_witnesses(problem, point, known, shortest, longest)
        point.f = value
    for i in range(n):
        size = known[i] or clamp(1, shortest[i], longest[i]) if longest[i] or known[i] else 0
        if size:
            smallest, largest = min(smallest, size), max(largest, size)
    variables.mixed_units = largest > ORDINARY * IMPLAUSIBLE * smallest
    for i in range(n):
        width = variables.upper[i] - variables.lower[i]
        if known[i] == 0 and width > 0 and longest[i]:
            size = clamp(1, shortest[i], longest[i])
            if variables.mixed_units:
                size = sqrt(shortest[i] * longest[i])
            if variables.mixed_units or not 1.0 / ORDINARY ** 2 < size < ORDINARY ** 2:
                scale[i] = min(size, width, 1 if variables.start[i] != 0 else INFINITY)
        elif known[i] == 0 and variables.mixed_units and 0 < width < INFINITY:
            scale[i] = width / ORDINARY
    # A slope may be slight only because the start is near a minimum in that variable.
    grown = [i for i in range(n) if known[i] == 0 and scale[i] > ORDINARY * ORDINARY]
    if grown and spare is not None and _bends(problem, point, spare, grown, 1 / IMPLAUSIBLE):
        for i in grown:
            scale[i] = 1
        variables.mixed_units = False
    return 0


cdef int _bends(Problem problem, Point point, Point spare, list chosen, double share) except -1:
    """Whether f visibly leaves its tangent when these variables move by a share of their scales."""
    cdef double move, predicted = point.f, variation = fabs(point.f)
    cdef int i
    problem.assign(spare, point)
    for i in chosen:
        move = share * problem.variables.scale[i]
        spare.x[i] += move if spare.x[i] < problem.variables.upper[i] else -move
    problem.variables.clip(spare.x)
    if not problem.probe(spare):
        return True
    for i in range(problem.n):
        predicted += point.g[i] * (spare.x[i] - point.x[i])
        variation = max(variation, fabs(point.g[i]) * problem.variables.scale[i])
    return fabs(spare.f - predicted) > variation / IMPLAUSIBLE + ORDINARY * point.f_error


cdef void _gather_witnesses(
    Problem problem, Point point, const double* known, double* shortest, double* longest
) noexcept:
    """The shortest and the longest length that the functions offer for each variable; 0 if none does.

    A row's value is its distance from its limit. Given the `known` scales, it is at least their terms.
    """
    cdef int i, j, n = problem.n, count
    cdef const double* slopes
    cdef double value, terms = 0, mean, least, length, moved = 0
    cdef Differences differences = problem.objective.differences
    for i in range(n):
        shortest[i], longest[i] = INFINITY, 0
        moved = max(moved, min(fabs(point.x[i] - problem.variables.start[i]) / problem.variables.scale[i], 1))
    for j in range(-1 if isfinite(point.f) else 0, problem.m):
        slopes = point.g if j < 0 else point.A + <Py_ssize_t> j * n
        if j < 0:
            value = fabs(point.f)
        else:
            value = max(_distance(point.c[j], problem.lower[j]), _distance(point.c[j], problem.upper[j]))
            value *= value > IMPLAUSIBLE * point.c_error[j]
        if known != NULL:
            terms = mean = count = 0
            for i in range(n):
                terms = max(terms, fabs(slopes[i]) * known[i])
                # A projection of the start leaves the rounding of its whole step.
                value *= value > ROUNDED_SLOPE * moved * fabs(slopes[i]) * problem.variables.scale[i]
            # f may hold any constant, so its value can only show that scales are small.
            if j < 0 and terms <= ROUNDED_SLOPE * value:
                for i in range(n):
                    if _is_resolved(differences, i, slopes[i]):
                        mean += log(fabs(slopes[i]) * max(problem.variables.scale[i], known[i] > 0))
                        count += 1
                terms = min(exp(mean / max(count, 1)), value or INFINITY)
            value = max(value, terms)
        least = terms if j < 0 and known != NULL else value
        for i in range(n if value > 0 else 0):
            if j < 0 and not _is_resolved(differences, i, slopes[i]):
                continue
            if fabs(slopes[i]) * max(problem.variables.scale[i], 1) > ROUNDED_SLOPE * least:
                length = clamp(1, least / fabs(slopes[i]), value / fabs(slopes[i]))
                shortest[i], longest[i] = min(shortest[i], length), max(longest[i], length)


cdef inline bint _is_resolved(Differences differences, int i, double slope) noexcept:
    """A forward quotient needs the wider margin, since it holds a curvature that is not yet known."""
    if differences is None:
        return slope != 0
    return fabs(slope) > (VISIBLE if differences.columns[i].curvature else CLEAR) * differences.error[i]


cdef inline double _distance(double value, double limit) noexcept:
    return fabs(value - limit) if isfinite(limit) else 0


cdef void even_scales(Variables variables, double* out) noexcept:
    """The scales, but alike where they differ too little to mean anything: the metric of a first step."""
    cdef double scale
    cdef int i
    for i in range(variables.n):
        out[i] = scale = variables.scale[i]
        if not (variables.scale_given or variables.mixed_units or scale == 1):
            if 1.0 / ORDINARY <= scale <= ORDINARY:
                out[i] = 1
            else:  # the pull towards one fades as the scale grows more telling
                out[i] /= clamp(scale, 1.0 / ORDINARY, ORDINARY) ** clamp(2 - 0.5 * fabs(log10(scale)), 0, 1)
