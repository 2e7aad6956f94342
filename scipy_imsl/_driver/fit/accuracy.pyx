"""Whether the Jacobian is right, and accurate enough for the answer; and what is done if it is not.

No fit ends before one more call has tested its Jacobian against the residuals. Forward differences that
are merely too coarse become central. After a stall or a failed test the noise is measured, and then
differences are fitted to it, or the user's Jacobian or pattern is examined.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, sqrt

from scipy_imsl._driver.fit.run cimport SLIGHT, Fit
from scipy_imsl._kernels.memory cimport data, to_vector
from scipy_imsl._problem.derivative_check cimport slope_agrees
from scipy_imsl._problem.margins cimport VISIBLE
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.quotients cimport CENTRAL, COMPLEX_STEP
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

import numpy as np

from scipy_imsl._driver.fit.vicinity import Vicinity

cdef int LONG_RUN = 20  # iterations; the Jacobian is tested then, and whenever their number has doubled
cdef double BESIDE = 2e-6  # in scales: how far from x the noise is measured, which clears a kink at x
cdef double SOLUTION_ERROR = 3e-3  # of the tolerance: how far the errors of differences may move x


cdef double shortest_step(Fit fit) noexcept:
    """Once so short a step has failed, the fault is the Jacobian's; or a kink's, if that was just checked."""
    return sqrt(DBL_EPSILON) if is_checked(fit) else VISIBLE * sqrt(fit.search.function.precision)


cdef int is_misled(Fit fit) except -1:
    """Whether a long run has a Jacobian that fails its test, or has hardly gained in its second half."""
    if fit.iterations < max(fit.next_check, LONG_RUN):
        return False
    fit.next_check = 2 * fit.iterations
    return fit.settled_iteration < fit.iterations // 2 or not (is_checked(fit) or is_right(fit))


cdef int wants_sharper_jacobian(Fit fit) except -1:
    cdef int i
    if is_checked(fit):
        return False
    if not fit.converged or fit.stopping.is_refuted or fit.checked_level < INFINITY or is_too_coarse(fit):
        return True
    for i in range(fit.n if fit.jacobian.is_differenced else 0):
        if fit.jacobian.slope[i] == 0 and not fit.variables.is_fixed(i):
            return True  # rounded values may hide the column, and would then pass the test too
    if is_right(fit):
        return False
    if fit.jacobian.differences.scheme == COMPLEX_STEP:  # the function may not be analytic
        fit.jacobian.differences.scheme = CENTRAL
    return True


cdef int sharpen_jacobian(Fit fit) except -1:
    """Also sets the `complaint`, if the user's Jacobian or pattern turns out to be wrong."""
    cdef Search search = fit.search
    cdef Linearisation jacobian = fit.jacobian
    if (fit.converged or jacobian.sparse is not None) and is_too_coarse(fit) and not jacobian.is_noisy():
        jacobian.differences.use_central()
        jacobian.update(search.x, search.values)
    else:
        if fit.checked_level == INFINITY and jacobian.find_far_origins(search.x, search.values, False):
            jacobian.update(search.x, search.values)
        measure_noise_beside(fit)
        fit.checked_level = search.level
        if jacobian.is_differenced:  # also where a supplied one is infinite
            calibrate_differences(fit)
        elif not (jacobian.summarise(search.x, search.values) and is_right(fit)):
            examine_supplied(fit)
    search.restart()
    return fit.examine(fit.complaint is not None)


cdef bint is_checked(Fit fit) noexcept:
    """Whether the cost has hardly fallen since the noise was measured."""
    cdef double fall = (fit.checked_level / fit.search.unit) ** 2 - 1
    return fall <= SLIGHT + VISIBLE * fit.search.noise or fit.search.level <= fit.stopping.small_level


cdef int is_right(Fit fit) except -1:
    """One call. What the Jacobian does not predict is left in the search's `spare`."""
    return fit.jacobian.predicts_values(fit.search.x, fit.search.values, fit.search.spare)


cdef int is_too_coarse(Fit fit) except -1:
    """Whether the errors of forward differences would show in the rank, in the cost or in x.

    An error E in J moves x by inv(J'J) E'r.
    """
    cdef Linearisation jacobian = fit.jacobian
    cdef double tolerance = fit.stopping.evidence.tolerance, weakest = INFINITY, shift
    cdef double doubt = 1 / fit.model.weakest_pivot(fit.model.error)  # relative, in the weakest direction
    cdef int i
    if not jacobian.is_forward() or fit.search.level <= fit.stopping.small_level:
        return False
    if fit.model.may_hide_directions(min(jacobian.m, fit.model.movable())):
        return True
    if doubt > tolerance and jacobian.m > fit.n:
        return True
    for i in range(fit.n):
        fit.z[i] = jacobian.slope[i] / fit.search.scale[i]
        if not fit.model.held[i]:
            weakest = min(weakest, jacobian.slope[i] * fit.variables.scale[i])
    shift = doubt * jacobian.residual_norm / sqrt(jacobian.m) / fit.model.weakest_pivot(fit.z)
    return shift > SOLUTION_ERROR * tolerance * weakest


