"""The linear program: minimise c'x subject to Ax - r = 0 and limits on x and r.

The n variables x and the m row values r are numbered together, so each vector here has n + m entries.
A dual vector holds c - A'y for the variables and then y, which is the same thing for the rows.
For the interior-point method the objective may also have a term x'Hx / 2, and c is then c + Hx.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

import numpy as np

from scipy_imsl._kernels.memory cimport checked_data, data, new_vector
from scipy_imsl._kernels.sparse_lines cimport Lines

cnp.import_array()

cdef double NO_LIMIT = 1e30  # IMSL's way to write infinity, with either sign


@cython.final
cdef class Program:
    """Takes over `rows`, and their transpose if that is given. Costs and limits start at zero."""

    def __cinit__(self, int n, Lines rows, Lines columns=None):
        cdef cnp.npy_intp total = n + rows.count
        self.n, self.m, self.total, self.rows = n, rows.count, total, rows
        if columns is None:
            columns = Lines(n)
            columns.transpose(rows, 0)
        self.columns, self.entries = columns, columns.used
        self.costs = cnp.PyArray_ZEROS(1, &total, cnp.NPY_DOUBLE, 0)
        self.lower_limits = cnp.PyArray_ZEROS(1, &total, cnp.NPY_DOUBLE, 0)
        self.upper_limits = cnp.PyArray_ZEROS(1, &total, cnp.NPY_DOUBLE, 0)
        self.cost, self.lower, self.upper = data(self.costs), data(self.lower_limits), data(self.upper_limits)

    def copy(self, bint objective=True):
        """One with costs and limits of its own; the matrices are shared. Without `objective` that is zero."""
        cdef Program other = Program(self.n, self.rows, self.columns)
        other.lower_limits[:], other.upper_limits[:] = self.lower_limits, self.upper_limits
        if objective:
            other.costs[:], other.hessian = self.costs, self.hessian
        return other

    def moved_to(self, point):
        """A copy whose rows' limits have moved just enough for this point (x, A x). Equations stay so."""
        other = self.copy()
        lower, upper, values = other.lower_limits[self.n :], other.upper_limits[self.n :], point[self.n :]
        is_equation = lower == upper
        lower[:] = np.where(is_equation, values, np.minimum(lower, values))
        upper[:] = np.where(is_equation, values, np.maximum(upper, values))
        return other

    def recession_cone(self):
        """The linear program of the directions that no limit stops, and in which H has no curvature."""
        cdef Lines rows = Lines(self.m + (self.n if self.hessian is not None else 0), self.entries)
        cdef Lines source
        cdef int i, j, e
        for i in range(rows.count):
            source, j = (self.rows, i) if i < self.m else (self.hessian, i - self.m)
            rows.open(i, source.length(j))
            for e in range(source.start[j], source.end[j]):
                rows.put(i, source.index[e], source.value[e])
        cdef Program cone = Program(self.n, rows)
        for j in range(self.total):
            cone.cost[j] = self.cost[j]
            cone.lower[j] = -INFINITY if self.lower[j] == -INFINITY else 0
            cone.upper[j] = INFINITY if self.upper[j] == INFINITY else 0
        return cone

    def first_crossed(self):
        """The first variable or row that no finite value can satisfy, or -1."""
        cdef int j
        for j in range(self.total):
            if self.lower[j] > self.upper[j] or self.lower[j] == INFINITY or self.upper[j] == -INFINITY:
                return j
        return -1

    def complete(self, point):
        """From x or (x, r): a new point with x inside its bounds and r = Ax; and the largest violation."""
        cdef const double* given = checked_data(point, self.n if len(point) == self.n else self.total)
        completed = new_vector(self.total)
        cdef double* x = data(completed)
        cdef double violation = 0
        cdef int j
        for j in range(self.n):
            x[j] = min(max(given[j], self.lower[j]), self.upper[j]) + 0.0
        for j in range(self.n, self.total):
            x[j] = self.rows.dot(j - self.n, x)
            violation = max(violation, self.lower[j] - x[j], x[j] - self.upper[j])
        return completed, violation

    def row_values(self, point):
        """A x."""
        return products(self.rows, checked_data(point, self.total), False)

    def row_sizes(self, point):
        """|A| |x|."""
        return products(self.rows, checked_data(point, self.total), True)

    def combine_rows(self, duals, bint moduli=False):
        """A'y, or |A|'|y|."""
        return products(self.columns, checked_data(duals, self.total) + self.n, moduli)

    def curve(self, point, bint moduli=False):
        """H x, or |H| |x|."""
        if self.hessian is None:
            return np.zeros(self.n)
        return products(self.hessian, checked_data(point, self.total), moduli)

    def curvatures(self):
        """The diagonal of H."""
        cdef int j, e
        diagonal = np.zeros(self.n)
        for j in range(self.n if self.hessian is not None else 0):
            for e in range(self.hessian.start[j], self.hessian.end[j]):
                if self.hessian.index[e] == j:
                    data(diagonal)[j] = self.hessian.value[e]
        return diagonal


