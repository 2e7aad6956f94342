from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.normals cimport Normals


cpdef enum Side:
    AT_LOWER = -1
    INACTIVE = 0
    AT_UPPER = 1


cdef class ActiveFactors:
    # To read. Constraint j < m is row j; constraint m + i is the bound of variable i.
    cdef readonly int n, m, max_rows
    cdef readonly int count  # of active constraints
    cdef int* active  # their indices, by position
    cdef int* side  # a Side for each of the m + n constraints, by index
    cdef double* Z  # column k of Z is the n numbers at Z + k n; Z1 is the first `count` columns
    cdef double* R  # R[i n + k] = (column i of Z)'(normal at position k), for i <= k < count
    cdef Normals normals

    # Private
    cdef Arena arena
    cdef double* root  # G = root' root, row-major
    cdef double* size  # of each row of Z
    cdef double* peak_size  # since the active set was last empty
    cdef double* weight  # of each normal: its length in units of `size`
    cdef double* w  # Z'a of the normal in hand
    cdef double* r  # R^-1 w1: the active normals' share in it
    cdef double* z  # Z2 w2
    cdef double* work
    cdef double* spare
    cdef int* pivots
    cdef double free_length  # |w2|
    cdef double cancelling  # the weights that cancel in w2
    cdef bint has_root, measured

    cdef void set_rows(self, int m, const double* A) noexcept nogil
    cdef void set_normals(self, const Normals* normals) noexcept nogil
    cdef int load_cholesky(self, const double* U) except -1 nogil
    cdef void load_diagonal(self, const double* d) noexcept nogil
    cdef void load_in_place(self) noexcept nogil
    cdef void release_all(self) noexcept nogil
    cdef bint activate(self, int index, int side) noexcept nogil
    cdef void release(self, int position) noexcept nogil
    cdef void project(self, const double* v, double* out) noexcept nogil
    cdef void reach(self, const double* residuals, double* out) noexcept nogil
    cdef void resolve(self, const double* v, double* coefficients) noexcept nogil
    cdef void hessian_times(self, const double* v, double* out) noexcept nogil
    cdef void bfgs_update(self, const double* step, const double* change) noexcept nogil
    cdef void scale_hessian(self, double factor) noexcept nogil

    # Private
    cdef void measure(self) noexcept nogil
    cdef void express(self, int index) noexcept nogil
    cdef void split(self) noexcept nogil
    cdef void free_direction(self) noexcept nogil
    cdef void append(self, int index, int side) noexcept nogil
    cdef void remove(self, int position, double* carried) noexcept nogil
    cdef void solve_r(self, double* v, bint transposed) noexcept nogil
    cdef void reflect(self, int first, double* v, double length) noexcept nogil
    cdef void gather(self, int first, double* v, int band) noexcept nogil
    cdef void eliminate(self, int row, int column, double* carried) noexcept nogil
    cdef void coordinates(self, const double* step, double* out) noexcept nogil
    cdef void rebuild_root(self) noexcept nogil
