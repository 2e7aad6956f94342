cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals


cdef class Arena:
    cdef void** blocks
    cdef int count, capacity

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL
    cdef double* doubles(self, Py_ssize_t count) except NULL
    cdef int* ints(self, Py_ssize_t count) except NULL
    cdef double* filled(self, Py_ssize_t count, double value) except NULL
    cdef double* copy_of(self, object array, Py_ssize_t count) except NULL


cdef cnp.ndarray new_vector(Py_ssize_t n)
cdef cnp.ndarray new_matrix(Py_ssize_t rows, Py_ssize_t columns)
cdef cnp.ndarray to_vector(const double* values, Py_ssize_t n)
cdef cnp.ndarray to_matrix(const double* values, Py_ssize_t rows, Py_ssize_t columns)
cdef bint is_plain(object array) noexcept
cdef double* checked_data(object array, Py_ssize_t count) except NULL


cdef inline double* data(cnp.ndarray array) noexcept:
    return <double*> cnp.PyArray_DATA(array)


cdef inline int poll_signals() except -1 nogil:
    """Let Ctrl-C through. A loop that does not call Python calls this every few milliseconds."""
    with gil:
        return PyErr_CheckSignals()
