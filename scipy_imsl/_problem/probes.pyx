"""Extra evaluations that test what the iterates alone cannot show: noise, curvature, wrong derivatives."""

from libc.math cimport cbrt, fabs, sqrt

from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.judge cimport Judge
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.quotients cimport FORWARD
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport axpy, clamp, copy, dot, norm

cdef double NOISY = 1e-12  # relative noise that rounding in double precision does not explain
cdef double AGREEMENT = 1e-4  # the share of its terms by which a predicted change may miss
cdef double ALIKE = 1e-6  # relative; differences break a symmetry by less
cdef double UNMOVED = 1e-3  # relative


cdef int survey(Judge judge, Point point, Point spare) except -1:
    """Measure the noise, refit the differences, and measure the Lagrangian's curvature in each variable."""
    cdef Problem problem = judge.problem
    cdef Smooth part, objective = problem.objective
    cdef Py_ssize_t i, n = problem.n
    for i in range(n):
        if problem.variables.guessed[i]:  # by now the iterates have shown its size
            problem.variables.typical[i] = judge.size[i]
            for part in problem.parts:
                if part.derivative is None:
                    part.differences.length[i] = min(part.differences.length[i], judge.size[i])
    objective.survey(point.x, &point.f, point.g)
    for part in problem.curved:
        part.survey(point.x, point.c + part.first_row, point.A + part.first_row * n)
    cdef double noise = max(judge.noise, objective.noise)
    cdef double length = cbrt(noise / max(judge.seen.stiffness, fabs(point.f), noise)) if noise else 0
    length = clamp(length, 1e-5, 1e-2)
    for i in range(n):
        if objective.derivative is None and objective.differences.columns[i].curvature != 0:
            judge.curvature[i] = objective.differences.curvature[i]
        else:
            judge.curvature[i] = _objective_curvature(problem, point, spare, i, length * judge.size[i])
        for part in problem.curved:
            judge.curvature[i] -= _row_curvature(judge, part, point, spare, i, 10 * length * judge.size[i])
        judge.curvature[i] = fabs(judge.curvature[i])
    judge.measured = True
    judge.noisy |= objective.noise > NOISY * max(fabs(point.f), judge.first_variation)
    for part in problem.curved:
        judge.noisy |= part.noise > NOISY * norm(part.function.m, judge.rows.terms + part.first_row)
    return 0


cdef double _inward(Problem problem, Point point, Point spare, int i, double h) noexcept:
    """Put `spare` a step of up to h from `point` in variable i, with room for a second. Return the step."""
    cdef double below = point.x[i] - problem.variables.lower[i]
    cdef double above = problem.variables.upper[i] - point.x[i]
    copy(problem.n, point.x, spare.x)
    spare.x[i] += min(h, 0.49 * above) if above >= below else -min(h, 0.49 * below)
    return spare.x[i] - point.x[i]


cdef double _objective_curvature(Problem problem, Point point, Point spare, int i, double h) except? -1:
    h = _inward(problem, point, spare, i, h)
    if h == 0 or problem.objective.derivative is None or not problem.derive_objective(spare):
        return 0
    return (spare.g[i] - point.g[i]) / h


cdef double _row_curvature(Judge judge, Smooth part, Point point, Point spare, int i, double h) except? -1:
    """The second difference of the multipliers' combination of one function's rows."""
    cdef int k, first = part.first_row, m = part.function.m
    cdef const double* u = judge.multipliers + first
    cdef double total = dot(m, u, point.c + first)
    h = _inward(judge.problem, point, spare, i, h)
    if h == 0 or dot(m, u, u) == 0:
        return 0
    for k in range(2):
        if not part.function.evaluate(spare.x, spare.c + first):
            return 0
        total += (1 if k else -2) * dot(m, u, spare.c + first)
        spare.x[i] += h
    return total / h / h


cdef double probe_length(Judge judge) noexcept:
    """The relative step at which a wrong slope stands out best from both noise and curvature.

    Differences can be fooled by values coarser than they seem, which only a longer step shows.
    """
    if judge.problem.objective.derivative is None and not judge.measured:
        return 1e-4
    return clamp(sqrt(judge.noise / judge.seen.stiffness), 1e-7, 1e-4) if judge.seen.stiffness > 0 else 1e-6


