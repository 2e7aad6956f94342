cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.dense_model cimport DenseModel


@cython.final
cdef class Secant:
    cdef int n
    cdef double shift  # of the diagonal, in the last augmented model
    cdef double* S
    cdef double* miss
    cdef Arena arena

    cdef void rescale(self, const double* ratio) noexcept nogil
    cdef double bend(self, const double* z) noexcept nogil
    cdef void update(self, const double* z, const double* change, const double* unseen) noexcept nogil
    cdef int augment(self, DenseModel model) except -1
    cdef bint _factor(self, DenseModel model) except -1
