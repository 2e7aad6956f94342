"""Factor H or a shift of it, and tell definite from semidefinite from indefinite in any units."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from scipy.linalg.cython_lapack cimport dpotrf

from scipy_imsl._kernels.dense cimport SHORT, clear, copy, dot, largest
from scipy_imsl._kernels.memory cimport to_matrix

from scipy.linalg import eigvalsh

cdef double WORST_CONDITION = 1e11  # of H scaled to a unit diagonal; beyond it a factor may be mere rounding
cdef double NEGLIGIBLE = 1e-14  # curvature below this share of the objective's typical terms is rounding
cdef double LIFT_MARGIN = 1.01  # over the least eigenvalue, so that the lifted matrix is safely definite
cdef double DOWNWARD = 1e-7  # curvature on a face that counts as negative, as a share of the shifted one


cdef bint cholesky(Program program, const double* shift, double* L) noexcept nogil:
    """The row-major lower triangular factor of H + diag(shift), if there is one."""
    cdef Py_ssize_t i, k, n = program.n
    cdef int info = 0
    cdef double* row
    for i in range(n):
        row = L + i * n
        copy(i, program.H + i * n, row)
        row[i] = program.diagonal(i) + shift[i]
        clear(n - i - 1, row + i + 1)
        if not row[i] > 0:
            return False
        if n < SHORT:
            for k in range(i):
                row[k] = (row[k] - dot(k, row, L + k * n)) / L[k * n + k]
            row[i] = sqrt(row[i] - dot(i, row, row))
            if not row[i] > 0:
                return False
    if n >= SHORT:
        dpotrf("U", &program.n, L, &program.n, &info)
    return info == 0


cdef bint factor(Program program, const double* shift, ActiveFactors factors) noexcept nogil:
    """Load H + diag(shift). After False the factors are unusable."""
    if not cholesky(program, shift, factors.Z):
        return False
    factors.invert_in_place()
    factors.measure()
    return True


cdef bint is_well_conditioned(Program program, ActiveFactors factors) noexcept nogil:
    """The trace of the scaled inverse is a bound on the reciprocal of the least eigenvalue."""
    cdef double trace = 0
    cdef int i
    for i in range(program.n):
        trace += factors.size[i] * program.diagonal(i) * factors.size[i]
    return trace < WORST_CONDITION


cdef bint is_semidefinite(Program program, double share, double* shift, ActiveFactors factors) noexcept nogil:
    """Whether it is enough to raise the diagonal by this share. Overwrites `shift` and the factors."""
    cdef int i
    for i in range(program.n):
        shift[i] = share * fabs(program.diagonal(i))
        shift[i] += NEGLIGIBLE * program.objective_size / program.size[i] / program.size[i]
    return cholesky(program, shift, factors.Z)


cdef double definite_lift(Program program, double* shift, ActiveFactors factors) except -1:
    """A small multiple of the identity that makes H definite. Clears `shift`, overwrites the factors."""
    cdef Py_ssize_t n = program.n
    least = eigvalsh(to_matrix(program.H, n, n).T, overwrite_a=True, check_finite=False, subset_by_index=(0, 0))
    cdef double lift = max(-LIFT_MARGIN * least[0], n * DBL_EPSILON * largest(n * n, program.H))
    clear(n, shift)
    program.lift = lift
    while 0 < program.lift < 1e300 and not cholesky(program, shift, factors.Z):
        program.lift *= 2
    lift, program.lift = program.lift, 0
    return lift


cdef bint curves_upward(Program program, ActiveFactors factors) except -1:
    """Whether H is semidefinite along the active constraints, as it is at every local minimum."""
    cdef Py_ssize_t n = program.n, free = n - factors.count
    if free == 0:
        return True
    basis = to_matrix(factors.Z + factors.count * n, free, n)
    reduced = basis @ program.borrowed[0] @ basis.T
    return eigvalsh(reduced, overwrite_a=True, check_finite=False, subset_by_index=(0, 0))[0] >= -DOWNWARD
