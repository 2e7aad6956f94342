"""The noise in a function's values, from a difference table (Hamming; Moré and Wild, 2011).

Along a short line the high differences of a smooth function vanish, and those of noise do not.
The line starts beside x, not at it, so that a kink at x is not mistaken for noise.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isfinite, sqrt

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport axpy, norm
from scipy_imsl._kernels.memory cimport Arena

cdef enum:
    POINTS = 7
    ORDER = 3  # the divided differences of this order are taken for noise
    ATTEMPTS = 5

cdef double FIRST_LENGTH = 1e-5  # of the line, relative to x: its cubic term is then below rounding
cdef double ROUNDING = 30 * DBL_EPSILON  # so little noise needs no confirmation
cdef double LOUD = 1e-6  # relative to the values
cdef double RISE = 25  # on a line ten times as long: a rounded x gives 10 near a minimum, a cubic term 1000
cdef double SAME_LEVEL = 8  # two estimates of one noise level rarely differ by more


cdef struct Sample:
    double noise  # norm over the outputs; infinite if a value was not finite
    double magnitude
    bint coarse  # most neighbouring values were equal: the line is shorter than the function resolves


cdef Sample _sample(
    Function function, Variables variables, const double* x, const double* v, double stretch
) except *:
    """Unequal spacing keeps the rounding errors of a nearly linear function from repeating."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef int i, k, j, m = function.m, repeats = 0
    cdef double* point = arena.doubles(variables.n)
    cdef double* table = arena.doubles(<Py_ssize_t> POINTS * m)
    cdef double* difference = arena.doubles(m)
    cdef double[POINTS] t
    cdef double weight, weights, total = 0
    for k in range(POINTS):
        t[k] = (k + 1 + 0.3 * scatter(k, 5)) / (POINTS + 1)
        for i in range(variables.n):
            point[i] = x[i] + stretch * t[k] * v[i]
        variables.clip(point)
        function.difference_calls += 1
        if not function.evaluate(point, table + <Py_ssize_t> k * m):
            return Sample(INFINITY, 0, False)
    cdef double magnitude = norm(m, table)
    for k in range(POINTS - 1, 0, -1):
        repeats += _equal(m, table + <Py_ssize_t> k * m, table + <Py_ssize_t> (k - 1) * m)
        axpy(m, -1, table, table + <Py_ssize_t> k * m)
    axpy(m, -1, table, table)
    for k in range(POINTS - ORDER):
        weights = 0
        for i in range(m):
            difference[i] = 0
        for i in range(k, k + ORDER + 1):
            weight = 1
            for j in range(k, k + ORDER + 1):
                if j != i:
                    weight /= t[i] - t[j]
            axpy(m, weight, table + <Py_ssize_t> i * m, difference)
            weights += weight * weight
        total += norm(m, difference) / sqrt(weights)
    # The mean modulus of normal noise is 0.8 of its standard deviation.
    return Sample(total / (0.8 * (POINTS - ORDER)), magnitude, 2 * repeats >= POINTS - 1)


cdef bint _equal(int m, const double* a, const double* b) noexcept:
    cdef int j
    for j in range(m):
        if a[j] != b[j]:
            return False
    return True


cdef double noise_along(Function function, Variables variables, const double* x, const double* v) except -1:
    """The standard deviation of the values near x (a norm, if there are several), or 0 if none shows.

    v is a step of FIRST_LENGTH or so. A level counts as noise once a longer line shows the same.
    """
    cdef double stretch = 1
    cdef Sample longer, sample = _sample(function, variables, x, v, stretch)
    cdef int attempt
    for _ in range(2):
        if sample.coarse:
            stretch *= 30
            sample = _sample(function, variables, x, v, stretch)
    if sample.noise <= ROUNDING * sample.magnitude:
        return sample.noise
    longer = _sample(function, variables, x, v, 10 * stretch)
    for attempt in range(ATTEMPTS):
        if isfinite(sample.noise) and longer.noise <= RISE * sample.noise:
            if SAME_LEVEL * longer.noise < sample.noise:  # a narrow feature, which the longer line clears
                return longer.noise
            return _confirmed(function, variables, x, v, stretch, sample, longer)
        stretch /= 30
        longer, sample = sample, _sample(function, variables, x, v, stretch)
        if sample.coarse:
            return longer.noise if isfinite(longer.noise) and attempt == 0 else 0
        if sample.noise <= ROUNDING * sample.magnitude:
            return sample.noise
    return 0


cdef double _confirmed(
    Function function, Variables variables, const double* x, const double* v, double stretch,
    Sample sample, Sample longer,
) except -1:
    """Loud noise must show on a far shorter line too, or it is the shape of a tiny variable."""
    cdef Sample shorter
    if sample.noise > LOUD * max(sample.magnitude, function.first_magnitude):
        shorter = _sample(function, variables, x, v, 1e-5 * stretch)
        if not shorter.coarse and shorter.noise < 1e-3 * sample.noise:
            return shorter.noise
    return 0.5 * (sample.noise + min(longer.noise, 2 * sample.noise))


cdef double measure_noise(Function function, Variables variables, const double* x) except -1:
    """`noise_along` a scattered direction inside the bounds."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* v = arena.doubles(variables.n)
    cdef int i
    variables.inward_direction(x, 1e3 * FIRST_LENGTH, 1, v)  # leaves room to stretch the line
    for i in range(variables.n):
        v[i] /= 1e3
    return noise_along(function, variables, x, v)