cdef int values_agree(Judge judge, Point point, Point spare, const double* direction) except -1:
    """Whether the Lagrangian changes along a short step as the derivatives say: one or two evaluations."""
    cdef double length = 0, terms = 0, miss, half_miss
    cdef int i
    for i in range(judge.problem.n):
        length += (direction[i] / judge.size[i]) ** 2
        terms += fabs(direction[i]) * (AGREEMENT * (fabs(point.g[i]) + judge.terms[i]) + judge.blur[i])
    if length == 0:
        return True
    miss = _unexplained_change(judge, point, spare, direction, 1)
    if fabs(miss) <= terms + 10 * judge.noise + 2 * judge.seen.stiffness * length:
        return True
    cdef Differences differences = judge.problem.objective.differences
    if differences is not None and differences.scheme == FORWARD:
        return False  # the steps have missed this curvature, and so the bias that it causes
    half_miss = _unexplained_change(judge, point, spare, direction, 0.5)
    return fabs(4 * half_miss - miss) <= terms + 30 * judge.noise + 0.01 * fabs(miss)  # curvature cancels


cdef double _unexplained_change(
    Judge judge, Point point, Point spare, const double* direction, double share
) except? -1:
    cdef Problem problem = judge.problem
    cdef Py_ssize_t j, n = problem.n
    cdef double* step = spare.g
    copy(n, point.x, spare.x)
    axpy(n, share, direction, spare.x)
    problem.variables.clip(spare.x)
    copy(n, spare.x, step)
    axpy(n, -1, point.x, step)
    problem.objective.function.difference_calls += 1
    problem.evaluate_rows(spare)
    problem.evaluate_objective(spare)
    cdef double change = spare.f - point.f - dot(n, point.g, step)
    for j in range(problem.m):
        if judge.multipliers[j] != 0 and not problem.is_linear[j]:
            change -= judge.multipliers[j] * (spare.c[j] - point.c[j] - dot(n, point.A + j * n, step))
    return change


cdef bint unexplored_direction(Judge judge, Point point, double length, double* direction) noexcept:
    """A step of this relative length that symmetry may have kept the iterates from; False if there is none.

    It moves downhill the free variables that are still at their start, and separates those that started
    equal and still are, keeping their mean.
    """
    cdef Variables variables = judge.problem.variables
    cdef const double* held = judge.multipliers + judge.problem.m
    cdef int i, j, twins, n = variables.n
    cdef double mean, widest = 0
    cdef bint falls
    for i in range(n):
        direction[i], mean, twins = 0, 0, 0
        if held[i] != 0 or variables.is_fixed(i):
            continue
        if fabs(point.x[i] - variables.start[i]) <= UNMOVED * judge.size[i]:
            falls = judge.residual[i] > 0 or (judge.residual[i] == 0 and point.x[i] == variables.upper[i])
            direction[i] = -fabs(scatter(i, 0)) if falls else fabs(scatter(i, 0))
        else:
            for j in range(n):
                if variables.start[j] == variables.start[i] and held[j] == 0:
                    if fabs(point.x[j] - point.x[i]) <= ALIKE * judge.size[i]:
                        mean, twins = mean + scatter(j, 0), twins + 1
            direction[i] = scatter(i, 0) - mean / twins
        widest = max(widest, fabs(direction[i]))
    for i in range(n if widest else 0):
        direction[i] *= length / widest * judge.size[i]
    return widest > 0


cdef str find_wrong_derivative(Judge judge, Point point):
    """The name of a supplied derivative that careful differences contradict, or None."""
    cdef Problem problem = judge.problem
    cdef Smooth part = problem.objective
    if point.f == point.f and part.contradicts(point.x, &point.f, point.g, judge.size):
        return part.derivative.name
    for part in problem.curved:
        if part.contradicts(
            point.x, point.c + part.first_row, point.A + <Py_ssize_t> part.first_row * problem.n, judge.size
        ):
            return part.derivative.name
    return None
