"""Scaling by powers of two, to a program that hardly depends on the user's units.

The logarithms of the entries are centred in the least-squares sense (Curtis and Reid, 1972), which
undoes any scaling of rows and columns. Unlike there, costs and limits take part with a small weight,
so that the blocks of a loosely coupled matrix cannot drift apart. Rows and columns are then
equilibrated, and the units of the values and costs are set from their quantiles.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, ldexp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, dot, largest
from scipy_imsl._kernels.memory cimport Arena, data, new_vector, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program

cdef double COST_WEIGHT = 0.05, ROW_LIMIT_WEIGHT = 0.05
cdef double BOUND_WEIGHT = 0.005  # bounds are often mere large numbers
cdef double FAR = 1e8  # a variable put at such a limit would drown the others in its rounding
cdef double SETTLED = 0.1  # in binary digits
cdef double LARGEST_EXPONENT = 330  # three factors must not overflow
# A unit is a low quantile, since a tolerance that is too fine does less harm than one too coarse.
cdef double VALUE_QUANTILE = 0.25, COST_QUANTILE = 0.5

cdef enum:
    MOST_STEPS = 300
    EXPONENTS = 4096


cdef inline double rough_log(double value) noexcept nogil:
    """log2 |value| within 0.05, read off the bits; exact for a power of two."""
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits * 2.220446049250313e-16 - 1023


cdef inline double power_of_two(double exponent) noexcept nogil:
    return ldexp(1, <int> floor(clamp(exponent, -LARGEST_EXPONENT, LARGEST_EXPONENT) + 0.5))


cdef inline double limit_size(double lower, double upper) noexcept nogil:
    """The smaller modulus among the limits that are finite and not zero; 0 if there is none."""
    cdef double size = min(fabs(lower) if lower != 0 else INFINITY, fabs(upper) if upper != 0 else INFINITY)
    return size if size < INFINITY else 0


@cython.final
cdef class Balance:
    """The least-squares problem. Its unknowns are the logarithms of the units of each variable, each
    row, the objective and the limits; its normal matrix is the Laplacian of a graph on these."""

    cdef Arena arena
    cdef Program program
    cdef int size
    cdef double* exponent
    cdef double* residual
    cdef double* degree
    cdef double* cost_weight
    cdef double* limit_weight

    def __cinit__(self, Program program):
        cdef Arena arena = Arena()
        cdef int i, j, e, n = program.n, objective = program.total, limits = program.total + 1
        cdef Lines rows = program.rows
        cdef double size
        self.arena, self.program, self.size = arena, program, program.total + 2
        self.exponent, self.residual = arena.doubles(self.size), arena.doubles(self.size)
        self.degree = arena.filled(self.size, 1e-30)
        self.cost_weight, self.limit_weight = arena.doubles(program.total), arena.doubles(program.total)
        for i in range(program.m):
            for e in range(rows.start[i], rows.end[i]):
                self.connect(n + i, rows.index[e], rows.value[e], 1)
        for j in range(program.total):
            if program.cost[j] != 0:
                self.cost_weight[j] = COST_WEIGHT
                self.connect(objective, j, program.cost[j], COST_WEIGHT)
            size = limit_size(program.lower[j], program.upper[j])
            if size != 0:
                self.limit_weight[j] = BOUND_WEIGHT if j < n else ROW_LIMIT_WEIGHT
                self.connect(j, limits, size, self.limit_weight[j])

    cdef inline void connect(self, int row, int column, double entry, double weight) noexcept nogil:
        """Ask that the row's unit be the entry times the column's."""
        cdef double pull = weight * rough_log(entry)
        self.residual[row] += pull
        self.residual[column] -= pull
        self.degree[row] += weight
        self.degree[column] += weight

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        cdef int i, j, e, n = self.program.n, total = self.program.total
        cdef const int* index = self.program.rows.index
        cdef double own, others, to_cost = 0, to_limits = 0
        for j in range(total):
            others = self.cost_weight[j] * v[total] + self.limit_weight[j] * v[total + 1]
            out[j] = self.degree[j] * v[j] - others
            to_cost += self.cost_weight[j] * v[j]
            to_limits += self.limit_weight[j] * v[j]
        out[total] = self.degree[total] * v[total] - to_cost
        out[total + 1] = self.degree[total + 1] * v[total + 1] - to_limits
        for i in range(self.program.m):
            own, others = v[n + i], 0
            for e in range(self.program.rows.start[i], self.program.rows.end[i]):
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


cdef void equilibrate(Program program, double* unit) noexcept nogil:
    """Bring the largest entry of each row, and then of each column, close to 1."""
    cdef int i, j, e, n = program.n
    cdef double top
    for i in range(program.m):
        top = 0
        for e in range(program.rows.start[i], program.rows.end[i]):
            top = max(top, fabs(program.rows.value[e]) * unit[program.rows.index[e]])
        if top > 0:
            unit[n + i] = power_of_two(rough_log(top))
    for j in range(n):
        top = 0
        for e in range(program.columns.start[j], program.columns.end[j]):
            top = max(top, fabs(program.columns.value[e]) / unit[n + program.columns.index[e]])
        if top > 0:
            unit[j] = power_of_two(-rough_log(top))


cdef double quantile(int count, const double* values, double share) noexcept nogil:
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
            return power_of_two(exponent - EXPONENTS // 2)
    return 0


def scale(Program program, bint balance=True):
    """The scaled program, and the factors that take its points and its dual vectors back.

    Limits that are very far off are left out, for the caller to restore if they turn out to matter.
    Without `balance` the matrix is only equilibrated, starting from the user's units.
    """
    cdef int j, n = program.n, total = program.total
    cdef cnp.ndarray units = new_vector(total), dual_units = new_vector(total)
    cdef double* unit = data(units)
    cdef double* work = data(dual_units)
    cdef double value_unit, cost_unit
    cdef Balance problem
    clear(total, work)
    if balance:
        problem = Balance(program)
        problem.solve()
        for j in range(total):
            work[j] = problem.exponent[j] - problem.exponent[total + 1]
    for j in range(total):
        unit[j] = power_of_two(work[j])
    equilibrate(program, unit)
    for j in range(total):
        work[j] = limit_size(program.lower[j], program.upper[j]) / unit[j]
    value_unit = min(
        quantile(program.m, work + n, VALUE_QUANTILE) or INFINITY, quantile(total, work, VALUE_QUANTILE) or 1
    )
    for j in range(total):
        unit[j] *= value_unit
        work[j] = program.cost[j] * unit[j]
    cost_unit = quantile(n, work, COST_QUANTILE) or 1
    for j in range(total):
        work[j] = cost_unit / unit[j]
    return in_units(program, unit, work), units, dual_units


cdef Program in_units(Program program, const double* unit, const double* dual_unit):
    cdef int i, j, e, n = program.n
    cdef Lines given = program.rows, rows = Lines(program.m, program.entries)
    cdef double factor
    for i in range(program.m):
        rows.open(i, given.length(i))
        factor = 1 / unit[n + i]
        for e in range(given.start[i], given.end[i]):
            rows.put(i, given.index[e], given.value[e] * (unit[given.index[e]] * factor))
    cdef Program scaled = Program(n, rows)
    for j in range(program.total):
        scaled.cost[j] = program.cost[j] / dual_unit[j]
        scaled.lower[j], scaled.upper[j] = program.lower[j] / unit[j], program.upper[j] / unit[j]
        if scaled.lower[j] < -FAR and scaled.upper[j] > 0.5 * scaled.lower[j]:
            scaled.lower[j] = -INFINITY
        if scaled.upper[j] > FAR and scaled.lower[j] < 0.5 * scaled.upper[j]:
            scaled.upper[j] = INFINITY
    return scaled
