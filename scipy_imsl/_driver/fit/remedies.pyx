"""Where the trust-region steps have ended: the ordered ways to a lower point that they missed.

Each returns whether x moved.
"""

from libc.math cimport INFINITY

from scipy_imsl._driver.fit.run cimport Fit
from scipy_imsl._kernels.memory cimport checked_data, to_vector
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.variables cimport scatter
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport MOVED, Search

import numpy as np

from scipy_imsl._driver.fit.kinks import resolve_kink
from scipy_imsl._driver.fit.probes import explore
from scipy_imsl._driver.fit.vicinity import Vicinity
from scipy_imsl._driver.fit.walls import slide

cdef double IDLE = 1e-6  # of the level: a variable whose whole scale moves the residuals less is idle
cdef int PROBES = 3  # directions in the null space; with sparse algebra, idle variables
cdef tuple SECANT_LENGTHS = (0.04, 0.2, 0.8, 4)  # in scales


cdef int find_lower_point(Fit fit) except -1:
    if fit.is_at_wall:
        return slide_along_wall(fit)
    if fit.is_on_kink:
        return follow_kink(fit)
    fit.effects = {}
    if fit.converged and fit.is_exact():
        return False
    return (
        follow_doubtful_directions(fit)
        or follow_noisy_valleys(fit)
        or probe_singular_point(fit)
        or not fit.stopping.verdict.stationary and follow_kink(fit)
    )


cdef bint touches_wall(Fit fit) noexcept:
    """Whether the residuals jumped, or were not finite, at a trial point next to x."""
    cdef int i
    for i in range(fit.n):
        fit.z[i] = fit.search.refused[i] - fit.search.x[i]
    return fit.search.was_wall and 0 < fit.variables.length(fit.z) <= fit.radius()


cdef int slide_along_wall(Fit fit) except -1:
    if fit.jacobian.sparse is not None:
        return False
    near = Vicinity(fit)
    refused, gradient = to_vector(fit.search.refused, fit.n) - near.x, to_vector(fit.stopping.gradient, fit.n)
    height = (CLEAR + (fit.jacobian.magnitude / fit.search.unit) ** 2) / fit.stopping.significant_gain()
    return move_to(fit, slide(near, refused, gradient, height))


cdef int follow_kink(Fit fit) except -1:
    fit.is_on_kink = False
    if fit.spent_budget() is not None:
        return False
    near = Vicinity(fit)
    with np.errstate(all="ignore"):  # whatever its origin, a point close by has much the same residuals
        limits = fit.search.level / VISIBLE / near.radius / to_vector(fit.jacobian.slope, fit.n)
    near.scales = np.fmin(near.scales, limits)
    point, fit.converged = resolve_kink(near)
    cdef bint has_moved = move_to(fit, point)
    fit.is_on_kink = has_moved or point is None and fit.converged
    return has_moved


cdef int follow_doubtful_directions(Fit fit) except -1:
    """Try what errors may hide: directions that the steps left out, and ways off bounds."""
    cdef bint has_doubts = fit.model.rank < min(fit.model.movable(), fit.jacobian.m)
    cdef int i
    for i in range(fit.n):
        has_doubts |= fit.model.held[i] and fit.search.is_barely_pressed(i)
    return has_doubts and fit.spent_budget() is None and step_without_doubts(fit)


cdef int follow_noisy_valleys(Fit fit) except -1:
    """Noise hides the Jacobian's weak directions. The residuals hardly change along them, so long secants
    can take their place (Broyden's update).
    """
    cdef Search search = fit.search
    cdef Linearisation jacobian = fit.jacobian
    if jacobian.sparse is not None or not (jacobian.is_differenced and jacobian.is_noisy()):
        return False
    near, columns = Vicinity(fit), jacobian.columns.copy()
    _, singular, axes = np.linalg.svd(np.tril(jacobian.triangle[:fit.n, :fit.n]).T * near.scales)
    weak = axes[singular < CLEAR * (to_vector(jacobian.error, fit.n) * near.scales).max()]
    for length in SECANT_LENGTHS if len(weak) and fit.spent_budget() is None else ():
        steps, changes = [], []
        for axis in weak * (length * near.scales):
            ends = near.inside(near.x + axis), near.inside(near.x - axis)
            change = fit.residuals_at(ends[0]) - fit.residuals_at(ends[1])
            if np.isfinite(change).all():
                steps.append((ends[0] - ends[1]) / near.scales)
                changes.append(change - (ends[0] - ends[1]) @ columns)
        if steps:
            update = np.linalg.pinv(steps, 1.0 / CLEAR) @ changes
            jacobian.columns[:] = columns + update / near.scales[:, None]
            jacobian.summarise(search.x, search.values)
            if step_without_doubts(fit):
                return True
    jacobian.columns[:] = columns
    jacobian.summarise(search.x, search.values)
    search.restart()
    return False


cdef int step_without_doubts(Fit fit) except -1:
    """A step that takes the Jacobian at its word. Only a significant gain counts."""
    fit.search.is_credulous = True
    fit.search.restart()
    cdef bint has_moved = fit.search.advance(0, fit.stopping.significant_gain()) == MOVED
    fit.search.is_credulous = False
    fit.search.restart()
    return has_moved


cdef int probe_singular_point(Fit fit) except -1:
    """Also finds the `effects` of the idle variables."""
    cdef Linearisation jacobian = fit.jacobian
    cdef double least
    cdef int i
    idle = []
    for i in range(fit.n):
        least = IDLE * min(fit.search.level, jacobian.terms[i]) / fit.variables.scale[i]
        if jacobian.slope[i] <= max(jacobian.error[i], least) and not fit.variables.is_fixed(i):
            idle.append(i)
    if not idle and fit.model.rank == fit.model.movable():
        return False
    directions = null_directions(fit, set(idle))
    probed = idle if jacobian.sparse is None else idle[:PROBES]
    point, effects = explore(Vicinity(fit), fit.variables.x0, probed, directions)
    fit.effects = dict.fromkeys(idle) | effects
    return move_to(fit, point)


cdef list null_directions(Fit fit, set idle):
    """Scattered steps, a scale long, that change no residual to first order."""
    cdef double length
    cdef int i, seed
    directions = []
    for seed in range(PROBES):
        for i in range(fit.n):
            is_held = fit.model.held[i] and i not in idle
            fit.z[i] = 0 if is_held else scatter(i, seed) * fit.variables.scale[i] * fit.search.scale[i]
        fit.model.drop_visible_part(fit.z)
        for i in range(fit.n):
            fit.z[i] /= fit.search.scale[i]
        length = fit.variables.length(fit.z)
        if 0 < length < INFINITY:
            directions.append(to_vector(fit.z, fit.n) / length)
    return directions


cdef int move_to(Fit fit, point) except -1:
    """The point is evaluated again, since noise that does not repeat can make it look lower once."""
    if point is None:
        return False
    if fit.spent_budget() is not None:
        fit.converged = False
        return False
    if fit.search.jump(checked_data(point, fit.n)):
        return True
    fit.examine(True)
    return False
