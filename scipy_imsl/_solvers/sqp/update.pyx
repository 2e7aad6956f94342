"""The update of Pantoja and Mayne (1991): BFGS for the augmented Lagrangian, where that is needed.

At a solution the Lagrangian need only be convex along the constraints. Curvature that a step lacks is
therefore added across them, where it does not change the next steps. A step that runs along the
constraints gets Powell's damping instead.
"""

from libc.math cimport INFINITY

from scipy_imsl._kernels.dense cimport axpy, clear, dot, scale
from scipy_imsl._solvers.quasi_newton cimport FLAT
from scipy_imsl._solvers.secants cimport Secants
from scipy_imsl._solvers.sqp.state cimport State

cdef double LEAST_CURVATURE = 0.2  # the share of the modelled curvature that an update leaves
cdef double ACROSS = 0.1  # the share of its squared length that a step must have across the constraints


cdef Update update_hessian(State state) noexcept:
    """Update B for the state's `step` and `change`; return which way."""
    cdef int k, n = state.n
    cdef Secants secants = state.updates.secants
    cdef double* step = state.updates.step
    cdef double* change = state.updates.change
    cdef double* product = state.work
    state.hessian_times(step, product)
    cdef double modelled = dot(n, step, product), factor = 1
    # If all rows are linear, the kernel's own factors last. The Cholesky factor is then only for a trace.
    cdef bint keeps_factor = not state.kernel_current or state.trace is not None
    cdef double curvature = dot(n, step, change), wanted, across
    cdef Update kind = PLAIN
    if not (0 < modelled < INFINITY and -INFINITY < curvature < INFINITY):
        return SKIPPED
    if curvature > FLAT * modelled:
        factor = state.updates.sizing(curvature, modelled)
    scale(n, factor, product)
    modelled *= factor
    wanted = LEAST_CURVATURE * modelled
    if curvature < wanted:
        across = _part_across(state, state.more_work)
        if across > 0:
            kind = AUGMENTED
            axpy(n, (wanted - curvature) / across, state.more_work, change)
        else:
            kind = DAMPED
            across = (modelled - wanted) / (modelled - curvature)
            scale(n, across, change)
            axpy(n, 1 - across, product, change)
    if not dot(n, step, change) > 0:
        return SKIPPED
    with nogil:
        if factor != 1:
            if keeps_factor:
                state.hessian.rescale(factor)
            if state.kernel_current:
                state.kernel.scale_hessian(factor)
        for k in reversed(range(secants.add(step, change))):
            if keeps_factor:
                state.hessian.update(secants.step(k), secants.change(k))
            if state.kernel_current:
                state.kernel.bfgs_update(secants.step(k), secants.change(k))
    return kind


cdef double _part_across(State state, double* pull) noexcept:
    """Store N N'p for the active constraints' unit normals N. Return p'N N'p, or 0 if it is slight."""
    cdef int i, j, n = state.n, m = state.m
    cdef const double* normal
    cdef const double* step = state.updates.step
    cdef double squares, length = 0
    clear(n, pull)
    for j in range(m):
        if state.multipliers[j] != 0:
            normal, squares = state.here.A + <Py_ssize_t> j * n, 0
            for i in range(n):
                squares += (normal[i] * state.extent[i]) ** 2
            if squares > 0:
                axpy(n, dot(n, normal, step) / squares, normal, pull)
    for i in range(n):
        length += (step[i] / state.extent[i]) ** 2
        if state.multipliers[m + i] != 0:
            pull[i] += step[i] / state.extent[i] ** 2
    squares = dot(n, pull, step)
    return squares if squares > ACROSS * length else 0
