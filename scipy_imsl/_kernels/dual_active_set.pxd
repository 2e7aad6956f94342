# The factors, the active set and their updates are inherited: see active_factors.pxd.

from scipy_imsl._kernels.active_factors cimport ActiveFactors


cpdef enum QPStatus:
    QP_SOLVED = 0
    QP_INFEASIBLE = 1
    QP_NO_PROGRESS = 2
    QP_PAUSED = 3  # by the `observer`


ctypedef int (*Observer)(void* context) except -1 nogil  # returns whether to stop


cdef class DualActiveSet(ActiveFactors):
    # To set
    cdef const double* limit_errors  # NULL, or by how much each of the m + n constraints may be missed
    cdef const double* origin  # NULL, or the point from which x is a step: its rounding errors are excused
    cdef Observer observer  # NULL, or called with `context` at each iterate that violates a constraint
    cdef void* context

    # To read
    cdef readonly long long changes  # additions and removals, over all solves
    cdef readonly int conflict_count  # after QP_INFEASIBLE
    cdef int* conflict  # the indices of constraints that cannot hold together

    # Private
    cdef const double* g
    cdef const double* lower
    cdef const double* upper
    cdef double* x
    cdef double* u  # the multipliers, by position
    cdef double* values  # of all constraints, at the last scan
    cdef double* magnitude  # |x| + |origin|
    cdef int* excused  # the `epoch` in which a constraint was found to hold as well as it can
    cdef int* spanned  # equalities known to depend on the active equalities
    cdef int epoch
    cdef double noise  # in x, as a share of its length in units of `size`
    cdef double length, origin_length, extent  # of x and `origin` in those units, and their sum
    cdef int limited  # constraints from this index on have no finite limit
    cdef bint excusable
    cdef long long effort

    cdef int solve(
        self, const double* g, const double* lower, const double* upper, double* x, double* multipliers
    ) except -1 nogil

    # Private
    cdef int iterate(self) except -1 nogil
    cdef bint limits_cross(self) noexcept nogil
    cdef int adopt_limits(self) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef void refine(self) noexcept nogil
    cdef int most_violated(self, bint partial) noexcept nogil
    cdef void measure_x(self) noexcept nogil
    cdef bint is_violated(self, int index, double violation) noexcept nogil
    cdef int enforce(self, int index) except -1 nogil
    cdef double contradiction(self, int index, double shortfall) noexcept nogil
    cdef void record_conflict(self, int index) noexcept nogil
    cdef void drop(self, int position, double* carried) noexcept nogil
    cdef int count_change(self) except -1 nogil
    cdef int count_effort(self) except -1 nogil
    cdef double active_limit(self, int position) noexcept nogil
