"""A'A for sparse matrices that share one pattern, and what its Cholesky factor would cost."""

cimport cython
cimport numpy as cnp

from scipy_imsl._kernels.dense cimport norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector, poll_signals
from scipy_imsl._kernels.minimum_degree cimport Forecast, minimum_degree
from scipy_imsl._kernels.sparse_lines cimport Lines

import numpy as np
from scipy import sparse

cnp.import_array()

cdef int COLUMNS_PER_POLL = 1024


cdef inline int* _ints(cnp.ndarray array) noexcept:
    return <int*> cnp.PyArray_DATA(array)


def column_norms(starts, entries):
    """The norms of the columns of a CSC matrix, without overflow."""
    starts = np.ascontiguousarray(starts, np.intc)
    cdef int j, n = len(starts) - 1
    cdef const int* start = _ints(starts)
    cdef const double* entry = checked_data(entries, start[n])
    norms = new_vector(n)
    for j in range(n):
        data(norms)[j] = norm(start[j + 1] - start[j], entry + start[j])
    return norms


@cython.final
cdef class SparseGram:
    """`pattern` is a canonical CSC matrix. Only the rows that `counted` marks take part.

    `upper` is the upper triangle in CSC form. Its pattern never changes, and holds the whole diagonal.
    """

    cdef readonly object upper
    cdef int n
    cdef cnp.ndarray starts, rows, row_starts, row_columns, row_entries, upper_starts, upper_rows

    def __init__(self, pattern, counted):
        self.n = pattern.shape[1]
        self.starts, self.rows = pattern.indptr.astype(np.intc), pattern.indices.astype(np.intc)
        places = np.arange(1, pattern.nnz + 1, dtype=np.intc) * counted[self.rows]
        by_rows = sparse.csc_array((places, self.rows, self.starts), pattern.shape).tocsr()
        by_rows.eliminate_zeros()
        self.row_starts, self.row_columns = by_rows.indptr.astype(np.intc), by_rows.indices.astype(np.intc)
        self.row_entries = (by_rows.data - 1).astype(np.intc)
        self.upper_starts = np.zeros(self.n + 1, np.intc)
        self.upper_rows = np.empty(self._find_pattern(NULL), np.intc)
        self._find_pattern(_ints(self.upper_rows))
        self.upper = sparse.csc_matrix(
            (np.zeros(len(self.upper_rows)), self.upper_rows, self.upper_starts), (self.n, self.n)
        )
        self.upper.sort_indices()
        self.upper_rows = self.upper.indices.astype(np.intc)

    cdef Py_ssize_t _find_pattern(self, int* found) except -1:
        """Count the entries of the upper triangle, and list their rows unless `found` is NULL."""
        cdef Arena arena = Arena.__new__(Arena)
        cdef int* seen = arena.ints(self.n)
        cdef const int* row_start = _ints(self.row_starts)
        cdef const int* column = _ints(self.row_columns)
        cdef int j, e, f, i, count = 0
        for j in range(self.n):
            for e in range(_ints(self.starts)[j], _ints(self.starts)[j + 1]):
                i = _ints(self.rows)[e]
                for f in range(row_start[i], row_start[i + 1]):
                    if column[f] >= j:
                        break
                    if seen[column[f]] != j:
                        seen[column[f]] = j
                        if found != NULL:
                            found[count] = column[f]
                        count += 1
            if found != NULL:
                found[count] = j
            count += 1
            _ints(self.upper_starts)[j + 1] = count
            if j % COLUMNS_PER_POLL == 0:
                poll_signals()
        return count

    def values(self, entries):
        """The entries of `upper` for the matrix with these entries."""
        cdef const double* a = checked_data(entries, len(self.rows))
        cdef Arena arena = Arena.__new__(Arena)
        cdef double* work = arena.doubles(self.n)
        cdef const int* row_start = _ints(self.row_starts)
        cdef const int* column = _ints(self.row_columns)
        cdef const int* place = _ints(self.row_entries)
        cdef int j, e, f, i
        products = new_vector(len(self.upper_rows))
        for j in range(self.n):
            for e in range(_ints(self.starts)[j], _ints(self.starts)[j + 1]):
                i = _ints(self.rows)[e]
                for f in range(row_start[i], row_start[i + 1]):
                    if column[f] > j:
                        break
                    work[column[f]] += a[e] * a[place[f]]
            for e in range(_ints(self.upper_starts)[j], _ints(self.upper_starts)[j + 1]):
                i = _ints(self.upper_rows)[e]
                data(products)[e], work[i] = work[i], 0
            if j % COLUMNS_PER_POLL == 0:
                poll_signals()
        return products

    def forecast(self, double cheap):
        """The entries of the factor and its multiplications. Up to `cheap` of these, an upper bound."""
        heights = np.arange(1.0, self.n + 1) - self.upper_rows[self.upper_starts[: self.n]]
        if heights @ heights <= 2 * cheap:  # the envelope of the order given
            return heights.sum(), heights @ heights / 2
        cdef Arena arena = Arena.__new__(Arena)
        cdef Lines graph = Lines(self.n, 2 * len(self.upper_rows))
        cdef const int* start = _ints(self.upper_starts)
        cdef const int* row = _ints(self.upper_rows)
        cdef Forecast forecast
        cdef int j, e
        later = np.bincount(self.upper_rows, minlength=self.n).astype(np.intc)
        for j in range(self.n):
            graph.open(j, start[j + 1] - start[j] + _ints(later)[j] - 2)
            for e in range(start[j], start[j + 1] - 1):
                graph.put(j, row[e], 0)
                graph.put(row[e], j, 0)
        minimum_degree(graph, arena.ints(self.n), arena.ints(self.n), &forecast)
        return forecast.entries, forecast.multiplications