cdef cnp.ndarray products(Lines lines, const double* x, bint moduli):
    cdef cnp.ndarray sums = new_vector(lines.count)
    cdef int i
    cdef double total, size
    for i in range(lines.count):
        total = lines.dot_with_terms(i, x, &size)
        data(sums)[i] = size if moduli else total
    return sums


def assemble(cost, lower, upper, list blocks, hessian=None, double no_limit=NO_LIMIT):
    """The program of these blocks (matrix, lower, upper). A matrix is a plain array or in CSR form.

    A finite limit of modulus `no_limit` or more, of either sign, is left out.
    """
    cdef int n = len(cost), m = 0, first = 0, j
    cdef Py_ssize_t entries = 0
    for matrix, row_lower, _ in blocks:
        m += len(row_lower)
        entries += len(row_lower) if type(matrix) is np.ndarray else len(matrix.data)
    cdef Lines rows = Lines(m, entries)
    for matrix, row_lower, _ in blocks:
        add_matrix(rows, first, len(row_lower), n, matrix)
        first += len(row_lower)
    cdef Program program = Program(n, rows)
    cdef const double* c = checked_data(cost, n)
    for j in range(n):
        program.cost[j] = c[j]
    if hessian is not None:
        program.hessian = Lines(n, n if type(hessian) is np.ndarray else len(hessian.data))
        add_matrix(program.hessian, 0, n, n, hessian)
    first = set_limits(program, 0, lower, upper, no_limit)
    for _, row_lower, row_upper in blocks:
        first = set_limits(program, first, row_lower, row_upper, no_limit)
    return program


cdef int set_limits(Program program, int first, lower, upper, double no_limit) except -1:
    cdef int k, count = len(lower)
    cdef const double* low = checked_data(lower, count)
    cdef const double* high = checked_data(upper, count)
    for k in range(count):
        program.lower[first + k] = -INFINITY if no_limit <= fabs(low[k]) < INFINITY else low[k]
        program.upper[first + k] = INFINITY if no_limit <= fabs(high[k]) < INFINITY else high[k]
    return first + count


cdef int add_matrix(Lines rows, int first, int count, int n, matrix) except -1:
    if type(matrix) is np.ndarray:
        return add_dense(rows, first, count, n, checked_data(matrix, count * <Py_ssize_t> n))
    return add_compressed(rows, first, count, n, matrix)


cdef int add_dense(Lines rows, int first, int count, int n, const double* matrix) except -1:
    cdef int i, j
    for i in range(first, first + count):
        rows.open(i, n)
        for j in range(n):
            if matrix[j] != 0:
                rows.put(i, j, matrix[j])
        rows.used = rows.limit[i] = rows.end[i]
        matrix += n
    return 0


cdef int add_compressed(Lines rows, int first, int count, int n, matrix) except -1:
    """Repeated entries are summed and zeros dropped. Columns are put in order, as in a dense row."""
    cdef cnp.ndarray starts = np.ascontiguousarray(matrix.indptr, dtype=np.intc)
    cdef cnp.ndarray indices = np.ascontiguousarray(matrix.indices, dtype=np.intc)
    values = np.ascontiguousarray(matrix.data, dtype=np.float64)
    cdef const int* start = checked_states(starts, count + 1)
    cdef const int* index = checked_states(indices, len(values))
    cdef const double* value = checked_data(values, len(values))
    cdef int i, e, size = len(values)
    cdef bint ordered = True
    for i in range(count):
        if not 0 <= start[i] <= start[i + 1] <= size:
            raise ValueError(f"a sparse matrix has a corrupt index pointer at row {i}")
        for e in range(start[i], start[i + 1]):
            if not 0 <= index[e] < n:
                raise ValueError(f"a sparse matrix has column index {index[e]}, outside its shape")
            ordered &= e == start[i] or index[e] > index[e - 1]
    if not ordered:
        matrix = type(matrix)((values, indices, starts), shape=(count, n), copy=True)
        matrix.sum_duplicates()
        return add_compressed(rows, first, count, n, matrix)
    for i in range(count):
        rows.open(first + i, start[i + 1] - start[i])
        for e in range(start[i], start[i + 1]):
            if value[e] != 0:
                rows.put(first + i, index[e], value[e])
    return 0


cdef int* checked_states(object array, Py_ssize_t count) except NULL:
    """The numbers of a contiguous array of C ints. The caller keeps the array alive."""
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(<cnp.ndarray> array), cnp.NPY_INT)
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray> array)
        and cnp.PyArray_SIZE(<cnp.ndarray> array) == count
    ):
        raise TypeError(f"expected a contiguous array of {count} C ints, got {array!r}")
    return <int*> cnp.PyArray_DATA(<cnp.ndarray> array)


cdef cnp.ndarray new_states(Py_ssize_t count):
    """Every variable basic."""
    cdef cnp.npy_intp size = count
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INT, 0)
