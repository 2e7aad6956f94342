cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from scipy_imsl._kernels.memory cimport Arena


cdef struct Vector:
    # All the values, and a list of the places that may hold a nonzero. One more value follows: always 0.
    int size, count
    int* index
    double* value


@cython.final
cdef class Lines:
    cdef Arena arena
    cdef int count, used, capacity
    cdef int* start
    cdef int* end
    cdef int* limit
    cdef int* index
    cdef double* value

    cdef int reserve(self, Py_ssize_t extra) except -1 nogil
    cdef int open(self, int line, int room) except -1 nogil
    cdef int relocate(self, int line, int room) except -1 nogil
    cdef void empty(self) noexcept nogil
    cdef int transpose(self, Lines source, int spare) except -1 nogil

    cdef inline void put(self, int line, int index, double value) noexcept nogil:
        """Add an entry to a line that is known to have room."""
        cdef int e = self.end[line]
        self.index[e] = index
        self.value[e] = value
        self.end[line] = e + 1

    cdef inline int append(self, int line, int index, double value) except -1 nogil:
        if self.end[line] == self.limit[line]:
            self.relocate(line, 2 * self.length(line) + 4)
        self.put(line, index, value)
        return 0

    cdef inline int find(self, int line, int index) noexcept nogil:
        """Where an entry that is known to exist is stored."""
        cdef int e = self.start[line]
        while self.index[e] != index:
            e += 1
        return e

    cdef inline double remove(self, int line, int index) noexcept nogil:
        """Take out an entry that is known to exist, and return its value."""
        cdef int e = self.find(line, index), last = self.end[line] - 1
        cdef double value = self.value[e]
        self.index[e] = self.index[last]
        self.value[e] = self.value[last]
        self.end[line] = last
        return value

    cdef inline int length(self, int line) noexcept nogil:
        return self.end[line] - self.start[line]

    cdef inline double dot(self, int line, const double* x) noexcept nogil:
        cdef double total = 0
        cdef int e
        for e in range(self.start[line], self.end[line]):
            total += self.value[e] * x[self.index[e]]
        return total

    cdef inline double dot_with_terms(self, int line, const double* x, double* size) noexcept nogil:
        """`size` gets the sum of the moduli of the terms."""
        cdef double term, total = 0, moduli = 0
        cdef int e
        for e in range(self.start[line], self.end[line]):
            term = self.value[e] * x[self.index[e]]
            total += term
            moduli += fabs(term)
        size[0] = moduli
        return total


cdef int allocate_vector(Vector* v, Arena arena, int size) except -1


cdef inline void clear_vector(Vector* v) noexcept nogil:
    cdef int k
    if 8 * v.count > v.size:
        memset(v.value, 0, v.size * sizeof(double))
    else:
        for k in range(v.count):
            v.value[v.index[k]] = 0
    v.count = 0


cdef inline void add_entry(Vector* v, int i, double value) noexcept nogil:
    """A sum that cancels is left as a negligible nonzero, so that its place is not listed twice."""
    cdef double old = v.value[i]
    v.index[v.count] = i
    v.count += old == 0
    old += value
    v.value[i] = old if old != 0 else 1e-305


cdef inline void list_nonzeros(Vector* v) noexcept nogil:
    cdef int i, count = 0
    for i in range(v.size):
        v.index[count] = i
        count += v.value[i] != 0
    v.count = count
