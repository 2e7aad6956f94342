"""The last remedy: hand a stalled run to the bundle method, which certifies kinks and slides along walls."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.criterion cimport Evidence
from scipy_imsl._driver.conclusion cimport is_astray
from scipy_imsl._driver.roughness cimport measure_noise_beside
from scipy_imsl._driver.run cimport Run
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.memory cimport checked_data, data, to_matrix, to_vector
from scipy_imsl._problem.margins cimport CLEAR
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._solvers.solver cimport Solver

import numpy as np

from scipy_imsl._core.outcome import Status
from scipy_imsl._solvers.bundle import Bundle, Plane, Values

cdef double CLOSE = 1e-2  # times the tolerance: the share of the objective's scale that planes may miss by
cdef double REAL_GAIN = 1e-2  # of that scale: the stall was far from a solution, so the solver goes on
cdef double NOISIEST = 1e-9  # of that scale: more would feign different pieces
cdef double LARGEST_BUNDLE = 4e6  # entries in the planes: 2 n planes of m + 1 gradients
cdef int NULL_STEPS = 40  # and six for each variable, in a row, show that the planes lead nowhere
cdef int WALL_COST = 10  # locating a wall takes the calls of so many


@cython.final
cdef class Sampler:
    """The problem as `bundle.Sampler` describes it. It works in the solver's `spare` point."""

    cdef Solver solver
    cdef readonly object lower, upper, is_linear, scale
    cdef readonly bint differenced

    def __init__(self, Solver solver):
        cdef Problem problem = solver.problem
        cdef int j, m = problem.m, n = problem.n
        self.solver, self.differenced, self.scale = solver, problem.differenced, problem.variables.scales
        self.lower = np.append(to_vector(problem.lower, m), to_vector(problem.variables.lower, n))
        self.upper = np.append(to_vector(problem.upper, m), to_vector(problem.variables.upper, n))
        self.is_linear = np.array([problem.is_linear[j] for j in range(m)], dtype=bool)

    def values(self, x):
        cdef Point point = self.solver.spare
        copy(self.solver.n, checked_data(x, self.solver.n), point.x)
        if self.solver.admits(point) and self.solver.problem.evaluate(point):
            return Values(x, point.f, to_vector(point.c, self.solver.m))
        return None

    def slopes(self, steps):
        cdef Point point = self.solver.spare
        cdef int n = self.solver.n
        steps = np.maximum(steps, 64 * DBL_EPSILON * np.abs(to_vector(point.x, n)))
        if self.solver.problem.derive_with_steps(point, data(steps)):
            return to_vector(point.g, n), to_matrix(point.A, self.solver.m, n)
        return None


cdef int work_on_kink(Run run) except -1:
    """Returns whether the run is over, or has moved far enough for the solver to go on."""
    cdef Solver solver = run.solver
    cdef double tolerance = max(run.tolerance, run.usual_tolerance), first = solver.here.f
    cdef int null_steps = 0
    if (bundle := _new_bundle(run)) is None:
        return False
    while null_steps < NULL_STEPS + 6 * solver.n and solver.status is None:
        if bundle.has_lower_plane(CLOSE * tolerance):
            bundle.take_lowest()
            _move_to(run, bundle)
        plan = _plan_or_certify(run, bundle, tolerance)
        if solver.status is not None or run.iterations >= run.max_iterations:
            break
        wall = bundle.wall
        if plan is None or (moved := bundle.advance(plan)) is None:
            if bundle.approach_wall():
                continue
            break
        null_steps = 0 if moved and plan.decrease > CLOSE * CLOSE * tolerance else null_steps + 1
        null_steps += WALL_COST * (bundle.wall is not wall)
        if moved:
            _move_to(run, bundle)
            has_gained = first - solver.here.f > REAL_GAIN * bundle.unit and not plan.on_wall
            if has_gained and run.start_remedies_anew():
                run.yardsticks.forget()
                solver.restart(NULL)
                return True
    run.met_wall |= bundle.wall is not None
    return solver.status is not None


cdef int certify_kink(Run run) except -1:
    """Gather planes without moving, until they certify the point or a step gains."""
    cdef int _step
    bundle = _new_bundle(run)
    for _step in range(0 if bundle is None else NULL_STEPS + 6 * run.problem.n):
        plan = _plan_or_certify(run, bundle, run.tolerance)
        if plan is None or bundle.advance(plan, 10 * CLOSE * run.tolerance) is not False:
            break
    return run.solver.status is Status.SOLVED


