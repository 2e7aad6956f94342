"""Typical sizes of the variables and the objective, from the data of a quadratic program.

The logarithms of the sizes make the terms of each row as equal as they can be, by least squares
(Curtis and Reid, On the automatic scaling of matrices for Gaussian elimination, 1972). That solution
follows any change of units exactly, but negligible coefficients mislead it, so sweeps that look only at
the largest terms come after (Ruiz, A scaling algorithm to equilibrate both rows and columns norms in
matrices, 2001). The limits then fix the common factor.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.normals cimport Normals

cdef double NO_LIMIT = 1e20  # people write such numbers for infinity, so they say nothing about size
cdef double LIMIT_WEIGHT = 0.1  # a limit may be far from where the solution lies
cdef double CONVERGED = 1e-4  # root mean square correction of the logarithms
cdef double LARGEST_LOG = 300  # keeps squares of sizes finite
cdef int MAX_ITERATIONS = 300, SWEEPS = 8


cdef struct Row:
    int length
    const double* entries
    const int* columns  # NULL if the row is dense


cdef inline Row row_of(const Normals* A, int j) noexcept nogil:
    if A.starts == NULL:
        return Row(A.n, A.entries + <Py_ssize_t> j * A.n, NULL)
    return Row(A.starts[j + 1] - A.starts[j], A.entries + A.starts[j], A.columns + A.starts[j])


cdef inline int column_of(const Row* row, int k) noexcept nogil:
    return k if row.columns == NULL else row.columns[k]


cdef inline bint is_telling(double limit) noexcept nogil:
    return 0 < fabs(limit) < NO_LIMIT


@cython.final
cdef class Fit:
    """The unknowns are the log sizes of the m rows, the n variables and the objective, in that order."""

    cdef Program program
    cdef Arena arena
    cdef int count
    cdef double* logs
    cdef double* diagonal  # of the normal equations
    cdef double* residual
    cdef double* direction
    cdef double* product

    def __init__(self, Program program):
        self.program, self.arena, self.count = program, Arena.__new__(Arena), program.m + program.n + 1
        self.logs, self.diagonal = self.arena.doubles(self.count), self.arena.doubles(self.count)
        self.residual, self.direction = self.arena.doubles(self.count), self.arena.doubles(self.count)
        self.product = self.arena.doubles(self.count)

    cdef inline void link(
        self, int variable, int power, int whole, double entry, const double* v
    ) noexcept nogil:
        """One equation: |entry| variable^power = whole. See `visit`."""
        cdef double misfit
        if entry == 0:
            return
        if v == NULL:
            misfit = -log(fabs(entry))
            self.diagonal[variable] += power * power
            self.diagonal[whole] += 1
        else:
            misfit = power * v[variable] - v[whole]
        self.product[variable] += power * misfit
        self.product[whole] -= misfit

    cdef inline void anchor(self, int whole, double limit, const double* v) noexcept nogil:
        """One equation: whole = |limit|."""
        if is_telling(limit):
            self.product[whole] += LIMIT_WEIGHT * (log(fabs(limit)) if v == NULL else v[whole])
            if v == NULL:
                self.diagonal[whole] += LIMIT_WEIGHT

    cdef void visit(self, const double* v) noexcept nogil:
        """product = the normal matrix times v; or for NULL the right-hand side, and `diagonal` too."""
        cdef int i, j, k, m = self.program.m, n = self.program.n
        cdef Row row
        clear(self.count, self.product)
        for j in range(m):
            row = row_of(&self.program.normals, j)
            for k in range(row.length):
                self.link(m + column_of(&row, k), 1, j, row.entries[k], v)
        for i in range(n):
            self.link(m + i, 1, m + n, self.program.g[i], v)
            self.link(m + i, 2, m + n, self.program.diagonal(i), v)
        for j in range(m + n):
            self.anchor(j, self.program.lower[j], v)
            self.anchor(j, self.program.upper[j], v)

    cdef int least_squares(self) except -1 nogil:
        """Conjugate gradients on the normal equations, preconditioned by their diagonal."""
        cdef int _iteration, k, count = self.count
        cdef double length, squares, previous = INFINITY
        self.visit(NULL)
        copy(count, self.product, self.residual)
        for _iteration in range(MAX_ITERATIONS):
            for k in range(count):
                self.product[k] = self.residual[k] / self.diagonal[k] if self.diagonal[k] else 0
            if dot(count, self.product, self.product) <= CONVERGED * CONVERGED:
                break
            poll_signals()
            squares = dot(count, self.product, self.residual)
            for k in range(count):
                self.direction[k] = self.product[k] + squares / previous * self.direction[k]
            self.visit(self.direction)
            length, previous = squares / dot(count, self.direction, self.product), squares
            axpy(count, length, self.direction, self.logs)
            axpy(count, -length, self.product, self.residual)
        return 0

    cdef int equilibrate(self, double* size) except -1 nogil:
        """Bring the largest term of every row and column towards the size of its row."""
        cdef int _sweep, i, j, k, m = self.program.m
        cdef double term, top
        cdef double* peak = self.product
        cdef Row row
        for _sweep in range(SWEEPS):
            clear(self.count, peak)
            for j in range(m):
                row = row_of(&self.program.normals, j)
                top = 0
                for k in range(row.length):
                    i = m + column_of(&row, k)
                    term = fabs(row.entries[k]) * size[i] / size[j]
                    top, peak[i] = max(top, term), max(peak[i], term)
                peak[j] = top
            for k in range(self.count):
                if peak[k] > 0:
                    size[k] *= sqrt(peak[k]) if k < m else 1 / sqrt(peak[k])
            poll_signals()
        return 0


cdef double size_of_limits(Program program, const double* size) noexcept nogil:
    """The geometric mean of the limits in units of `size`."""
    cdef int j, k, count = 0
    cdef double limit, total = 0
    for j in range(program.m + program.n):
        for k in range(2):
            limit = program.upper[j] if k else program.lower[j]
            if is_telling(limit):
                total += log(fabs(limit) / size[j])
                count += 1
    return exp(total / count) if count else 1


cdef double size_of_objective(Program program) noexcept nogil:
    """The geometric mean of what the variables contribute."""
    cdef int i, count = 0
    cdef double term, total = 0
    for i in range(program.n):
        term = program.size[i] * max(fabs(program.g[i]), fabs(program.diagonal(i)) * program.size[i])
        if term > 0:
            total += log(term)
            count += 1
    return exp(total / count) if count else 1


cdef int balance(Program program) except -1:
    """Set the program's `size`, if that is still to do, and `objective_size`."""
    cdef Fit fit
    cdef int k
    cdef double factor
    if not program.has_size:
        fit = Fit(program)
        with nogil:
            fit.least_squares()
            for k in range(fit.count):
                fit.logs[k] = exp(clamp(fit.logs[k], -LARGEST_LOG, LARGEST_LOG))
            fit.equilibrate(fit.logs)
            factor = size_of_limits(program, fit.logs)
            for k in range(program.n):
                program.size[k] = factor * fit.logs[program.m + k]
        program.has_size = True
    program.objective_size = size_of_objective(program)
    return 0
