cdef double[60] T
