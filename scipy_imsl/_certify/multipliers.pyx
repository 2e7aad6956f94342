"""The multipliers that leave the least residual, each entry measured against its allowance.

They are those of the projection of the gradient on the cone of the binding constraints, which the dual
active-set method finds. It takes no dependent row, so huge multipliers that cancel do not arise.
"""

from libc.math cimport INFINITY, fabs

from scipy_imsl._certify.criterion cimport Evidence, Verdict
from scipy_imsl._kernels.dense cimport clear, copy
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED, DualActiveSet
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.variables cimport Variables

cdef double WEIGHT_RANGE = 1e-6  # of the scaled allowances; a wider one would spoil the factors


cdef int least_multipliers(Verdict verdict, const Evidence* evidence, double* multipliers) except -1:
    """`verdict` has judged this evidence with other multipliers. Returns whether these were found."""
    cdef Variables variables = verdict.variables
    cdef int i, j, n = verdict.n, m = verdict.m, binding
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* low = arena.doubles(m + n)
    cdef double* high = arena.doubles(m + n)
    cdef double* weights = arena.doubles(n)
    cdef double* found = arena.doubles(m + n)
    cdef double widest = 0, steepest = 0, reach, near
    for i in range(n):
        widest = max(widest, verdict.allowance[i] * variables.scale[i])
        steepest = max(steepest, fabs(evidence.gradient[i]) * variables.scale[i])
    clear(m, multipliers)
    if not (0 < widest < INFINITY and steepest > 0):
        return True
    for i in range(n):
        weights[i] = max(verdict.allowance[i] / widest, WEIGHT_RANGE / variables.scale[i]) ** 2
    near = verdict.negligible_change(evidence) / steepest  # in scales: so short a move costs nothing
    for j in range(m + n):
        if j < m:
            reach = 0
            for i in range(n):
                reach = max(reach, fabs(evidence.jacobian[<Py_ssize_t> j * n + i]) * variables.scale[i])
            binding = verdict.binding[j] | (evidence.values[j] - evidence.lower[j] <= near * reach)
            binding |= 2 * (evidence.upper[j] - evidence.values[j] <= near * reach)
        else:
            i = j - m
            binding = evidence.x[i] - variables.lower[i] <= near * variables.scale[i]
            binding |= 2 * (variables.upper[i] - evidence.x[i] <= near * variables.scale[i])
        low[j], high[j] = 0 if binding & 1 else -INFINITY, 0 if binding & 2 else INFINITY
    cdef DualActiveSet kernel = DualActiveSet(n, m)
    kernel.set_rows(m, evidence.jacobian)
    kernel.load_diagonal(weights)
    if kernel.solve(evidence.gradient, low, high, arena.doubles(n), found) != QP_SOLVED:
        return False
    copy(m, found, multipliers)
    return True
