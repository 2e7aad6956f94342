"""Work space, and the passage between NumPy arrays and pointers.

Small solves are over in microseconds, so the compiled code works on pointers: acquiring a
memoryview would cost more than most of its loops.
"""

cimport cython
cimport numpy as cnp
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

cnp.import_array()


@cython.final
cdef class Arena:
    """Zeroed blocks that live as long as this object.

    Each is an allocation of its own, so that the checked build sees an overrun.
    """

    def __dealloc__(self):
        cdef int k
        for k in range(self.count):
            free(self.blocks[k])
        free(self.blocks)

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL:
        cdef void* block
        if self.count == self.capacity:
            block = realloc(self.blocks, (2 * self.capacity + 32) * sizeof(void*))
            if block == NULL:
                raise MemoryError
            self.blocks, self.capacity = <void**> block, 2 * self.capacity + 32
        block = calloc(max(count, 1), item_size)
        if block == NULL:
            raise MemoryError(f"cannot allocate {count} items of {item_size} bytes")
        self.blocks[self.count] = block
        self.count += 1
        return block

    cdef double* doubles(self, Py_ssize_t count) except NULL:
        return <double*> self.take(count, sizeof(double))

    cdef int* ints(self, Py_ssize_t count) except NULL:
        return <int*> self.take(count, sizeof(int))

    cdef double* filled(self, Py_ssize_t count, double value) except NULL:
        cdef double* block = self.doubles(count)
        cdef Py_ssize_t i
        for i in range(count):
            block[i] = value
        return block

    cdef double* copy_of(self, object array, Py_ssize_t count) except NULL:
        cdef double* block = self.doubles(count)
        memcpy(block, checked_data(array, count), count * sizeof(double))
        return block


cdef cnp.ndarray new_vector(Py_ssize_t n):
    """An uninitialised float64 vector."""
    cdef cnp.npy_intp size = n
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray new_matrix(Py_ssize_t rows, Py_ssize_t columns):
    """An uninitialised row-major float64 matrix."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, 0)


cdef cnp.ndarray to_vector(const double* values, Py_ssize_t n):
    cdef cnp.ndarray array = new_vector(n)
    memcpy(data(array), values, n * sizeof(double))
    return array


cdef cnp.ndarray to_matrix(const double* values, Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.ndarray array = new_matrix(rows, columns)
    memcpy(data(array), values, rows * columns * sizeof(double))
    return array


cdef bint is_plain(object array) noexcept:
    """Whether this is an aligned, native, row-major float64 ndarray."""
    return (
        cnp.PyArray_CheckExact(array)
        and cnp.PyArray_TYPE(<cnp.ndarray> array) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray> array)
    )


cdef double* checked_data(object array, Py_ssize_t count) except NULL:
    """The numbers of a plain array of `count` entries. The caller keeps the array alive."""
    if not is_plain(array) or cnp.PyArray_SIZE(<cnp.ndarray> array) != count:
        raise TypeError(f"expected a contiguous float64 array of {count} entries, got {array!r}")
    return data(<cnp.ndarray> array)
