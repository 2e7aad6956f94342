from scipy_imsl._driver.fit.run cimport Fit


cdef double shortest_step(Fit fit) noexcept
cdef int is_misled(Fit fit) except -1
cdef int wants_sharper_jacobian(Fit fit) except -1
cdef int sharpen_jacobian(Fit fit) except -1
