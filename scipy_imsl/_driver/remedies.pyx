"""What to do when no step helps: an ordered list of remedies.

Each stall tries the next ones until one changes something. Real progress starts the list anew.
"""

from libc.math cimport INFINITY

from scipy_imsl._certify.vetoes cimport probe_curvature
from scipy_imsl._driver.conclusion cimport accept_if_certified, accept_stall_as_caller, survey
from scipy_imsl._driver.kinks cimport work_on_kink
from scipy_imsl._driver.run cimport Run
from scipy_imsl._tune cimport T

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double HOPELESS_GROWTH = 1e7  # of x: a stall this far out is rounding on the way to infinity

ctypedef int (*Remedy)(Run) except -1  # returns whether it changed anything, or ended the run

cdef Remedy[12] REMEDIES
REMEDIES[:] = [
    accept_usual_tolerance,
    accept_caller_test,
    restore_feasibility,
    survey,  # of the noise and of the supplied derivatives
    accept_usual_tolerance,
    declare_unbounded,
    restart_from_curvature,
    restore_feasibility,
    accept_what_rounding_allows,
    work_on_kink,  # or along a wall
    accept_what_the_caller_would,
    give_up,
]


cdef int stall(Run run) except -1:
    run.idle, run.progress, run.least_gain = 0, 0, INFINITY
    while True:
        run.remedy += 1
        if REMEDIES[run.remedy - 1](run):
            return 0


cdef int accept_usual_tolerance(Run run) except -1:
    """However tight a tolerance was asked for, the default suffices once no step helps."""
    return run.solver.gain <= 1e2 * run.negligible(run.usual_tolerance) + 1e2 * run.noise and accept_if_certified(run, max(run.tolerance, run.usual_tolerance), False)


cdef int accept_caller_test(Run run) except -1:
    return accept_stall_as_caller(run, False)


cdef int restore_feasibility(Run run) except -1:
    if run.examiner.is_feasible(run.solver.here, run.usual_tolerance) or not run.solver.restore():
        return False
    if run.solver.status is None:
        run.yardsticks.visit(run.solver.here)
        run.yardsticks.forget()
        run.remember_best()
        if run.restorations < 10 and run.examiner.is_feasible(run.solver.here, run.usual_tolerance):
            run.remedy, run.restorations = 0, run.restorations + 1
    return True


cdef int declare_unbounded(Run run) except -1:
    return run.has_run_away(HOPELESS_GROWTH) and run.solver.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)


cdef int restart_from_curvature(Run run) except -1:
    """The model may be far too stiff in some direction."""
    if not run.problem.differenced:
        probe_curvature(run.solver, run.examiner, run.scale, run.negligible(run.usual_tolerance), 4, -1)
    run.solver.restart(run.yardsticks.curvature)
    return True


cdef int accept_what_rounding_allows(Run run) except -1:
    """Rounding errors in f now count, and so does the whole way from a remote start to the rows."""
    run.examiner.evidence.largest_scale = INFINITY
    return accept_if_certified(run, max(run.tolerance, run.usual_tolerance), True)


cdef int accept_what_the_caller_would(Run run) except -1:
    return accept_stall_as_caller(run, True)


cdef int give_up(Run run) except -1:
    return run.solver.end(Status.STALLED, run.solver.diagnosis())
