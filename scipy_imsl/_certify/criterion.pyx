"""The certificate's test: a pure function of the numbers that the certificate reports.

    |g - J'λ - z|  <=  τ (|g| + |J|'|λ| + sqrt(φ h)) + e
    violation      <=  σ ρ + η,      σ = τ / 1000,   ρ = |c(x0) - b| + |J||x - x0|

φ is the objective's scale and h the curvature. e and η are what rounding, differences and noise explain.
|x| only ever multiplies the precision, so neither units nor origins change the verdict.
docs/certificate.rst has the same test in NumPy.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._kernels.dense cimport axpy, clear, copy
from scipy_imsl._kernels.memory cimport checked_data, to_vector
from scipy_imsl._problem.variables cimport Variables

import numpy as np

from scipy_imsl._core.certificate import Certificate

cdef double FEASIBILITY = 1e-3  # σ / τ: a violation changes f in the first order, a residual in the second
cdef double ERRORS = 10  # a computed quantity may be off by this many times its expected error
cdef double CANCELLATION = 1e3  # a row that outweighs the objective by more is cancelled by a dependent one


@cython.final
cdef class Verdict:
    """What `judge` last found. The variables supply the start, the bounds and the scales."""

    def __init__(self, Variables variables, int m):
        cdef int n = variables.n
        self.variables, self.n, self.m, self.kkt_error = variables, n, m, INFINITY
        self.arena = variables.arena
        self.residual, self.allowance = self.arena.doubles(n), self.arena.doubles(n)
        self.error, self.multipliers = self.arena.doubles(n), self.arena.doubles(m + n)
        if m:
            self.violation, self.violation_allowance = self.arena.doubles(m), self.arena.doubles(m)
            self.binding = self.arena.ints(m)

    cdef bint judge(self, const Evidence* evidence) noexcept:
        """Whether the point is feasible and stationary."""
        cdef Variables variables = self.variables
        cdef const double* x = evidence.x
        cdef const double* h = evidence.curvature
        cdef double tolerance = evidence.tolerance, negligible = self.negligible_change(evidence)
        cdef double rounded_x = 0, worst = 0, root, gap, r, terms
        cdef bint is_near
        cdef int i
        self.tolerance, self.objective_scale, self.curvature = tolerance, evidence.objective_scale, h
        self.judge_rows(evidence)
        cdef double widest = self._subtract_rows(evidence)  # leaves |g| + |J|'|λ| in the allowance
        for i in range(self.n):
            rounded_x += h[i] * x[i] * x[i]
        # Each of these is a residual per unit of sqrt(h), or of 1 / scale.
        cdef double invisible = ERRORS * evidence.precision * sqrt(rounded_x)
        invisible += sqrt(2 * ERRORS * evidence.noise)
        cdef double unresolved = ERRORS * (DBL_EPSILON * widest + evidence.noise)
        cdef double negligible_slope = tolerance * sqrt(evidence.objective_scale)
        for i in range(self.n):
            r, terms, root = self.residual[i], self.allowance[i], sqrt(h[i])
            self.error[i] = invisible * root + unresolved / variables.scale[i] + evidence.precision * terms
            if evidence.gradient_error != NULL:
                self.error[i] += evidence.gradient_error[i] * (sqrt(ERRORS) if evidence.noise > 0 else 1)
            self.allowance[i] = tolerance * terms + negligible_slope * root + self.error[i]
            gap = x[i] - variables.lower[i] if r > 0 else variables.upper[i] - x[i]
            gap -= ERRORS * DBL_EPSILON * fabs(x[i])
            is_near = gap <= tolerance * variables.scale[i] and fabs(r) * gap <= negligible
            if gap <= 0 or (is_near and fabs(r) > self.allowance[i]):
                self.multipliers[self.m + i], self.residual[i] = r, r - r
            else:
                self.multipliers[self.m + i] = 0
            if not isfinite(self.residual[i] + self.allowance[i]):
                worst = INFINITY
            elif fabs(self.residual[i]) > worst * self.allowance[i]:
                worst = fabs(self.residual[i]) / self.allowance[i]
        self.kkt_error, self.stationary = tolerance * worst, worst <= 1
        return self.feasible and self.stationary

    cdef double negligible_change(self, const Evidence* evidence) noexcept:
        """A limit binds if closing the gap to it would change f by no more than this."""
        cdef double tolerance = evidence.tolerance
        return max(FEASIBILITY, tolerance) * tolerance * evidence.objective_scale + ERRORS * evidence.noise

    cdef bint judge_rows(self, const Evidence* evidence) noexcept:
        """The second inequality, and which rows are at a limit."""
        cdef Variables variables = self.variables
        cdef double moved = 0, value, lower, upper, limit, travel, reach, allowed
        cdef const double* normal
        cdef int i, j, n = self.n
        for i in range(n if self.m else 0):
            moved = max(moved, fabs(evidence.x[i] - variables.start[i]) / variables.scale[i])
        self.feasible, self.largest_violation = True, 0
        for j in range(self.m):
            value, normal, travel, reach = evidence.values[j], evidence.jacobian + <Py_ssize_t> j * n, 0, 0
            lower, upper = evidence.lower[j], evidence.upper[j]
            limit = lower if value - lower < upper - value else upper
            for i in range(n):
                travel += fabs(normal[i] * (evidence.x[i] - variables.start[i]))
                reach += fabs(normal[i]) * variables.scale[i]
            travel += fabs(evidence.first_values[j] - limit) if isfinite(limit) else 0
            allowed = FEASIBILITY * evidence.tolerance * min(travel, evidence.largest_scale)
            # A step leaves a rounding error in every variable, even in one that should stay at zero.
            allowed = min(allowed, evidence.largest_violation) + ERRORS * (
                evidence.value_error[j] + DBL_EPSILON * moved * reach
            )
            self.violation[j] = max(lower - value, value - upper, 0)
            self.violation_allowance[j] = allowed
            self.binding[j] = (value <= lower + allowed) + 2 * (value >= upper - allowed)
            self.feasible &= self.violation[j] <= allowed and isfinite(value)
            self.largest_violation = max(self.largest_violation, self.violation[j])
        return self.feasible

    cdef double _subtract_rows(self, const Evidence* evidence) noexcept:
        """g - J'λ for the multipliers of limits that bind. Returns the largest change that a term causes."""
        cdef const double* scale = self.variables.scale
        cdef const double* spread = evidence.spread or evidence.gradient
        cdef double* terms = self.allowance
        cdef double steepest = evidence.objective_scale, widest = 0, multiplier, gap, reach, weight
        cdef const double* normal
        cdef int i, j, n = self.n
        copy(n, evidence.gradient, self.residual)
        for i in range(n):
            terms[i] = fabs(spread[i])
        for i in range(n if self.m else 0):
            steepest = max(steepest, terms[i] * scale[i])
        clear(self.m, self.multipliers)
        for j in range(self.m):
            multiplier, normal = evidence.multipliers[j], evidence.jacobian + <Py_ssize_t> j * n
            gap = fabs(evidence.values[j] - (evidence.lower[j] if multiplier > 0 else evidence.upper[j]))
            if multiplier == 0:
                continue
            reach = 0
            for i in range(n):
                reach = max(reach, fabs(normal[i]) * scale[i])
            gap -= ERRORS * (evidence.value_error[j] + DBL_EPSILON * reach * (self.binding[j] != 0))
            if not fabs(multiplier) * gap <= self.negligible_change(evidence):
                continue
            self.multipliers[j], weight = multiplier, min(fabs(multiplier), CANCELLATION * steepest / reach)
            axpy(n, -multiplier, normal, self.residual)
            for i in range(n):
                terms[i] += weight * fabs(normal[i])
            widest = max(widest, weight * reach)
        return widest

    def certificate(self, level, str reason, accepted=0.0):
        """The record, which holds unless `level` is None. `accepted` is by how much limits were widened."""
        rows, bounds = (self.m, np.zeros(self.n))
        violation = to_vector(self.violation, rows) + accepted if rows else []
        allowed = to_vector(self.violation_allowance, rows) + accepted if rows else []
        return Certificate(
            holds=level is not None,
            level=level,
            tolerance=self.tolerance,
            residual=to_vector(self.residual, self.n),
            allowance=to_vector(self.allowance, self.n),
            violation=np.concatenate([violation, bounds]),
            violation_allowance=np.concatenate([allowed, bounds]),
            multipliers=to_vector(self.multipliers, rows + self.n),
            curvature=bounds if self.curvature == NULL else to_vector(self.curvature, self.n),
            objective_scale=self.objective_scale,
            error=to_vector(self.error, self.n),
            reason=reason,
        )

    def judge_arrays(
        self, x, gradient, curvature, double objective_scale, double tolerance=1e-5, double noise=0,
        gradient_error=None, spread=None, rows=None,
    ):
        """`judge` for callers that hold arrays.

        `rows` is (jacobian, values, first values, value errors, lower, upper, multipliers).
        """
        cdef int n = self.n, m = self.m
        cdef Evidence evidence
        evidence.tolerance, evidence.objective_scale, evidence.noise = tolerance, objective_scale, noise
        evidence.precision = DBL_EPSILON
        evidence.largest_scale = evidence.largest_violation = INFINITY
        evidence.x, evidence.gradient = checked_data(x, n), checked_data(gradient, n)
        evidence.curvature = self.arena.copy_of(curvature, n)
        evidence.gradient_error = evidence.spread = NULL
        if gradient_error is not None:
            evidence.gradient_error = checked_data(gradient_error, n)
        if spread is not None:
            evidence.spread = checked_data(spread, n)
        if m:
            evidence.jacobian, evidence.values = checked_data(rows[0], m * n), checked_data(rows[1], m)
            evidence.first_values, evidence.value_error = checked_data(rows[2], m), checked_data(rows[3], m)
            evidence.lower, evidence.upper = checked_data(rows[4], m), checked_data(rows[5], m)
            evidence.multipliers = checked_data(rows[6], m)
        return self.judge(&evidence)