cdef int measure_noise_beside(Fit fit) except -1:
    cdef Search search = fit.search
    fit.variables.scattered_step(search.x, BESIDE, 1, fit.z)
    fit.variables.move(search.x, 1, fit.z, search.trial)
    search.function.difference_calls += 1
    if search.function.evaluate(search.trial, data(search.spare)):
        measure_noise(search.function, fit.variables, search.trial, data(search.spare), fit.z)
    else:
        measure_noise(search.function, fit.variables, search.x, data(search.values), NULL)
    return 0


cdef int calibrate_differences(Fit fit) except -1:
    """Fit the steps to the noise, and look for entries that a pattern leaves out."""
    cdef Search search = fit.search
    cdef Linearisation jacobian = fit.jacobian
    groups = jacobian.groups
    if groups is not None:
        jacobian.summarise(search.x, search.values)
    jacobian.calibrate(search.x, search.values)
    if groups is not None and jacobian.sparse is None:
        compare_columns(fit, jacobian.columns * groups.pattern.T.toarray())
    elif groups is not None and not is_right(fit):
        # The worst row should not change when only the variables outside its pattern move.
        row, point = np.abs(search.spare).argmax(), nearby(fit, 1)
        listed = groups.owners[groups.rows == row]
        point[listed] = to_vector(search.x, fit.n)[listed]
        if abs(fit.residuals_at(point)[row] - search.values[row]) > VISIBLE * jacobian.value_error:
            fit.complaint = f"row {row}"
    return 0


cdef int examine_supplied(Fit fit) except -1:
    """It has failed the test, which a right one may also do beside a kink or a sharp bend."""
    cdef Search search = fit.search
    cdef Linearisation jacobian = fit.jacobian
    if jacobian.sparse is not None:
        return compare_at_midpoint(fit)
    given = jacobian.columns.copy()
    jacobian.calibrate(search.x, search.values)
    compare_columns(fit, given)
    if fit.complaint is None:
        return jacobian.update(search.x, search.values)
    if Vicinity(fit).gradient_at(nearby(fit, 1)) is not None:  # it passes close by, so x is exactly on a kink
        fit.complaint, fit.disagreement = None, 0
    return 0


cdef int compare_columns(Fit fit, given) except -1:
    """Complain of the worst column that is farther from the differences than their errors explain."""
    cdef Linearisation jacobian = fit.jacobian
    cdef double miss, size, allowed
    cdef int i
    for i in range(fit.n):
        miss = np.linalg.norm(given[i] - jacobian.columns[i])
        size = max(np.linalg.norm(given[i]), np.linalg.norm(jacobian.columns[i]))
        allowed = VISIBLE * jacobian.differences.error[i] + SLIGHT * SLIGHT * size
        allowed += jacobian.differences.columns[i].curvature * jacobian.differences.columns[i].step
        if miss > max(allowed, fit.disagreement * size) and not fit.variables.is_fixed(i):
            fit.disagreement, fit.complaint = miss / size, f"column {i}"
    return 0


cdef int compare_at_midpoint(Fit fit) except -1:
    """Complain of the worst row whose change over a step is not what the Jacobian halfway predicts.

    A row's second difference excuses it, so neither a bend nor a kink is blamed.
    """
    cdef Linearisation jacobian = fit.jacobian
    middle, end, first = nearby(fit, 0.5), nearby(fit, 1), fit.search.values
    halfway = fit.residuals_at(middle)
    jacobian.evaluations += 1
    predicted = jacobian.supplied.matrix(middle) @ (end - to_vector(fit.search.x, fit.n))
    last = fit.residuals_at(end)
    misses = np.nan_to_num(abs(last - first - predicted) - abs(last - 2 * halfway + first), posinf=0)
    row = misses.argmax()
    if not slope_agrees(0, abs(predicted[row]), max(misses[row], 0), NAN, jacobian.value_error, 0):
        fit.complaint = f"row {row}"
    return 0


cdef object nearby(Fit fit, double share):
    """The point at this share of a scattered step, as long as the fit's radius."""
    fit.variables.scattered_step(fit.search.x, fit.radius(), 2, fit.z)
    fit.variables.move(fit.search.x, share, fit.z, fit.z)
    return to_vector(fit.z, fit.n)
