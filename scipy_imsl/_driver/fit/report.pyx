"""How a fit ends: its status, conditions and certificate.

`SOLVED` needs `converged`, which only the certificate's test grants. A wall or a plateau vetoes it.
"""

cimport numpy as cnp
from libc.math cimport fabs, isfinite

from scipy_imsl._driver.fit.run cimport SLIGHT, Fit
from scipy_imsl._driver.fit.stopping cimport GAIN, GRADIENT, STEP
from scipy_imsl._kernels.dense cimport dot
from scipy_imsl._kernels.memory cimport data, new_vector, to_vector
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

from dataclasses import replace
from functools import partial

import numpy as np

from scipy_imsl._core.conditions import Condition, explain
from scipy_imsl._core.outcome import Status, name_indices
from scipy_imsl._driver.fit.probes import Effect
from scipy_imsl._solvers.levenberg_marquardt.settings import FitOutcome

cnp.import_array()


cdef object verdict(Fit fit):
    """No remedy has found a lower point."""
    if not fit.converged and fit.spent_budget() is not None:
        return out_of_budget(fit)
    if fit.is_at_wall:
        detail = "The cost falls right up to a wall, beyond which the residuals jump or are not finite. "
        return stalled(fit, [], detail + "Replace it by bounds, or use constrained_nlp.")
    plateau = describe_plateau(fit) if fit.effects else None
    if plateau is not None:
        fit.has_strayed = True
        return stalled(fit, [], f"The fit is on a plateau, where {plateau}. Start nearer the data.")
    conditions, detail, running = [], "", runaways(fit)
    if running:
        fit.has_strayed = True
        conditions, detail = [Condition.IMSL_MINIMUM_AT_INFINITY], f"x[{name_indices(running)}] runs away."
    if not fit.converged:
        return stalled(fit, conditions, detail)
    if fit.stopping.tests & STEP and not fit.stopping.tests & GRADIENT:
        conditions.append(Condition.IMSL_STEP_TOLERANCE)
    if fit.stopping.tests & GAIN and not fit.stopping.tests & GRADIENT:
        conditions.append(Condition.IMSL_LITTLE_FCN_CHANGE)
    return outcome(fit, Status.SOLVED, conditions, detail)


cdef object describe_plateau(Fit fit):
    """None if there is none, or if the fit has itself run out to where its variables lose their effect."""
    flat = [i for i in fit.effects if fit.effects[i] is Effect.PLATEAU]
    if len(flat) == len(fit.effects) and all([fit.search.x[i] != fit.variables.start[i] for i in flat]):
        return None
    free = sum([not fit.variables.is_fixed(i) for i in range(fit.n)])
    if len(fit.effects) == free and Effect.MINIMUM not in fit.effects.values():
        return "no parameter has any effect on the residuals"
    return f"x[{name_indices(flat)}] has no effect on the residuals" if flat else None


cdef list runaways(Fit fit):
    """The variables that have lost their effect, or have kept growing at a level cost and would go on."""
    cdef bint is_loose = fit.stopping.reach > SLIGHT or fit.model.rank < fit.model.movable()
    flat = [i for i in fit.effects if fit.effects[i] is Effect.PLATEAU]
    return sorted({*flat, *fit.growing()}) if is_loose and not fit.is_exact() else flat


cdef object stalled(Fit fit, list conditions, str detail):
    return outcome(fit, Status.STALLED, [Condition.IMSL_FALSE_CONVERGENCE, *conditions], detail)


cdef object stopped(Fit fit):
    return outcome(fit, Status.STOPPED, [Condition.IMSL_STOPPED_BY_CALLBACK], "")


