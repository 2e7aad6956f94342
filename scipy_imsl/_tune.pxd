cdef double[40] T
