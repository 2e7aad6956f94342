"""Moving the origin to an answer that lies far from it.

There the objective is mostly a constant, and the limits agree in their leading digits, so that tolerances
that are shares of them say little. Posed for the correction, the same program has no such digits.
"""

import numpy as np

from ..._core.types import Array
from ..lp.program import Program

_FAR = 1e-2  # differences that are a smaller share than this have lost digits that are worth a second solve
_ROUNDING = 8 * float(np.finfo(float).eps)
_NOISE = 1e-13  # a smaller share is no difference at all


def is_far(program: Program, point: Array, units: Array) -> bool:
    """Whether most limits that do not bind are nearly reached, or the gradient is nearly cancelled."""
    lower, upper, n = program.lower_limits, program.upper_limits, program.n
    nearer = np.where(point - lower <= upper - point, lower, upper)
    shares = np.abs(point / nearer - 1)
    slack = shares[(shares > _NOISE) & (lower < upper) & np.isfinite(nearer)]
    if 2 * np.count_nonzero(slack < _FAR) > slack.size:
        return True
    if program.hessian is None:
        return False
    costs = program.costs[:n] * units[:n]
    gradient, size = np.abs(costs + program.curve(point) * units[:n]).max(), np.abs(costs).max()
    return bool(_NOISE * size < gradient < _FAR * size)


def centred_on(program: Program, point: Array) -> Program:
    """The program of the correction. A limit that the point meets but for rounding is taken to be met."""
    centred, n = program.copy(), program.n
    centred.costs[:n] += program.curve(point)
    rounding = np.append(np.zeros(n), _ROUNDING * program.row_sizes(point))
    lower, upper = centred.lower_limits, centred.upper_limits
    width = np.where(lower < upper, rounding, 0.0)
    for limits, outward in ((lower, -width), (upper, width)):
        limits -= point
        limits[:] = np.where(np.abs(limits) <= rounding, 0.0, limits + outward)
    return centred


def corrected(program: Program, point: Array, centred: Program, correction: Array) -> Array:
    """A variable that is on a bound stays exactly there."""
    moved = np.where(correction == centred.lower_limits, program.lower_limits, point + correction)
    return np.where(correction == centred.upper_limits, program.upper_limits, moved)