cdef object _new_bundle(Run run):
    """A bundle of one plane at the iterate; None if it would be too large, or noise would swamp it."""
    cdef Solver solver = run.solver
    if 2.0 * solver.n * solver.n * (solver.m + 1) > LARGEST_BUNDLE or is_astray(run):
        return None
    if solver.here.noisy or not _is_quiet(run):
        measure_noise_beside(run)
    if not _is_quiet(run):
        return None
    cdef double unit = _unit(run)
    centre = Values(to_vector(solver.here.x, solver.n), solver.here.f, to_vector(solver.here.c, solver.m))
    plane = Plane(centre, to_vector(solver.here.g, solver.n), to_matrix(solver.here.A, solver.m, solver.n))
    bundle = Bundle(Sampler(solver), centre, plane, unit, max(run.noise, DBL_EPSILON * unit))
    if run.problem.differenced:  # the quotients at the iterate may straddle the kink
        if (plane := bundle.sample(centre, 1e-4)) is None:
            return None
        bundle.planes = [plane]
    return bundle


cdef double _unit(Run run) noexcept:
    """The objective's scale for the bundle method. Slopes count in full, unless noise may have made them."""
    cdef Point here = run.solver.here
    cdef double size = fabs(here.f), unit = run.yardsticks.objective_scale(here, 0, INFINITY)
    cdef int i
    unit = min(unit, max(size, CLEAR * run.scale))
    if here.noisy:
        return size if CLOSE * CLOSE * unit < size < unit else unit
    for i in range(run.problem.n):  # a start on a kink of value zero has nothing else to show
        unit = max(unit, CLOSE * fabs(here.g[i]) * min(run.problem.variables.scale[i], 1))
    return unit


cdef bint _is_quiet(Run run) noexcept:
    cdef double noisiest = NOISIEST / CLEAR if run.solver.here.noisy else NOISIEST
    if not run.problem.differenced and run.problem.objective.function.precision > DBL_EPSILON:
        noisiest = sqrt(NOISIEST)  # single precision, whose gradients are as good as its values
    return run.noise < noisiest * _unit(run) < INFINITY


cdef object _plan_or_certify(Run run, object bundle, double tolerance):
    """The next step, if any. While it promises too little, ask for a certificate and lower mu."""
    cdef double close = CLOSE * tolerance + 10 * bundle.noise, weight = bundle.weight
    plan = first = bundle.solve(weight)
    while plan is not None and plan.decrease <= close:
        if plan.error <= close and not (plan.on_wall or bundle.has_lower_plane(close)):
            if _holds(run, bundle, plan, tolerance):
                # One check may cross a kink by chance.
                if bundle.is_sound(plan) or bundle.is_sound(plan):
                    run.succeed("kink")
                return None
        if weight < 1e-7:
            return None if plan.on_wall else first
        weight /= 10
        plan = bundle.solve(weight)
    if plan is None:
        return first
    bundle.weight = weight
    return plan


cdef int _holds(Run run, object bundle, object plan, double tolerance) except -1:
    cdef Point here = run.solver.here
    cdef Evidence evidence = run.examiner.evidence
    gradient, jacobian, multipliers, spread = bundle.combine(plan)
    cdef int i
    # What steps show across a kink is no curvature. A slight one lets the smooth variables pass.
    for i in range(run.problem.n):
        run.yardsticks.curvature[i] = bundle.unit * (CLOSE / run.problem.variables.scale[i]) ** 2
    evidence.tolerance, evidence.objective_scale, evidence.noise = tolerance, bundle.unit, 0
    evidence.x, evidence.values, evidence.value_error = here.x, here.c, here.c_error
    evidence.gradient, evidence.spread, evidence.gradient_error = data(gradient), data(spread), NULL
    evidence.jacobian, evidence.multipliers = data(jacobian), data(multipliers)
    return run.verdict.judge(&evidence)


cdef int _move_to(Run run, object bundle) except -1:
    cdef Solver solver = run.solver
    cdef Point here = solver.here
    cdef double before = here.f
    run.problem.assign(here, solver.spare)  # for the derivatives, taken at the centre or beside it
    step = bundle.centre.x - bundle.last_centre.x
    run.yardsticks.step_length = run.problem.variables.length(data(step))
    copy(solver.n, data(bundle.centre.x), here.x)
    copy(solver.m, data(bundle.centre.rows), here.c)
    here.f, here.call = bundle.centre.f, -1
    run.yardsticks.visit(here)
    return run.count_step(before)
