from scipy_imsl._kernels.memory cimport Arena


cdef class Model:
    cdef int n
    cdef double* error  # of each column; what lies below it is not trusted
    cdef double* lower  # the bounds on the step
    cdef double* upper
    cdef int* held  # the variables that stay where they are
    cdef int most_faces  # that one step may factor

    cdef int free, rank  # of the face that was factored last
    cdef double damping  # of the last step
    cdef bint limited  # whether the radius cut the last step short

    cdef bint face_is_first
    cdef int* pinned
    cdef int* order  # the free variables
    cdef double* packed  # their step
    cdef double* target
    cdef double* candidate
    cdef Arena arena

    cdef int movable(self) noexcept
    cdef int open_face(self) except -1
    cdef int step(self, double radius, double* z) except -1
    cdef void _unpack(self, double* z) noexcept
    cdef int _fit_radius(self, double radius) except -1
    cdef int _walk_to_target(self, double* z) except -1
    cdef void _project(self, const double* z, double t) noexcept

    # The algebra, which a subclass supplies
    cdef int load(self, matrix, b, const double* slope, const double* scales, double unit) except -1
    cdef double gain(self, const double* z) except? -1
    cdef double full_step(self, double* z) except? -1
    cdef int respond(self, const double* gradient, double* z) except -1
    cdef int drop_visible_part(self, double* z) except -1
    cdef int may_hide_directions(self, int most_rank) except -1
    cdef double weakest_pivot(self, const double* reference) noexcept
    cdef int _factor_face(self, const double* z) except -1
    cdef double _least_damping(self) noexcept
    cdef double _solve(self, double damping) except? -1
    cdef double _curvature(self, double length) except? -1
