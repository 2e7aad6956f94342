cdef int factor(
    int m, int n, const double* J, const double* weights, const double* values, double* T
) except -1
cdef int damp(int n, double* T, double diagonal, double* block) except -1
cdef void solve_upper(int n, const double* T, int stride, double* x) noexcept nogil
cdef void solve_transposed(int n, const double* T, int stride, double* x) noexcept nogil
