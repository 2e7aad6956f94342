"""A small quadratic program straight from the user's arrays.

Reading the arguments in Python would take longer than the solve. Anything unusual or wrong is left to that
reader all the same, which has the error messages.
"""

cimport numpy as cnp

from scipy_imsl._kernels.dense cimport all_finite, clear
from scipy_imsl._kernels.memory cimport checked_data, data, is_plain, new_matrix, new_vector, poll_signals
from scipy_imsl._solvers.quadratic.program cimport Program

cnp.import_array()

cdef object NO_ROWS = new_vector(0)
cdef int SMALL_MATRIX = 20_000  # entries, which cost less to scan as an array than to convert by SciPy
cdef int LARGE_MATRIX = 1_000_000  # entries, beside which the reader's time is nothing
cdef int LONG_ROW = 1000  # a loop over longer rows looks for Ctrl-C after each


def plain_program(H, g, rows, bounds, int too_many):
    """The program, if it has fewer than `too_many` variables and its arrays are valid as they are; else None.

    `rows` is None or (A, lower, upper), and `bounds` None or (lower, upper).
    """
    if not (is_plain(g) and cnp.PyArray_NDIM(g) == 1):
        return None
    cdef Py_ssize_t m = 0, n = cnp.PyArray_SIZE(g)
    if not (0 < n < too_many and all_finite(n, data(g))):
        return None
    H, A = as_array(H, n, n), NO_ROWS if rows is None else as_array(rows[0], n, SMALL_MATRIX // n)
    if not (is_matrix(H, n) and len(H) == n and is_symmetric(H) and (rows is None or is_matrix(A, n))):
        return None
    m = len(A)
    cdef Program program = Program.__new__(Program)
    program.allocate(H, g, A, m)
    if read_pair(rows, 0, m, program) and read_pair(bounds, m, n, program):
        return program
    return None


cdef bint read_pair(tuple given, Py_ssize_t first, Py_ssize_t count, Program program) except -1:
    """The lower and upper limits with which the tuple ends, if there is one."""
    return given is None or (
        read_limits(given[len(given) - 2], count, program.lower + first)
        and read_limits(given[len(given) - 1], count, program.upper + first)
    )


cdef object as_array(given, Py_ssize_t n, Py_ssize_t most_rows):
    """A valid compressed matrix of n columns as an array, if it is small or nearly full; else as it is."""
    layout = None if cnp.PyArray_Check(given) else getattr(given, "format", None)
    if type(layout) is not str or layout not in ("csr", "csc") or len(given.shape) != 2:
        return given
    entries, starts, indices, (m, columns) = given.data, given.indptr, given.indices, given.shape
    cdef Py_ssize_t line, e, count = len(entries), lines = m if layout == "csr" else n
    cdef Py_ssize_t across = n if layout == "csr" else m
    cdef Py_ssize_t line_step = n if layout == "csr" else 1, step = 1 if layout == "csr" else n
    if columns != n or (m > most_rows and 4 * count < m * n) or m * n >= LARGE_MATRIX:
        return given
    starts = cnp.PyArray_FROMANY(starts, cnp.NPY_INT64, 1, 1, cnp.NPY_ARRAY_CARRAY_RO)
    indices = cnp.PyArray_FROMANY(indices, cnp.NPY_INT64, 1, 1, cnp.NPY_ARRAY_CARRAY_RO)
    if not (is_plain(entries) and len(starts) == lines + 1 and len(indices) == count):
        return given
    cdef const cnp.int64_t* start = <cnp.int64_t*> cnp.PyArray_DATA(starts)
    cdef const cnp.int64_t* index = <cnp.int64_t*> cnp.PyArray_DATA(indices)
    cdef cnp.ndarray array = new_matrix(m, n)
    clear(cnp.PyArray_SIZE(array), data(array))
    for line in range(lines):
        for e in range(start[line], start[line + 1]):
            if not (0 <= e < count and 0 <= index[e] < across):
                return given
            data(array)[line * line_step + index[e] * step] += data(entries)[e]
    return array


cdef bint is_matrix(A, Py_ssize_t columns) noexcept:
    if not (is_plain(A) and cnp.PyArray_NDIM(A) == 2 and cnp.PyArray_DIM(A, 1) == columns):
        return False
    return cnp.PyArray_SIZE(A) < LARGE_MATRIX and all_finite(cnp.PyArray_SIZE(A), data(A))


cdef bint read_limits(given, Py_ssize_t count, double* limits) except -1:
    """From a vector of that many real numbers or of one, none of them NaN."""
    if not (cnp.PyArray_CheckExact(given) and cnp.PyArray_NDIM(given) == 1):
        return False
    cdef Py_ssize_t k, size = cnp.PyArray_SIZE(given)
    if (size != count and size != 1) or not (cnp.PyArray_ISFLOAT(given) or cnp.PyArray_ISINTEGER(given)):
        return False
    cdef cnp.ndarray vector = given
    if cnp.PyArray_TYPE(vector) != cnp.NPY_DOUBLE or not cnp.PyArray_ISBEHAVED_RO(vector):
        vector = cnp.PyArray_Cast(vector, cnp.NPY_DOUBLE)
    for k in range(count):
        limits[k] = (<double*> cnp.PyArray_GETPTR1(vector, k if size > 1 else 0))[0]
        if limits[k] != limits[k]:
            return False
    return True


def is_symmetric(H):
    """Whether a row-major square matrix equals its transpose exactly."""
    cdef Py_ssize_t i, k, n = len(H)
    cdef const double* entries = checked_data(H, n * n)
    for i in range(n):
        for k in range(i):
            if entries[i * n + k] != entries[k * n + i]:
                return False
        if i >= LONG_ROW:
            poll_signals()
    return True
