from scipy_imsl._driver.fit.run cimport Fit


cdef int find_lower_point(Fit fit) except -1
cdef bint touches_wall(Fit fit) noexcept
