"""Factor H or a shift of it, and tell definite from semidefinite from indefinite in any units."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from scipy_imsl._kernels.dense cimport clear, copy, largest
from scipy_imsl._kernels.memory cimport data, new_matrix, poll_signals, to_matrix
from scipy_imsl._kernels.triangles cimport cholesky, invert_lower

cdef double WORST_CONDITION = 1e11  # of H scaled to a unit diagonal; beyond it a factor may be mere rounding
cdef double NEGLIGIBLE = 1e-14  # curvature below this share of the objective's typical terms is rounding
cdef double LIFT_MARGIN = 1.01  # over the least eigenvalue, so that the lifted matrix is safely definite
cdef double DOWNWARD = 1e-7  # curvature on a face that counts as negative, as a share of the shifted one
cdef int BLOCK = 128  # rows handled between looks for Ctrl-C


cdef bint is_definite(Program program, const double* shift, double* L) except -1 nogil:
    """Whether H + diag(shift) has a Cholesky factor, which is left in L."""
    cdef Py_ssize_t i, n = program.n
    for i in range(n):
        if not program.diagonal(i) + shift[i] > 0:
            return False
    for i in range(n):
        copy(i, program.H + i * n, L + i * n)
        L[i * n + i] = program.diagonal(i) + shift[i]
        clear(n - i - 1, L + i * n + i + 1)
        if i % BLOCK == BLOCK - 1:
            poll_signals()
    return cholesky(n, L)


cdef bint factor(Program program, const double* shift, ActiveFactors factors) except -1 nogil:
    """Load H + diag(shift). After False the factors are unusable."""
    if not is_definite(program, shift, factors.Z):
        return False
    invert_lower(program.n, factors.Z)
    factors.load_in_place()
    factors.measure()
    return True


cdef bint is_well_conditioned(Program program, ActiveFactors factors) noexcept nogil:
    """The trace of the scaled inverse is a bound on the reciprocal of the least eigenvalue."""
    cdef double trace = 0
    cdef int i
    for i in range(program.n):
        trace += factors.size[i] * program.diagonal(i) * factors.size[i]
    return trace < WORST_CONDITION


cdef bint is_semidefinite(Program program, double share, double* shift, ActiveFactors factors) except -1:
    """Whether it is enough to raise the diagonal by this share. Overwrites `shift` and the factors."""
    cdef int i
    for i in range(program.n):
        shift[i] = share * fabs(program.diagonal(i))
        shift[i] += NEGLIGIBLE * program.objective_size / program.size[i] / program.size[i]
    with nogil:
        return is_definite(program, shift, factors.Z)


cdef int find_lift(Program program, double* shift, ActiveFactors factors) except -1 nogil:
    """Set the lift a little above the least that makes H definite. Clears `shift`, overwrites the factors."""
    cdef Py_ssize_t n = program.n
    cdef double enough = 2 * n * largest(n * n, program.H)
    cdef double too_small = DBL_EPSILON * DBL_EPSILON * enough
    clear(n, shift)
    while enough > LIFT_MARGIN * too_small > 0:
        program.lift = sqrt(too_small) * sqrt(enough)
        if is_definite(program, shift, factors.Z):
            enough = program.lift
        else:
            too_small = program.lift
    program.lift = LIFT_MARGIN * enough
    return 0


cdef bint curves_upward(Program program, ActiveFactors factors) except -1:
    """Whether H is semidefinite along the active constraints, as it is at every local minimum."""
    cdef Py_ssize_t first, n = program.n, free = n - factors.count
    basis, reduced = to_matrix(factors.Z + factors.count * n, free, n), new_matrix(free, free)
    for first in range(0, free, BLOCK):
        reduced[first : first + BLOCK] = basis[first : first + BLOCK] @ program.hessian @ basis.T
        poll_signals()
    reduced.flat[:: free + 1] += DOWNWARD
    return cholesky(free, data(reduced))
