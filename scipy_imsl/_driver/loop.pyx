"""The main loop: the solver proposes a step, and the driver decides whether to stop, to step or to mend."""

from scipy_imsl._driver.remedies cimport stall
from scipy_imsl._driver.report cimport report
from scipy_imsl._driver.roughness cimport avoid_ruin, find_jump
from scipy_imsl._driver.run cimport FAR, Run
from scipy_imsl._driver.stopping cimport accept_at_limit, accept_near_limit, try_to_finish
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._problem.evaluation import BudgetSpent

cdef double UNBOUNDED = 1e20  # growth of x, with f falling in step
cdef int FAR_ITERATIONS = 50  # and five for each variable, spent far out without an end, show the same
cdef double LAST_STRETCH = 0.9  # of the budget: a caller's test that holds now may not hold at the end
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
    if proposed and run.iterations >= LAST_STRETCH * run.max_iterations and accept_near_limit(run):
        return 0
    if run.problem.objective.count_derivatives() >= run.max_gradients:
        return end_at_limit(run, Condition.IMSL_TOO_MANY_GRAD_EVAL)
    if is_unbounded(run):
        return solver.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
    if proposed and not is_idle(run) and search(run):
        return run.accept()
    return stall(run)


cdef int search(Run run) except -1:
    """A step that only creeps up to a jump is no step."""
    cdef Solver solver = run.solver
    solver.barrier = 0
    cdef bint found = solver.search() and avoid_ruin(run)
    if found and solver.progress > solver.barrier:
        return True
    return not find_jump(run) and found


cdef int end_at_limit(Run run, object condition) except -1:
    accept_at_limit(run)
    return run.solver.status is not None or run.solver.end(Status.BUDGET, condition)


cdef bint is_idle(Run run) noexcept:
    return run.is_rough or run.idle >= IDLE_STEPS + min(run.problem.n, 20) // 2


cdef bint is_unbounded(Run run) noexcept:
    if not run.has_run_away(FAR):
        return False
    run.far_iterations += 1
    return run.has_run_away(UNBOUNDED) or run.far_iterations > FAR_ITERATIONS + 5 * run.problem.n
