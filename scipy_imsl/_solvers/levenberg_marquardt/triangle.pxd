cdef int absorb(int order, double* T, int rows, double* block) except -1 nogil
cdef int factor(int m, int n, const double* J, const double* weights, const double* values, double* T) except -1
cdef void solve_upper(int n, const double* T, int stride, double* x) noexcept nogil
cdef void solve_transposed(int n, const double* T, int stride, double* x) noexcept nogil
