"""What the remedies may ask about the surroundings of a fit's point, in arrays."""

cimport cython
from libc.math cimport isfinite

from scipy_imsl._driver.fit.run cimport Fit
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.memory cimport checked_data, data, new_vector, to_vector
from scipy_imsl._problem.margins cimport CLEAR
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

import numpy as np

cdef double DAMPING = 1e-8  # about sqrt(eps): it hides no more of a singular model than rounding would


@cython.final
cdef class Vicinity:
    """Gradients are those of the cost over the search's `unit` squared."""

    cdef Fit fit
    cdef bint is_factored
    cdef public object x, scales, lower, upper
    cdef readonly double radius

    def __init__(self, Fit fit):
        self.fit, self.radius = fit, fit.radius()
        self.x, self.scales = to_vector(fit.search.x, fit.n), fit.variables.scales
        self.lower, self.upper = to_vector(fit.variables.lower, fit.n), to_vector(fit.variables.upper, fit.n)

    def inside(self, point):
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def length(self, step):
        return float(np.abs(step / self.scales).max())

    def change(self, point):
        """Of the cost, from x to the nearest point inside the bounds, in units of what is significant."""
        cdef Search search = self.fit.search
        cdef double ratio = 1
        point = self.inside(point)
        if np.array_equal(point, self.x) or not np.isfinite(point).all():
            return 0.0
        search.function.difference_calls += 1
        with np.errstate(all="ignore"):
            ratio = search.jacobian.evaluate(checked_data(point, search.n), search.spare) / search.level
        return (ratio * ratio - 1) / self.fit.stopping.significant_gain()

    def newton(self, gradient):
        """The Gauss-Newton step for a gradient; the steepest descent if the algebra has no factor."""
        cdef Search search = self.fit.search
        if not self.is_factored:
            search.model.open_face()
            search.model._solve(DAMPING)
            self.is_factored = True
        factors = search.unit / to_vector(search.scale, search.n)
        scaled, step = gradient * factors, new_vector(search.n)
        if not search.model.respond(data(scaled), data(step)):
            step = -scaled * (1 - np.array([search.model.held[i] for i in range(search.n)]))
        return step * factors

    def hold(self, gradient, step):
        """Keep on their bounds the variables that either presses there; return whether that is a change."""
        cdef int i
        gap = self.radius / CLEAR * self.scales
        held = (self.x - self.lower <= gap) & ((gradient >= 0) | (step < 0))
        held |= (self.upper - self.x <= gap) & ((gradient <= 0) | (step > 0))
        for i in range(self.fit.n):
            self.is_factored &= self.fit.model.held[i] == held[i]
            self.fit.model.held[i] = bool(held[i])
        return not self.is_factored

    def gradient_at(self, point):
        """The Jacobian at the point, applied to the residuals at x. None if a kink spoils that Jacobian."""
        cdef Search search = self.fit.search
        cdef const double* at = checked_data(point, search.n)
        if search.jacobian.evaluations >= search.max_jacobians:
            return None
        cdef Linearisation there = search.jacobian.copy_at(point)
        search.jacobian.evaluations += 1
        search.function.difference_calls += 1
        if not (isfinite(there.evaluate(at, search.trial_values)) and there.update(at, search.trial_values)):
            return None
        if not there.predicts_values(at, search.trial_values, search.spare):
            return None
        gradient = new_vector(search.n)
        there.pull_back(there.influence(search.values) / search.unit, data(gradient))
        return gradient / search.unit

    def passes(self, gradient, spread):
        """The certificate's test, for a combination of gradients and the same combination of their moduli."""
        cdef Fit fit = self.fit
        copy(fit.n, checked_data(gradient, fit.n), fit.stopping.gradient)
        fit.stopping.evidence.spread = checked_data(spread, fit.n)
        holds = fit.stopping.judge(False, False) or fit.stopping.judge(False, True)
        fit.stopping.evidence.spread = NULL
        return holds
