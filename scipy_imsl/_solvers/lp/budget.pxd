cimport cython


cpdef enum Verdict:
    RUNNING = 0
    OPTIMAL
    INFEASIBLE
    UNBOUNDED
    OUT_OF_ITERATIONS
    OUT_OF_TIME
    STOPPED
    NO_PIVOT
    CYCLING


@cython.final
cdef class Budget:
    cdef readonly int iterations
    cdef public int limit
    cdef public object observer
    cdef double deadline, work, interval, next_report

    cdef int permit(self, double work) except -1 nogil
    cdef int poll(self) except -1 nogil
    cdef int count(self, int phase) except -1 nogil
