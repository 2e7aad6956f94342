"""The Lagrangian's curvature as the steps have shown it, and how much of it the check may rely on.

Curvature far above |f| lets the check treat f as vanished. The wall of a narrow valley has such curvature
too, so it is credited only while f is really on its way to zero.
"""

cimport cython
from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport clear
from scipy_imsl._kernels.memory cimport Arena

cdef double SHORTEST_STEP = 1e-7  # a shorter relative step shows noise or a kink, not curvature
cdef double LOCAL_STEP = 0.1  # a longer one shows the curvature elsewhere
cdef double MEMORY = 0.5  # how much of the largest curvature is remembered per step
cdef double ORDINARY_BEND = 1e6  # curvature up to this multiple of |f| cannot make f seem vanished
cdef double COLLAPSE = 10  # f is on its way to zero while it is at most this many times its last fall
cdef double VANISHING_CREDIT = 1e-2  # such a minimum is found to ten digits, which costs a step at most
cdef double STEADY = 30  # f falls by less than this factor a step towards a singular minimum;
cdef int STEADY_FALLS = 5  # after so many such steps the curvature met on the way counts too,
cdef double SINGULAR_CREDIT = 1e4  # though x must still have settled to four digits
cdef double GONE = 1e-22  # f has vanished, collapsing or not, this far below its start and its curvature


@cython.final
cdef class Curvature:
    def __init__(self, int n, Arena arena):
        self.n, self.arena = n, arena
        self.response, self.peak_response = arena.doubles(n), arena.doubles(n)

    cdef void observe(self, const double* step, const double* change, const double* size) noexcept:
        """Learn from a step and the change of the Lagrangian's gradient over it."""
        cdef double length = 0
        cdef int i
        for i in range(self.n):
            length = max(length, fabs(step[i]) / size[i])
        if length < SHORTEST_STEP and (self.stiffness > 0 or length == 0):
            return
        self.reach = length = max(length, SHORTEST_STEP)
        self.bend = 0
        for i in range(self.n):
            self.response[i] = max(fabs(change[i]) / length, MEMORY * self.response[i])
            self.peak_response[i] = max(self.response[i], self.peak_response[i] / (1 + 3 * length))
            if step[i] != 0:
                self.bend = max(self.bend, fabs(change[i]) * size[i] / length)
        self.stiffness = max(self.bend, MEMORY * self.stiffness)

    cdef void observe_fall(self, double before, double value) noexcept:
        self.gain = fabs(before) - fabs(value)
        if self.gain < STEADY * fabs(value) and fabs(value) < COLLAPSE * self.gain:
            self.steady_falls += 1
        else:
            self.steady_falls = 0

    cdef void forget(self) noexcept:
        clear(self.n, self.response)
        clear(self.n, self.peak_response)
        self.reach = 0

    cdef double credit(self, int i, double size, double bend, double value) noexcept:
        """How much of the `bend` seen for variable i counts, where |f| is `value`."""
        cdef double share = VANISHING_CREDIT
        if bend <= ORDINARY_BEND * value:
            return bend
        if self.steady_falls >= STEADY_FALLS:
            share = min(SINGULAR_CREDIT, share * max(1, self.peak_response[i] * size / bend))
        return max(ORDINARY_BEND * value, share * bend if value <= COLLAPSE * self.gain else 0)

    cdef double credit_if_gone(self, int i, double size, double value, double first_value) noexcept:
        cdef double peak = self.peak_response[i] * size
        return VANISHING_CREDIT * peak if value <= GONE * min(first_value, peak) else 0

    cdef bint is_remote(self, double bend, double value) noexcept:
        """Whether this much of the steps' curvature matters to the check but was seen far from here."""
        return self.reach > LOCAL_STEP and bend > ORDINARY_BEND * value
