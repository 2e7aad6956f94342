cdef bint cholesky(int n, double* L) except -1 nogil
cdef int invert_lower(int n, double* L) except -1 nogil
cdef int gram(int n, int rows, double* A, int stride, bint by_columns, double* G) except -1 nogil
