"""Sparse vectors, and sparse matrices whose lines (rows or columns) can grow and shrink."""

cimport cython
from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Lines:
    """Line k holds the entries start[k] <= e < end[k], and may grow in place up to limit[k].

    A line that outgrows its room moves to the end of the store. `index` and `value` may move
    whenever room is made.
    """

    def __cinit__(self, int count, Py_ssize_t entries=0):
        self.arena = Arena()
        self.count = count
        self.start = self.arena.ints(count)
        self.end = self.arena.ints(count)
        self.limit = self.arena.ints(count)
        self.reserve(entries + 1)

    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef int reserve(self, Py_ssize_t extra) except -1 nogil:
        cdef Py_ssize_t capacity = self.used + extra
        cdef void* index = NULL
        cdef void* value = NULL
        if capacity <= self.capacity:
            return 0
        capacity += self.capacity
        if capacity < INT_MAX:
            index = realloc(self.index, capacity * sizeof(int))
        if index != NULL:
            self.index = <int*> index
            value = realloc(self.value, capacity * sizeof(double))
        if value == NULL:
            with gil:
                raise MemoryError(f"cannot hold a sparse matrix of {capacity} entries")
        self.value, self.capacity = <double*> value, <int> capacity
        return 0

    cdef int open(self, int line, int room) except -1 nogil:
        """Start a line afresh."""
        if room > self.capacity - self.used:
            self.reserve(room)
        self.start[line] = self.end[line] = self.used
        self.used += room
        self.limit[line] = self.used
        return 0

    cdef int relocate(self, int line, int room) except -1 nogil:
        cdef int old = self.start[line], length = self.length(line)
        self.open(line, room)
        memcpy(self.index + self.start[line], self.index + old, length * sizeof(int))
        memcpy(self.value + self.start[line], self.value + old, length * sizeof(double))
        self.end[line] += length
        return 0

    cdef void empty(self) noexcept nogil:
        self.used = 0
        memset(self.start, 0, self.count * sizeof(int))
        memset(self.end, 0, self.count * sizeof(int))
        memset(self.limit, 0, self.count * sizeof(int))

    cdef int transpose(self, Lines source, int spare) except -1 nogil:
        """Become the transpose of `source`, with room for `spare` more entries in each line."""
        cdef int k, e, used = 0
        cdef int* end = self.end
        cdef const int* index = source.index
        memset(end, 0, self.count * sizeof(int))
        for k in range(source.count):
            for e in range(source.start[k], source.end[k]):
                end[index[e]] += 1
        for k in range(self.count):
            self.start[k] = used
            used += end[k] + spare
            end[k], self.limit[k] = self.start[k], used
        self.used = 0
        self.reserve(used)
        self.used = used
        for k in range(source.count):
            for e in range(source.start[k], source.end[k]):
                self.put(index[e], k, source.value[e])
        return 0


cdef int allocate_vector(Vector* v, Arena arena, int size) except -1:
    v.size, v.count = size, 0
    v.index = arena.ints(size + 1)
    v.value = arena.doubles(size + 1)
    return 0