cdef object wrong_jacobian(Fit fit):
    """Where differences exposed it they are in its place, and may still confirm the solution."""
    culprit = "jac_sparsity leaves out entries of" if fit.jacobian.supplied is None else "jac is wrong in"
    detail = f"{culprit} {fit.complaint} of the Jacobian"
    if fit.disagreement > 0:
        detail += f" (relative error {fit.disagreement:.1e}); the result holds differences instead"
    status = Status.SOLVED if fit.converged and 0 < fit.disagreement <= SLIGHT else Status.STALLED
    return outcome(fit, status, [Condition.IMSL_WRONG_DERIVATIVE], detail + ".")


cdef object out_of_budget(Fit fit):
    condition, fit.stopping.tests = fit.spent_budget(), 0
    if condition is Condition.IMSL_UNBOUNDED:
        return outcome(fit, Status.UNBOUNDED, [condition], "Five steps in a row had the length max_step.")
    return outcome(fit, Status.BUDGET, [condition], "")


cdef object outcome(Fit fit, object status, list conditions, str detail):
    cdef Search search = fit.search
    cdef Linearisation jacobian = fit.jacobian
    cdef cnp.npy_intp i, n = fit.n
    cdef cnp.ndarray gradient = new_vector(n), multipliers = new_vector(n)
    cdef cnp.ndarray active = cnp.PyArray_ZEROS(1, &n, cnp.NPY_INTP, 0)
    cdef cnp.npy_intp* side = <cnp.npy_intp*> cnp.PyArray_DATA(active)
    cdef double* g = data(gradient)
    cdef double optimality = 0, room, squares = search.level * search.level
    if jacobian.loss is None:
        squares = dot(jacobian.m, data(search.values), data(search.values))
    jacobian.pull_back(jacobian.influence(search.values), g)
    for i in range(n):
        if search.x[i] == fit.variables.upper[i]:
            side[i] = 1
        if search.x[i] == fit.variables.lower[i] and not (side[i] and g[i] < 0):
            side[i] = -1
        data(multipliers)[i] = g[i] if side[i] * g[i] < 0 else 0
        room = fabs(search.x[i] - (fit.variables.lower[i] if g[i] > 0 else fit.variables.upper[i]))
        optimality = max(optimality, fabs(g[i]) * (room if isfinite(room) else 1))
    if jacobian.is_noisy() and search.level > 0:
        conditions.append(Condition.IMSL_NOISY_FUNCTION)
    return FitOutcome(
        status, fit.stopping.tests, tuple(conditions), detail, to_vector(search.x, n), search.values,
        0.5 * squares, jacobian.columns.T if jacobian.sparse is None else jacobian.sparse.matrix,
        jacobian.triangle if jacobian.loss is None else None, jacobian.rank_errors(), gradient,
        optimality, active, multipliers, fit.stopping.verdict.kkt_error, fit.iterations, 0,
        jacobian.evaluations, certifier(fit, status, conditions, detail),
    )


cdef object certifier(Fit fit, object status, list conditions, str detail):
    """A function that assembles the certificate. It keeps the numbers alive, but not the Jacobian."""
    level = "noise" if fit.stopping.evidence.noise > 0 and fit.jacobian.is_noisy() else "smooth"
    reason = "The gradient of the cost is within its allowance."
    if status is not Status.SOLVED:
        level, reason = None, detail or explain(conditions[0])
    elif fit.is_on_kink:
        level = "kink"
        reason = "A convex combination of gradients from points close by is within its allowance."
    return partial(_certificate, fit.stopping.verdict, fit.stopping.unit, level, reason, fit.stopping.arena)


def _certificate(numbers, double unit, level, reason, _arena):
    """In the units of the cost."""
    found, factor = numbers.certificate(level, reason), unit * unit
    names = "residual", "allowance", "multipliers", "curvature", "objective_scale", "error"
    with np.errstate(all="ignore"):
        return replace(found, **{name: factor * getattr(found, name) for name in names})


def withdrawn(first, second):
    """The first attempt's outcome, when the callback has stopped the second."""
    return first._replace(
        status=second.status, conditions=second.conditions, detail="",
        certify=lambda: replace(first.certify(), holds=False, level=None, reason=second.certify().reason),
    )
