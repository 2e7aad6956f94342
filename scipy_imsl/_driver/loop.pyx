"""The main loop: the solver proposes a step, and the driver decides whether to stop, to step or to mend."""

from libc.math cimport fabs

from scipy_imsl._driver.conclusion cimport accept_at_limit, accept_if_certified, survey, try_to_finish
from scipy_imsl._driver.remedies cimport stall
from scipy_imsl._driver.report cimport report
from scipy_imsl._driver.run cimport Run
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._solvers.solver cimport Solver
from scipy_imsl._tune cimport T

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._problem.evaluation import BudgetSpent

cdef double UNBOUNDED_GROWTH = 1e20  # of x, with f falling in step
cdef double REMOTE_GROWTH = 1e7  # and this, if it lasts for many iterations
cdef int IDLE_STEPS = 4  # and half as many as there are variables, up to ten, are a stall


def drive(Solver solver not None, settings):
    """Run a solver to its end, and return the `Outcome`."""
    cdef Run run = Run(solver, settings)
    cdef Function function = run.problem.objective.function
    cdef long max_calls = function.max_calls
    # One call is kept back, so that the last can be at the answer.
    function.max_calls, run.problem.max_trials = max(max_calls - 1, 1), max(settings.max_evaluations - 1, 1)
    try:
        solver.start()
        if solver.status is None:
            run.begin()
        while solver.status is None:
            iterate(run)
    except BudgetSpent:
        solver.end(Status.BUDGET, Condition.IMSL_TOO_MANY_FCN_EVAL)
    function.max_calls = max_calls
    return report(run)


cdef int iterate(Run run) except -1:
    cdef Solver solver = run.solver
    cdef bint proposed = solver.propose()
    run.take_stock()
    if proposed and try_to_finish(run):
        return 0
    if run.iterations >= run.max_iterations:
        return end_at_limit(run, Condition.IMSL_TOO_MANY_ITN)
    if run.max_gradients < 2 ** 30 and run.problem.objective.derivatives >= run.max_gradients:
        return end_at_limit(run, Condition.IMSL_TOO_MANY_GRAD_EVAL)
    if is_unbounded(run):
        return solver.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
    if proposed and is_lost_in_differences(run) and not run.is_central and survey(run):
        return 0
    if proposed and run.idle < IDLE_STEPS + min(solver.n, 20) // 2 and solver.search():
        return run.accept()
    return stall(run)


cdef int end_at_limit(Run run, object condition) except -1:
    """A point that passes at the default tolerance is a success, even if a tighter one was asked for."""
    cdef double tolerance = max(run.tolerance, run.usual_tolerance)
    accept_at_limit(run)
    if run.solver.status is not None or (run.caller_test is not None and run.settings.caller_test_binds):
        tolerance = 0
    if tolerance and run.solver.gain <= 1e2 * run.negligible(tolerance):
        accept_if_certified(run, tolerance, False)
    return run.solver.status is not None or run.solver.end(Status.BUDGET, condition)


cdef bint is_unbounded(Run run) noexcept:
    run.remote_iterations += run.has_run_away(REMOTE_GROWTH)
    return run.remote_iterations and (
        run.has_run_away(UNBOUNDED_GROWTH) or run.remote_iterations > 50 + 5 * run.problem.n
    )


cdef bint is_lost_in_differences(Run run) noexcept:
    """Whether the errors of the differences could explain much of the slope along the direction."""
    cdef double error = 0
    cdef int i
    if not run.problem.differenced:
        return False
    run.examiner.estimate_gradient_error(run.solver.multipliers)
    for i in range(run.problem.n):
        error += run.examiner.gradient_error[i] * fabs(run.solver.direction[i])
    return run.solver.gain <= T[28] * error
