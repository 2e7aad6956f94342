cimport cython

from scipy_imsl._driver.fit.stopping cimport Stopping
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

cdef double SLIGHT


@cython.final
cdef class Fit:
    cdef int n
    cdef Search search
    cdef Linearisation jacobian
    cdef Variables variables
    cdef Model model
    cdef Stopping stopping
    cdef object settings, monitor
    cdef long iterations, max_iterations
    cdef double last_gain
    cdef bint converged  # whether the certificate holds at x, and a tolerance is met or no step helps

    # The accuracy of the Jacobian
    cdef long next_check  # the iteration at which it is tested, if the run lasts so long
    cdef double checked_level  # at which the noise was last measured, and the Jacobian made to fit it
    cdef object complaint  # the column or row in which the user's Jacobian or pattern is wrong,
    cdef double disagreement  # and a column's relative error

    # What the remedies found
    cdef bint is_on_kink, is_at_wall
    cdef dict effects  # of each variable whose column has vanished
    cdef bint has_strayed  # to a plateau or towards an asymptote

    # When the cost last fell by more than slightly
    cdef long settled_iteration
    cdef double settled_level
    cdef double* settled_scale

    cdef double* z  # work space
    cdef Arena arena

    cdef int examine(self, bint stalled) except -1
    cdef list growing(self)
    cdef bint is_crawling_away(self) except -1
    cdef object spent_budget(self)
    cdef bint is_exact(self) noexcept
    cdef double radius(self) noexcept
    cdef object residuals_at(self, point)
    cdef int show(self) except -1
