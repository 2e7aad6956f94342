cimport cython
from libc.stdint cimport uint64_t

from scipy_imsl._kernels.basis_factors cimport Factors
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines, Vector
from scipy_imsl._solvers.lp.program cimport Program


cdef enum:
    # How an iteration can end, besides with a verdict.
    RETRY = 100  # it is to start again
    REBUILD = 101  # the same, from fresh factors


cdef struct Progress:
    # The counts when a method began, and how often rounding has since forced fresh factors.
    int iterations, repairs, setbacks


cdef struct Shortlist:
    # The candidates for a pivot. A score of zero leaves its item listed until the next choice.
    int count, cursor
    int* item
    char* listed
    double* score


@cython.final
cdef class Vertex:
    cdef Arena arena
    cdef readonly Program program
    cdef Factors factors
    cdef Lines rows
    cdef int m, n, total
    cdef bint factored, rows_listed
    cdef readonly int repairs
    cdef public double primal_tolerance, dual_tolerance, smallest_pivot
    cdef uint64_t seed

    # The problem to solve, and the one being solved: perturbed, shifted, or that of a first phase.
    cdef double* posed_cost
    cdef double* posed_lower
    cdef double* posed_upper
    cdef double* cost
    cdef double* lower
    cdef double* upper

    # By variable.
    cdef int* state
    cdef double* move  # the direction in which it can leave its limit; 0 if basic, fixed or free
    cdef double* x  # 0 if basic
    cdef double* reduced
    cdef double* proof  # after INFEASIBLE, costs whose duals prove it; after UNBOUNDED, the ray's x

    # By place in the basis.
    cdef int* basic
    cdef double* value
    cdef double* floor
    cdef double* ceiling
    cdef double* weight

    cdef Vector column, rho, extra
    cdef int row_count
    cdef int* row_index
    cdef double* row_value
    cdef double* dense
    cdef double* spread
    cdef double* by_variable

    cdef void place(self, int j, int state) noexcept nogil
    cdef void restore_limits(self) noexcept nogil
    cdef void adopt_states(self) noexcept nogil
    cdef int refactor(self) except -1 nogil
    cdef int use_sparse_factors(self) except -1
    cdef void list_nonbasic_rows(self) noexcept nogil
    cdef void compute_values(self) noexcept nogil
    cdef void compute_reduced_costs(self) noexcept nogil
    cdef void add_column(self, Vector* v, int j, double factor) noexcept nogil
    cdef void solve_column(self, int q) noexcept nogil
    cdef void solve_row(self, int p) noexcept nogil
    cdef void price(self, const Vector* y) noexcept nogil
    cdef int exchange(self, int p, int q, int state, double value) except -1 nogil
    cdef double random(self) noexcept nogil
    cdef double iteration_work(self) noexcept nogil


cdef int check_progress(const Progress* progress, Vertex vertex, int iterations) noexcept nogil
cdef int allocate_shortlist(Shortlist* s, Arena arena, int size) except -1
cdef int best_of(Shortlist* s, const double* weight, Vertex vertex) noexcept nogil


cdef inline void set_score(Shortlist* s, int item, double score) noexcept nogil:
    cdef bint joins = (score != 0) & (s.listed[item] == 0)
    s.score[item] = score
    s.item[s.count] = item
    s.count += joins
    s.listed[item] |= joins
