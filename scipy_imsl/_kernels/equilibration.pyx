"""Units, in powers of two, for the variables, rows and objective of a linear or quadratic program.

The logarithms of the entries are centred in the least-squares sense (Curtis and Reid, 1972), which
undoes any scaling of rows and columns. Unlike there, the objective and the limits take part with a small
weight, so that the blocks of a loosely coupled matrix cannot drift apart. Negligible entries mislead such
a fit, so the largest entry of each row and column is then brought to 1. Last, the units of the values and
of the objective are set from their quantiles.
"""

cimport cython
from libc.math cimport INFINITY, fabs, floor, ldexp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, dot, largest
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines

cdef double COST_WEIGHT = 0.05, ROW_LIMIT_WEIGHT = 0.05
cdef double BOUND_WEIGHT = 0.005  # bounds are often mere large numbers
cdef double SETTLED = 0.1  # in binary digits
cdef double LARGEST_EXPONENT = 330  # three factors must not overflow
# A unit is a low quantile, since a tolerance that is too fine does less harm than one too coarse.
cdef double VALUE_QUANTILE = 0.25, COST_QUANTILE = 0.5
cdef double PULL = 1024  # variables that are coupled may go so much farther than each would alone

cdef enum:
    MOST_STEPS = 300
    EXPONENTS = 4096


cdef inline double rough_log(double value) noexcept nogil:
    """log2 |value| within 0.05, read off the bits; exact for a power of two."""
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits * 2.220446049250313e-16 - 1023


cdef inline double power_of_two(double exponent, double most=LARGEST_EXPONENT) noexcept nogil:
    return ldexp(1, <int> floor(clamp(exponent, -most, most) + 0.5))


cdef inline double limit_size(double lower, double upper) noexcept nogil:
    """The smaller modulus among the limits that are finite and not zero; 0 if there is none."""
    cdef double size = min(fabs(lower) if lower != 0 else INFINITY, fabs(upper) if upper != 0 else INFINITY)
    return size if size < INFINITY else 0


@cython.final
cdef class Balance:
    """The least-squares problem. Its unknowns are the logarithms of the units of each variable, each
    row, the objective and the limits. Without curvature its normal matrix is the Laplacian of a graph."""

    cdef Arena arena
    cdef Lines rows
    cdef const double* curvature
    cdef int n, total, size
    cdef double* exponent
    cdef double* residual
    cdef double* degree
    cdef double* cost_weight
    cdef double* limit_weight

    cdef int pose(self, Lines rows, const Magnitudes* given) except -1:
        cdef Arena arena = Arena()
        cdef int i, j, e, n = given.n, total = n + rows.count, objective = total, limits = total + 1
        cdef double size
        self.arena, self.rows, self.curvature = arena, rows, given.curvature
        self.n, self.total, self.size = n, total, total + 2
        self.exponent, self.residual = arena.doubles(self.size), arena.doubles(self.size)
        self.degree = arena.filled(self.size, 1e-30)
        self.cost_weight, self.limit_weight = arena.doubles(total), arena.doubles(total)
        for i in range(rows.count):
            for e in range(rows.start[i], rows.end[i]):
                self.connect(n + i, rows.index[e], rows.value[e], 1)
        for j in range(total):
            if j < n and given.cost[j] != 0:
                self.cost_weight[j] = COST_WEIGHT
                self.connect(objective, j, given.cost[j], COST_WEIGHT)
            if j < n and given.curvature != NULL and given.curvature[j] != 0:
                self.connect_curvature(j)
            size = limit_size(given.lower[j], given.upper[j])
            if size != 0:
                self.limit_weight[j] = BOUND_WEIGHT if j < n else ROW_LIMIT_WEIGHT
                self.connect(j, limits, size, self.limit_weight[j])
        return 0

    cdef inline void connect(self, int row, int column, double entry, double weight) noexcept nogil:
        """Ask that the row's unit be the entry times the column's."""
        cdef double pull = weight * rough_log(entry)
        self.residual[row] += pull
        self.residual[column] -= pull
        self.degree[row] += weight
        self.degree[column] += weight

    cdef inline void connect_curvature(self, int j) noexcept nogil:
        """Ask that the curvature times the variable's unit squared be the objective's times the limits'."""
        cdef double pull = COST_WEIGHT * rough_log(self.curvature[j])
        cdef int whole
        self.residual[j] -= 2 * pull
        self.degree[j] += 4 * COST_WEIGHT
        for whole in range(self.total, self.size):
            self.residual[whole] += pull
            self.degree[whole] += COST_WEIGHT

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        """out = the normal matrix times v."""
        cdef int i, j, e, n = self.n, total = self.total
        cdef const int* index = self.rows.index
        cdef double own, others, to_cost = 0, to_limits = 0
        for j in range(total):
            others = self.cost_weight[j] * v[total] + self.limit_weight[j] * v[total + 1]
            out[j] = self.degree[j] * v[j] - others
            to_cost += self.cost_weight[j] * v[j]
            to_limits += self.limit_weight[j] * v[j]
        for j in range(n if self.curvature != NULL else 0):
            if self.curvature[j] != 0:
                out[j] -= 2 * COST_WEIGHT * (v[total] + v[total + 1])
                to_cost += COST_WEIGHT * (2 * v[j] - v[total + 1])
                to_limits += COST_WEIGHT * (2 * v[j] - v[total])
        out[total] = self.degree[total] * v[total] - to_cost
        out[total + 1] = self.degree[total + 1] * v[total + 1] - to_limits
        for i in range(total - n):
            own, others = v[n + i], 0
            for e in range(self.rows.start[i], self.rows.end[i]):
                others += v[index[e]]
                out[index[e]] -= own
            out[n + i] -= others

    cdef int solve(self) except -1:
        """Conjugate gradients, with the diagonal as preconditioner."""
        cdef int j, _step, calm = 0, size = self.size
        cdef double* direction = self.arena.doubles(size)
        cdef double* image = self.arena.doubles(size)
        cdef double length, energy, previous = INFINITY
        for _step in range(MOST_STEPS):
            for j in range(size):
                image[j] = self.residual[j] / self.degree[j]
            energy = dot(size, image, self.residual)
            if energy < 1e-12:
                break
            length = energy / previous
            for j in range(size):
                direction[j] = image[j] + length * direction[j]
            self.apply(direction, image)
            length, previous = energy / dot(size, direction, image), energy
            axpy(size, length, direction, self.exponent)
            axpy(size, -length, image, self.residual)
            calm = calm + 1 if length * largest(size, direction) < SETTLED else 0
            if calm == 2:
                break
            poll_signals()
        return 0


