from scipy_imsl._solvers.scalar.samples cimport Samples


cdef struct Side:  # what is known to one side of the lowest point; distances count from that point
    int sign
    int edge  # the farthest point that is level with the lowest
    int end  # the nearest that is higher or undefined, or -1
    double level  # the distance to the edge
    double reach  # the distance to the end; to the edge if that is on a bound; else infinite
    double rise  # at the end; infinite at a wall of undefined values


cdef struct Model:  # of the function about the lowest point
    double slope
    double bend  # half the second derivative; NaN if there are too few points
    double move  # to its minimum; NaN if it has none


cdef Side survey(Samples samples, int sign) noexcept
cdef Model fit(Samples samples, Side* sides) noexcept
cdef bint is_explained(Samples samples, Side* sides) noexcept
cdef bint is_jagged(Samples samples, Side side, double within) noexcept
cdef bint is_pole(Samples samples, Side side) noexcept
cdef double missing_rung(Samples samples, Side side) noexcept
cdef bint is_corner(Samples samples, Side side) noexcept
