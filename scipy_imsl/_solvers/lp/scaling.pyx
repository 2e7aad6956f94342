"""A program in the units of the equilibration, where it hardly depends on the user's."""

cimport numpy as cnp
from libc.math cimport INFINITY

from scipy_imsl._kernels.equilibration cimport Magnitudes, equilibrate
from scipy_imsl._kernels.memory cimport data, new_vector
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program

cdef double FAR = 1e8  # a variable put at such a limit would drown the others in its rounding


def scale(Program program, bint balance=True, double least_share=0, Program model=None):
    """The scaled program, and the factors that take its points and its dual vectors back.

    Limits that are very far off are left out, for the caller to restore if they turn out to matter.
    `balance` and `least_share` are those of `equilibrate`. The limits of `model`, a copy of the program,
    set the units in place of its own.
    """
    cdef int j
    cdef cnp.ndarray units = new_vector(program.total), dual_units = new_vector(program.total)
    cdef Magnitudes given = Magnitudes(program.n, program.cost, NULL, program.lower, program.upper)
    if model is not None:
        given.lower, given.upper = model.lower, model.upper
    if program.hessian is not None:
        diagonal = program.curvatures()
        given.curvature = data(diagonal)
    cdef double objective_unit = equilibrate(program.rows, &given, balance, least_share, data(units))
    for j in range(program.total):
        data(dual_units)[j] = objective_unit / data(units)[j]
    return in_units(program, data(units), data(dual_units)), units, dual_units


cdef Lines divided(Lines given, const double* line_unit, const double* unit):
    cdef int i, e
    cdef Lines lines = Lines(given.count, given.used)
    cdef double factor
    for i in range(given.count):
        lines.open(i, given.length(i))
        factor = 1 / line_unit[i]
        for e in range(given.start[i], given.end[i]):
            lines.put(i, given.index[e], given.value[e] * (unit[given.index[e]] * factor))
    return lines


cdef Program in_units(Program program, const double* unit, const double* dual_unit):
    cdef int j
    cdef Program scaled = Program(program.n, divided(program.rows, unit + program.n, unit))
    if program.hessian is not None:
        scaled.hessian = divided(program.hessian, dual_unit, unit)
    for j in range(program.total):
        scaled.cost[j] = program.cost[j] / dual_unit[j]
        scaled.lower[j], scaled.upper[j] = program.lower[j] / unit[j], program.upper[j] / unit[j]
        if scaled.lower[j] < -FAR and scaled.upper[j] > 0.5 * scaled.lower[j]:
            scaled.lower[j] = -INFINITY
        if scaled.upper[j] > FAR and scaled.lower[j] < 0.5 * scaled.upper[j]:
            scaled.upper[j] = INFINITY
    return scaled
