"""What the driver asks of a quasi-Newton method. A solver proposes steps; it cannot declare success."""

from libc.math cimport INFINITY

from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport settle_scales

from scipy_imsl._core.conditions import Condition


cdef class Solver:
    """`here` is the iterate, and `there` the point that a search found. `spare` is anyone's to use."""

    def __init__(self, Problem problem not None):
        self.problem, self.arena, self.n, self.m = problem, problem.arena, problem.n, problem.m
        self.here, self.there, self.spare = problem.new_point(), problem.new_point(), problem.new_point()
        copy(self.n, problem.variables.start, self.here.x)
        self.direction, self.multipliers = self.arena.doubles(self.n), self.arena.doubles(self.m + self.n)
        self.conditions, self.detail, self.gain = [], "", INFINITY

    cdef int start(self) except -1:
        """Evaluate and derive the first iterate, and set up the model; or `end` the run."""
        raise NotImplementedError

    cdef int propose(self) except -1:
        """Set the `direction`, the `multipliers` and the `gain`; return whether that succeeded."""
        raise NotImplementedError

    cdef int search(self) except -1:
        """Return whether `there` holds a better point, with its derivatives. Sets the `progress`."""
        raise NotImplementedError

    cdef int accept(self) except -1:
        """Move to `there`, and update the model."""
        raise NotImplementedError

    cdef int learn(self) except -1:
        """Update the model from the derivatives at `there`, and stay `here`."""
        self.accept()
        self.here, self.there = self.there, self.here
        return 0

    cdef int restart(self, const double* curvature) except -1:
        """Forget the model. The new one is diagonal, and uses the measured curvature unless that is NULL."""
        raise NotImplementedError

    cdef int restore(self) except -1:
        """Move `here` towards the feasible set, or `end` the run; return whether either was done."""
        return False

    cdef int confine(self, double* step, bint along_rows) except -1:
        """Turn a short step from `here` so that the objective may be called at its end."""
        self.problem.variables.turn_inward(self.here.x, step)
        return 0

    cdef int admits(self, Point point) except -1:
        """Whether the objective may be called at this point, which lies within the bounds."""
        return True

    cdef object diagnosis(self):
        """The condition that describes the last failed search."""
        return Condition.IMSL_NO_FURTHER_PROGRESS

    cdef int complete(self, object outcome) except -1:
        """Add the method's own fields."""
        return 0

    cdef void note_rejection(self, double step, double rise, double expected, int trial) noexcept:
        """A rise of f that stays as the step shrinks, and far exceeds the expected fall, is a `barrier`."""
        if trial > 1 and rise > 3 * expected and 0.5 * self.last_rise < rise < 2 * self.last_rise:
            self.barrier, self.barred_step = rise, step
        self.last_rise = rise

    cdef int sample(self, Point point) except -1:
        """Evaluate and derive a probe's point; False if that is barred, or something is not finite."""
        return self.admits(point) and self.problem.probe(point) and self.problem.derive(point)

    cdef int evaluate_start(self) except -1:
        """The values and derivatives at `here`, where they must be finite, and the variables' scales."""
        cdef Problem problem = self.problem
        cdef Point here = self.here
        if not (problem.evaluate(here) and problem.derive(here) and settle_scales(problem, here, self.spare)):
            problem.require_finite(here)
        return 0

    cdef int end(self, object status, object condition, str detail="") except -1:
        """End the run with a failure. Returns True."""
        self.status, self.detail = status, detail
        self.conditions.append(condition)
        return True
