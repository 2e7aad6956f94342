cdef bint cholesky(int n, double* L) except -1 nogil
cdef int invert_lower(int n, double* L) except -1 nogil
