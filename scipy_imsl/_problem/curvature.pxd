from scipy_imsl._kernels.memory cimport Arena


cdef class Curvature:
    cdef int n
    cdef double bend  # along the last step, in the variables' sizes
    cdef double stiffness  # the largest bend of late
    cdef double* response  # the change of each entry of the gradient per relative step, of late
    cdef double* peak_response  # the same, remembered until x has moved far
    cdef double reach  # the relative length of the last step
    cdef double gain  # the last fall of |f|
    cdef int steady_falls
    cdef Arena arena

    cdef void observe(self, const double* step, const double* change, const double* size) noexcept
    cdef void observe_fall(self, double before, double value) noexcept
    cdef void forget(self) noexcept
    cdef double credit(self, int i, double size, double bend, double value) noexcept
    cdef double credit_if_gone(self, int i, double size, double value, double first_value) noexcept
    cdef bint is_remote(self, double bend, double value) noexcept
