"""The linear system of a Newton step, and its solution to a requested accuracy.

    [ H + diag(w_x)        A'        ] [  dx ]
    [       A        -diag(1 / w_r)  ] [ -dy ]

A weight is infinite for a variable or row that is held at a limit, and zero for one that has none.
The matrix is factored with a small regularisation, which makes it quasidefinite whatever the ranks of A and
H. The factors then precondition the conjugate residual method (Eisenstat, Elman and Schultz, 1983) on the
matrix as it is. Unlike plain refinement, that also recovers the few directions in which the regularisation
is not small.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport axpy, dot, largest
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector
from scipy_imsl._kernels.sparse_ldl cimport SparseLDL
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.budget cimport RUNNING, Budget
from scipy_imsl._solvers.lp.program cimport Program

# Regularisations, in the units of the equilibration. A pivot that is nothing else swamps the entries that it
# is eliminated into, so it needs the most.
cdef double BOUNDED = 1e-12, CURVED = 1e-13, FREE = 1e-9  # variables: with a bound, else in H, else neither
cdef double LATE_ROW = 1e-14, EARLY_ROW = 1e-9  # rows: eliminated after all their variables, or not
cdef double FACE_ROW = 1e-12  # the least on an active set, whose rows often depend on each other

cdef double HELD = 1e60  # stands for an infinite entry
cdef double NEGLIGIBLE_CURVATURE = 1e-14  # as a share of the largest entry of the diagonal
cdef double LEAST_GAIN = 0.1  # the share of the squared residual that a step of the refinement must remove

# Where the normal equations are costly, the order that minimum degree finds by itself is tried as well,
# unless the variables are so many more than the rows that it would take them first too.
cdef double WORTH_REORDERING = 100  # multiplications for each entry of the matrix
cdef double STABILITY_WORTH = 2  # the factor by which it must be cheaper

cdef enum:
    # Variables with no more entries, and none beside the diagonal of H, are eliminated first. That forms the
    # normal equations, whose factorisation is stable. A longer column would fill them.
    LONGEST_FIRST = 40
    MOST_STEPS = 12


cdef int is_out_of_time(void* budget) except -1 nogil:
    return (<Budget> budget).poll() != RUNNING


@cython.final
cdef class NewtonSystem:
    """Orders the matrix. Nothing as large as the factor is allocated before `prepare`."""

    def __cinit__(self, Program program, Budget budget):
        cdef Arena arena = Arena()
        cdef int j, n = program.n, size = program.total
        cdef int* first = arena.ints(size)
        cdef SparseLDL other
        self.arena, self.program, self.budget, self.n, self.size = arena, program, budget, n, size
        self.curvature = arena.copy_of(program.curvatures(), n)
        self.connect()
        for j in range(n):
            if 0 < self.graph.length(j) <= LONGEST_FIRST:
                first[j] = self.graph.index[self.graph.start[j]] >= n  # H's entries come before A's
        self.factors = SparseLDL.__new__(SparseLDL)
        self.factors.choose_order(self.graph, n, first)
        if 2 * program.m >= n and self.multiplications > WORTH_REORDERING * self.graph.used:
            other = SparseLDL.__new__(SparseLDL)
            other.choose_order(self.graph, n, arena.ints(size))
            if STABILITY_WORTH * other.forecast.multiplications < self.multiplications:
                self.factors = other
        self.factors.watch, self.factors.context = is_out_of_time, <void*> budget

    @property
    def entries(self):
        """Of the factor."""
        return self.factors.forecast.entries

    @property
    def multiplications(self):
        """In one factorisation."""
        return self.factors.forecast.multiplications

    cdef int connect(self) except -1:
        """Fixed variables and rows without limits take no part."""
        cdef Program program = self.program
        cdef Lines H = program.hessian, columns = program.columns, rows = program.rows
        cdef Lines graph = Lines(self.size, 2 * <Py_ssize_t> program.entries + (0 if H is None else H.used))
        cdef int j, e, n = self.n
        cdef int* counts = self.arena.ints(self.size)
        for j in range(n):
            counts[j] = program.lower[j] < program.upper[j]
        for j in range(n, self.size):
            counts[j] = program.lower[j] > -INFINITY or program.upper[j] < INFINITY
        for j in range(self.size):
            graph.open(j, 0)
            if counts[j] and j < n:
                for e in range(H.start[j] if H is not None else 0, H.end[j] if H is not None else 0):
                    if counts[H.index[e]] and H.index[e] != j:
                        graph.put(j, H.index[e], H.value[e])
                for e in range(columns.start[j], columns.end[j]):
                    if counts[n + columns.index[e]]:
                        graph.put(j, n + columns.index[e], columns.value[e])
            elif counts[j]:
                for e in range(rows.start[j - n], rows.end[j - n]):
                    if counts[rows.index[e]]:
                        graph.put(j, rows.index[e], rows.value[e])
            graph.used = graph.limit[j] = graph.end[j]
        self.graph = graph
        return 0

    def prepare(self):
        cdef Arena arena = self.arena
        cdef int j, e, size = self.size
        self.factors.prepare()
        cdef const int* rank = self.factors.pattern.rank
        self.diagonal, self.shifted = arena.doubles(size), arena.doubles(size)
        self.floor, self.residual, self.caution = arena.doubles(size), arena.doubles(size), 1
        self.directions = arena.doubles(<Py_ssize_t> MOST_STEPS * size)
        self.images = arena.doubles(<Py_ssize_t> MOST_STEPS * size)
        for j in range(self.n, size):
            self.floor[j] = LATE_ROW if self.graph.length(j) else EARLY_ROW
            for e in range(self.graph.start[j], self.graph.end[j]):
                if rank[self.graph.index[e]] > rank[j]:
                    self.floor[j] = EARLY_ROW

    cdef bint factor(self, const double* weights, double row_floor) except -1 nogil:
        """False if the time ran out."""
        cdef int j
        cdef double floor
        for j in range(self.n):
            self.diagonal[j] = self.curvature[j] + min(weights[j], HELD)
            floor = BOUNDED if weights[j] else CURVED if self.curvature[j] else FREE
            self.shifted[j] = self.diagonal[j] + self.caution * floor
        for j in range(self.n, self.size):
            self.diagonal[j] = -1 / max(weights[j], 1 / HELD)
            self.shifted[j] = self.diagonal[j] - self.caution * max(self.floor[j], row_floor)
        return self.factors.factor(self.shifted)

    cdef void multiply(self, const double* v, double* out) noexcept nogil:
        cdef int j
        for j in range(self.size):
            out[j] = self.diagonal[j] * v[j] + self.graph.dot(j, v)

    cdef double solve(
        self, const double* b, double* x, const double* importance, int most_steps
    ) noexcept nogil:
        """Refine until no residual exceeds the reciprocal of its importance. Returns the largest product."""
        cdef int j, k, step, size = self.size, idle = 0
        cdef double error, length, squares, before
        cdef double* residual = self.residual  # this and the images are weighted
        cdef double* direction
        cdef double* image
        self.factors.solve(b, x)
        if most_steps == 0:
            return 0
        self.multiply(x, residual)
        for j in range(size):
            residual[j] = (b[j] - residual[j]) * importance[j]
        error, before = largest(size, residual), dot(size, residual, residual)
        for step in range(min(most_steps, <int> MOST_STEPS)):
            if not error > 1 or idle == 2:
                break
            direction = self.directions + <Py_ssize_t> step * size
            image = self.images + <Py_ssize_t> step * size
            for j in range(size):
                image[j] = residual[j] / importance[j]
            self.factors.solve(image, direction)
            self.multiply(direction, image)
            for j in range(size):
                image[j] *= importance[j]
            for k in range(step):
                length = dot(size, image, self.images + <Py_ssize_t> k * size)
                axpy(size, -length, self.images + <Py_ssize_t> k * size, image)
                axpy(size, -length, self.directions + <Py_ssize_t> k * size, direction)
            squares = dot(size, image, image)
            if not 0 < squares < INFINITY:
                break
            length = squares ** -0.5
            for j in range(size):
                image[j] *= length
                direction[j] *= length
            length = dot(size, image, residual)
            if length * length < LEAST_GAIN * before:
                idle += 1  # a long step for a small gain would do harm
                continue
            axpy(size, length, direction, x)
            axpy(size, -length, image, residual)
            error, before = largest(size, residual), dot(size, residual, residual)
        return error

    def factor_face(self, weights):
        """For weights that are all zero or infinite."""
        return self.factor(checked_data(weights, self.size), FACE_ROW)

    def refined_solution(self, b, importance):
        x = new_vector(self.size)
        self.solve(checked_data(b, self.size), data(x), checked_data(importance, self.size), MOST_STEPS)
        return x


def is_dominant(Program program, double share):
    """Whether H, with its diagonal raised by this share, is diagonally dominant and so semidefinite."""
    cdef Lines H = program.hessian
    cdef int j, e
    cdef double surplus
    for j in range(program.n):
        surplus = 0
        for e in range(H.start[j], H.end[j]):
            surplus += (1 + share) * H.value[e] if H.index[e] == j else -fabs(H.value[e])
        if surplus < 0:
            return False
    return True


def curvature_system(Program program, Budget budget):
    """The system of H alone."""
    cdef Program unconstrained = Program(program.n, Lines(0))
    unconstrained.hessian, unconstrained.upper_limits[:] = program.hessian, INFINITY
    return NewtonSystem(unconstrained, budget)


def has_cholesky_factor(NewtonSystem system, double share):
    """Whether H does, with its diagonal raised by this share. True if the time ran out."""
    cdef int j
    cdef double least = NEGLIGIBLE_CURVATURE * largest(system.n, system.curvature) + 1 / HELD
    for j in range(system.n):
        system.shifted[j] = (1 + share) * system.curvature[j] + (least if share > 0 else -1 / HELD)
    with nogil:
        system.factors.factor(system.shifted)
    return system.factors.repairs == 0
