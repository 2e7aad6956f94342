"""The main loop of a fit: take trust-region steps, check the Jacobian, try the remedies, give the verdict."""

from libc.math cimport isfinite

from scipy_imsl._driver.fit.accuracy cimport (
    is_misled, sharpen_jacobian, shortest_step, wants_sharper_jacobian,
)
from scipy_imsl._driver.fit.remedies cimport find_lower_point, touches_wall
from scipy_imsl._driver.fit.report cimport out_of_budget, stopped, verdict, wrong_jacobian
from scipy_imsl._driver.fit.run cimport Fit
from scipy_imsl._kernels.dense cimport all_finite, copy
from scipy_imsl._kernels.memory cimport checked_data, to_vector
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport MOVED, OUT_OF_CALLS, STALLED, Progress, Search

from scipy_imsl._core.outcome import Status
from scipy_imsl._driver.fit.report import withdrawn

cdef double CAUTION = 0.03  # the second attempt's first radius, beside the first's


def adopt_start(Function function, returned, x):
    """The residuals at the start, from what the caller's own first call returned there."""
    cdef const double* accepted = function.accept(returned)
    function.calls += 1
    values = to_vector(accepted, function.m)
    if not all_finite(function.m, accepted):
        raise ValueError(f"fun must be finite at the starting point, got {values} at x0 = {x}")
    return values


def solve(Function function, Variables variables, values, settings, rule, supplied, groups, loss, monitor):
    """Fit from the start of `variables`, where the residuals are `values`, and return the `FitOutcome`."""
    checked_data(values, function.m)
    parts = function, variables, rule, supplied, groups, loss, settings.is_sparse
    cdef Fit fit = Fit(Search(Linearisation(*parts), values, settings, 1), settings, monitor)
    outcome = iterate(fit)
    if deserves_second_attempt(fit):
        copy(variables.n, fit.jacobian.first_scale, variables.scale)
        fit = Fit(Search(Linearisation(*parts), function(variables.x0), settings, CAUTION), settings, monitor)
        fit.iterations = outcome.iterations
        fit.jacobian.evaluations += outcome.jacobians
        outcome = better_of(outcome, iterate(fit), fit.stopping.significant_gain())
    fit.jacobian.return_to(checked_data(outcome.x, variables.n))
    if supplied is not None:  # the user expects no differences, so every call counts that the limit allows
        return outcome._replace(evaluations=min(function.calls, settings.max_evaluations))
    return outcome._replace(evaluations=fit.search.evaluations())


cdef object iterate(Fit fit):
    cdef Progress progress = MOVED
    fit.examine(False)
    if fit.iterations == 0:
        fit.show()
    while True:
        if not (fit.converged or fit.is_on_kink):
            if fit.spent_budget() is not None:
                return out_of_budget(fit)
            progress = fit.search.advance(shortest_step(fit), 0)
            if progress == OUT_OF_CALLS:
                return out_of_budget(fit)
            fit.iterations += progress == MOVED
            fit.examine(progress == STALLED or fit.is_crawling_away())
            if progress == MOVED and fit.show():
                return stopped(fit)
            if progress == MOVED and not fit.converged and not is_misled(fit):
                continue

        # The steps have converged, stalled or grown slow. That means nothing unless the Jacobian is accurate.
        fit.is_at_wall = not fit.converged and touches_wall(fit)
        if not (fit.is_at_wall or fit.is_on_kink) and wants_sharper_jacobian(fit):
            if fit.jacobian.evaluations >= fit.search.max_jacobians:
                return out_of_budget(fit)
            sharpen_jacobian(fit)
            if fit.complaint is not None:
                return wrong_jacobian(fit)
            continue

        if find_lower_point(fit):
            fit.iterations, progress = fit.iterations + 1, MOVED
            fit.examine(False)
            fit.is_on_kink &= not fit.converged
            if fit.is_on_kink and 0 < 3 * fit.next_check < 4 * fit.iterations:
                # A slow run may have taken a bend for a kink, so the trust-region steps get another turn.
                fit.is_on_kink, fit.next_check = False, 2 * fit.iterations
            if fit.show():
                return stopped(fit)
        elif fit.converged or progress == STALLED:
            return verdict(fit)
        else:
            fit.search.restart()


cdef bint deserves_second_attempt(Fit fit) except -1:
    """A bold early step is the usual cause of an end on a plateau or an asymptote."""
    if not fit.has_strayed or fit.iterations == 0 or fit.spent_budget() is not None:
        return False
    return not (fit.settings.follows_manual or isfinite(fit.settings.first_step))


cdef object better_of(first, second, double significant):
    """The lower outcome. A success is preferred unless it is significantly higher."""
    if second.status is Status.STOPPED:
        first = withdrawn(first, second)
    margin = significant * ((first.status is Status.SOLVED) - (second.status is Status.SOLVED))
    if first.cost < second.cost * (1 + margin):
        return first._replace(iterations=second.iterations, jacobians=second.jacobians)
    return second
