"""The state of one attempt at a fit: its parts, its budgets, and what has been found out about x."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, hypot, sqrt

from scipy_imsl._driver.fit.stopping cimport Stopping
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.memory cimport Arena, to_vector
from scipy_imsl._problem.margins cimport CLEAR
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

from scipy_imsl._core.conditions import Condition
from scipy_imsl._solvers.levenberg_marquardt.settings import FitIterate

SLIGHT = 0.01  # a relative change of the cost or of x, or error of a Jacobian, that alters no conclusion
cdef double RUN_OFF = 30  # the growth of a variable, at a level cost, that shows an asymptote
cdef int LONG_STEPS = 5  # of length max_step in a row: the manual's sign of an unbounded problem


@cython.final
cdef class Fit:
    def __init__(self, Search search, object settings, object monitor):
        self.n, self.arena, self.variables = search.n, Arena.__new__(Arena), search.variables
        self.search, self.jacobian, self.model = search, search.jacobian, search.model
        self.settings, self.monitor, self.stopping = settings, monitor, Stopping(search, settings)
        self.max_iterations, self.effects = settings.max_iterations, {}
        self.checked_level = self.settled_level = INFINITY
        self.settled_scale, self.z = self.arena.doubles(self.n), self.arena.doubles(self.n)

    cdef int examine(self, bint stalled) except -1:
        """Ask for the certificate at x."""
        if self.search.level < (1 - SLIGHT) * self.settled_level:
            self.settled_level, self.settled_iteration = self.search.level, self.iterations
            copy(self.n, self.variables.scale, self.settled_scale)
        self.converged = self.stopping.has_converged(stalled)
        return 0

    cdef list growing(self):
        """The variables that have kept growing at a level cost."""
        return [i for i in range(self.n) if self.variables.scale[i] > RUN_OFF * self.settled_scale[i]]

    cdef bint is_crawling_away(self) except -1:
        """Whether the last step gained next to nothing, and less than before, while a variable runs away."""
        cdef double earlier = self.last_gain
        self.last_gain = 1 - self.search.level / self.search.trial_level
        return self.last_gain < min(CLEAR * self.stopping.significant_gain(), earlier) and len(self.growing())

    cdef object spent_budget(self):
        """The condition for a limit that has been reached, or None."""
        cdef Search search = self.search
        if search.long_steps >= LONG_STEPS and self.settings.follows_manual:
            return Condition.IMSL_UNBOUNDED
        if self.iterations >= self.max_iterations:
            return Condition.IMSL_TOO_MANY_ITN
        if self.jacobian.evaluations >= search.max_jacobians:
            return Condition.IMSL_TOO_MANY_JACOBIAN_EVAL
        return Condition.IMSL_TOO_MANY_FCN_EVAL if search.evaluations() >= search.max_evaluations else None

    cdef bint is_exact(self) noexcept:
        """Whether the residuals are within their errors, or small enough for the user."""
        cdef double errors = 2 * self.jacobian.value_error + CLEAR * DBL_EPSILON * self.jacobian.rounded_terms
        return self.search.level <= max(errors, self.stopping.small_level)

    cdef double radius(self) noexcept:
        """In scales: points within it count as x, but lie many difference steps away."""
        return min(CLEAR * sqrt(self.jacobian.precision()), SLIGHT)

    cdef object residuals_at(self, point):
        """A call that the budget does not count."""
        self.search.function.difference_calls += 1
        return self.search.function(point)

    cdef int show(self) except -1:
        """Show the point to the monitor, and return whether that wants to stop."""
        cdef Search search = self.search
        cdef double step = 0
        cdef int i
        if self.monitor is None:
            return False
        for i in range(self.n if self.iterations else 0):
            step = hypot(step, search.x[i] - search.trial[i])
        return self.monitor(
            FitIterate(
                self.iterations, to_vector(search.x, self.n), search.values.copy(), 0.5 * search.level ** 2,
                search.evaluations(), step, self.stopping.verdict.kkt_error,
            )
        )
