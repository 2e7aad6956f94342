from scipy_imsl._driver.run cimport Run


cdef double steepest_slope(Run run) noexcept
cdef bint is_level(Run run, double tolerance) noexcept
cdef bint is_excusable(Run run, bint stalled) noexcept
cdef int explore_valley(Run run, double enough, int probes) except -1
