from scipy_imsl._kernels.sparse_lines cimport Lines


cdef struct Forecast:  # of a factorisation
    double entries, multiplications


cdef int minimum_degree(Lines graph, const int* first, int* order, Forecast* forecast) except -1