cdef void level_largest_entries(Lines rows, int n, double* unit, double* column_top) noexcept nogil:
    """Bring the largest entry of each row, and then of each column, close to 1."""
    cdef int i, j, e
    cdef double top, factor
    clear(n, column_top)
    for i in range(rows.count):
        top = 0
        for e in range(rows.start[i], rows.end[i]):
            top = max(top, fabs(rows.value[e]) * unit[rows.index[e]])
        if top > 0:
            unit[n + i] = power_of_two(rough_log(top))
        factor = 1 / unit[n + i]
        for e in range(rows.start[i], rows.end[i]):
            column_top[rows.index[e]] = max(column_top[rows.index[e]], fabs(rows.value[e]) * factor)
    for j in range(n):
        if column_top[j] > 0:
            unit[j] = power_of_two(-rough_log(column_top[j]))


cdef double quantile(int count, const double* values, double share, double largest_exponent) noexcept nogil:
    """The power of two that this share of the nonzero moduli lie below; 0 if all are zero."""
    cdef int[EXPONENTS] tally
    cdef int k, exponent, nonzeros = 0, least = EXPONENTS, below = 0
    memset(tally, 0, sizeof(tally))
    for k in range(count):
        if values[k] != 0:
            exponent = <int> (rough_log(values[k]) + EXPONENTS // 2 + 0.5)
            tally[exponent] += 1
            least = min(least, exponent)
            nonzeros += 1
    for exponent in range(least, EXPONENTS):
        below += tally[exponent]
        if below > share * nonzeros:
            return power_of_two(exponent - EXPONENTS // 2, largest_exponent)
    return 0


cdef double choose_value_unit(
    int m, const Magnitudes* given, const double* unit, double least_share, double* work
) noexcept nogil:
    """The factor that all the units still lack."""
    cdef int j, n = given.n
    cdef double typical, demanded = 0
    for j in range(n + m):
        work[j] = limit_size(given.lower[j], given.upper[j]) / unit[j]
        demanded = max(demanded, given.lower[j] / unit[j], -given.upper[j] / unit[j])
    typical = quantile(n + m, work, VALUE_QUANTILE, LARGEST_EXPONENT) or 1
    typical = min(typical, quantile(m, work + n, VALUE_QUANTILE, LARGEST_EXPONENT) or INFINITY)
    if least_share * demanded > typical:
        return power_of_two(rough_log(least_share * demanded))
    if demanded > 0 or given.curvature == NULL:
        return typical
    # No limit keeps the point from the origin, so it goes about as far as the objective pulls it.
    for j in range(n):
        work[j] = given.cost[j] / given.curvature[j] / unit[j] if given.curvature[j] != 0 else 0
    return min(typical, PULL * quantile(n, work, COST_QUANTILE, LARGEST_EXPONENT) or INFINITY)


cdef double equilibrate(
    Lines rows, const Magnitudes* given, bint balance, double least_share, double* unit
) except -1:
    """Fill in the units of the n variables and then of the rows. Returns the unit of the objective.

    Without `balance` the least-squares fit is left out, so that the work starts from the user's units.
    The values' unit is at least `least_share` of the largest value that any limit demands.
    """
    cdef int j, n = given.n, total = n + rows.count
    cdef Arena arena = Arena()
    cdef double* work = arena.doubles(total)
    cdef double value_unit
    cdef Balance fit
    if balance:
        fit = Balance.__new__(Balance)
        fit.pose(rows, given)
        fit.solve()
        for j in range(total):
            work[j] = fit.exponent[j] - fit.exponent[total + 1]
    for j in range(total):
        unit[j] = power_of_two(work[j])
    level_largest_entries(rows, n, unit, work)
    value_unit = choose_value_unit(rows.count, given, unit, least_share, work)
    for j in range(total):
        unit[j] *= value_unit
    for j in range(n):
        work[j] = fabs(given.cost[j]) * unit[j]
        if given.curvature != NULL:
            work[j] = max(work[j], fabs(given.curvature[j]) * unit[j] * unit[j])
    return quantile(n, work, COST_QUANTILE, 2 * LARGEST_EXPONENT) or 1
