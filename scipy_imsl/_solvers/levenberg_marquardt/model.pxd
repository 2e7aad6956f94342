cimport cython

from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Model:
    cdef int n
    cdef double* A  # the triangle of order n + 1 whose last column is b
    cdef double* error  # of each column; what lies below it is not trusted
    cdef double* lower  # the bounds on the step
    cdef double* upper
    cdef int* held  # the variables that stay where they are

    cdef int free, rank  # of the face that was factored last
    cdef double damping  # of the last step
    cdef bint limited  # whether the radius cut the last step short

    cdef bint face_is_first
    cdef int* pinned
    cdef int* order
    cdef double* face
    cdef double* damped
    cdef double* block
    cdef double* target
    cdef double* candidate
    cdef double* packed
    cdef double* image
    cdef Arena arena

    cdef int open_face(self) except -1
    cdef double full_step(self, double* z) except? -1
    cdef int step(self, double radius, double* z) except -1
    cdef double gain(self, const double* z) noexcept nogil
    cdef void respond(self, const double* gradient, double* z) noexcept nogil
    cdef int drop_visible_part(self, double* z) except -1
    cdef double weakest_pivot(self, const double* reference) noexcept nogil

    cdef void _apply(self, const double* z) noexcept nogil
    cdef int _factor_face(self, const double* z) except -1
    cdef int _pivot(self) except -1
    cdef double _least_damping(self) noexcept nogil
    cdef double _solve(self, double damping) except? -1
    cdef int _fit_radius(self, double radius) except -1
    cdef bint _walk_to_target(self, double* z) noexcept nogil
    cdef void _project(self, const double* z, double t) noexcept nogil
