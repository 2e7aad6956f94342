"""What to do when no step helps: an ordered list of remedies.

Each stall tries the next ones until one changes something. Real progress starts the list anew.
"""

from libc.math cimport INFINITY

from scipy_imsl._certify.probes cimport probe_curvature
from scipy_imsl._certify.vetoes cimport is_running_away
from scipy_imsl._driver.conclusion cimport accept_if_certified
from scipy_imsl._driver.kinks cimport work_on_kink
from scipy_imsl._driver.roughness cimport allow_for_ripple, step_over_jumps
from scipy_imsl._driver.run cimport FAR, Run
from scipy_imsl._driver.stopping cimport accept_stall_as_caller, accept_usual_tolerance
from scipy_imsl._driver.survey cimport survey
from scipy_imsl._problem.margins cimport CLEAR

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

ctypedef int (*Remedy)(Run) except -1  # returns whether it changed anything, or ended the run

cdef Remedy[14] REMEDIES
REMEDIES[:] = [
    accept_usual_tolerance,
    accept_caller_test,
    restore_feasibility,
    survey,  # of the noise and of the supplied derivatives
    accept_usual_tolerance,
    step_over_jumps,
    declare_unbounded,
    restart_from_curvature,
    restore_feasibility,
    accept_what_rounding_allows,
    work_on_kink,  # or along a wall
    allow_for_ripple,
    accept_what_the_caller_would,
    give_up,
]


cdef int stall(Run run) except -1:
    run.idle, run.progress, run.least_gain, run.is_rough = 0, 0, INFINITY, False
    while True:
        run.remedy += 1
        if REMEDIES[run.remedy - 1](run):
            return 0


cdef int accept_caller_test(Run run) except -1:
    return accept_stall_as_caller(run, False)


cdef int restore_feasibility(Run run) except -1:
    if run.examiner.is_feasible(run.solver.here, run.usual_tolerance) or not run.solver.restore():
        return False
    if run.solver.status is None:
        run.yardsticks.visit(run.solver.here)
        run.yardsticks.forget()
        run.remember_best()
        if run.verdict.feasible:
            run.start_remedies_anew()
    return True


cdef int declare_unbounded(Run run) except -1:
    """A stall far out is rounding on the way to infinity."""
    return run.has_run_away(FAR) and run.solver.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)


cdef int restart_from_curvature(Run run) except -1:
    """The model may be far too stiff in some direction."""
    if not run.problem.differenced:
        probe_curvature(run.solver, run.examiner, run.scale, run.negligible(run.usual_tolerance), 4, -1)
    run.yardsticks.adopt_second_differences()
    run.solver.restart(run.yardsticks.curvature)
    return True


cdef int accept_what_rounding_allows(Run run) except -1:
    """Rounding errors in f now count, and so does the whole way from a remote start to the rows."""
    run.examiner.evidence.largest_scale = INFINITY
    return accept_if_certified(run, max(run.tolerance, run.usual_tolerance), True)


cdef int accept_what_the_caller_would(Run run) except -1:
    return accept_stall_as_caller(run, True)


cdef int give_up(Run run) except -1:
    if run.far_iterations or (run.has_run_away(FAR / CLEAR) and is_running_away(run.solver, run.examiner)):
        return run.solver.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
    condition = run.solver.diagnosis()
    if run.met_wall and condition is not Condition.IMSL_BAD_CONSTR_EVAL:
        condition = Condition.IMSL_BAD_OBJ_EVAL
    return run.solver.end(Status.STALLED, condition)
