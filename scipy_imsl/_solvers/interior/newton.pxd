cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_ldl cimport SparseLDL
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.budget cimport Budget
from scipy_imsl._solvers.lp.program cimport Program


@cython.final
cdef class NewtonSystem:
    cdef Arena arena
    cdef readonly Program program
    cdef Budget budget
    cdef Lines graph  # the matrix without its diagonal
    cdef SparseLDL factors
    cdef int n, size
    cdef double* curvature  # the diagonal of H
    cdef double* floor  # of the regularisation
    cdef double caution  # to set: a factor on all regularisations
    cdef double* diagonal  # as posed
    cdef double* shifted  # as factored
    cdef double* residual
    cdef double* directions
    cdef double* images

    cdef int connect(self) except -1
    cdef bint factor(self, const double* weights, double row_floor) except -1 nogil
    cdef void multiply(self, const double* v, double* out) noexcept nogil
    cdef double solve(
        self, const double* b, double* x, const double* importance, int most_steps
    ) noexcept nogil
