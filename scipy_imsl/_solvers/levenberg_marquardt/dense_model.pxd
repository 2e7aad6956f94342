cimport cython

from scipy_imsl._solvers.levenberg_marquardt.model cimport Model


@cython.final
cdef class DenseModel(Model):
    cdef double* A  # the triangle of order n + 1 whose last column is b
    cdef double* face
    cdef double* damped
    cdef double* block
    cdef double* image

    cdef void _apply(self, const double* z) noexcept
    cdef int _pivot(self) except -1
