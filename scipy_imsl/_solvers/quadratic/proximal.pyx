"""Quadratic programs by the dual active-set method, whatever the inertia of H.

Each step minimises the objective plus (x - x_k)'S(x - x_k) / 2 for a diagonal shift S, with the kernel
of Goldfarb and Idnani, and ends with the check of the problem as posed.

- A definite H needs no shift. The first step solves the problem, and further ones refine the answer.
- A semidefinite H gets a small shift, which makes this the proximal point method (Rockafellar, Monotone
  operators and the proximal point algorithm, 1976). IMSL stops after the first step, so that the shift
  stays in its answer. Here each step is followed by an exact search of its face, so the objective falls
  from one face's minimum to another's and the method ends after finitely many.
- An indefinite H is replaced by H + lift I, as in IMSL, and the answer is then checked against H itself.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER
from scipy_imsl._kernels.dense cimport clear, copy, largest
from scipy_imsl._kernels.dual_active_set cimport QP_INFEASIBLE, QP_PAUSED, QP_SOLVED, DualActiveSet
from scipy_imsl._kernels.memory cimport data, poll_signals, to_vector
from scipy_imsl._solvers.quadratic.balance cimport balance
from scipy_imsl._solvers.quadratic.definiteness cimport (
    curves_upward,
    factor,
    find_lift,
    is_semidefinite,
    is_well_conditioned,
)
from scipy_imsl._solvers.quadratic.face_search cimport RAY, UNFINISHED, FaceSearch
from scipy_imsl._solvers.quadratic.program cimport Program

from time import monotonic

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_constraints
from scipy_imsl._core.progress import Iterate

cdef double EXACT = 1e-12  # a further step would change little but rounding
cdef double ATTAINABLE = 1e-8  # suffices once steps no longer help, however tight the tolerance

# The objective's rounding error, as a share of its linear terms
cdef double SUSPECT = 1e-11  # x may be on its way to infinity
cdef double SWAMPED = 1e-4  # the check says nothing, if x is also ASTRAY
cdef double ASTRAY = 1e8  # times its typical size

# Shares of the diagonal of H, or of its balanced stand-in where that is larger
cdef double ROUNDED_ZERO = 1e-10  # a negative eigenvalue that is rounding
cdef double ROUNDED_DATA = 1e-4  # one that may come from data printed with few digits
cdef double FIRST_SHIFT = 1e-7  # near the root of the precision: a step has little bias and little noise
cdef double LEAST_SHIFT = 1e-11, LARGEST_SHIFT = 1
cdef double SHIFT_FACTOR = 100

cdef int IDLE_STEPS = 3  # that lower neither the objective nor the error, before a shift is given up
cdef int SLOW_STEPS = 10  # after which a smaller shift is worth a new factorisation
cdef int MAX_STEPS = 200  # with one shift


cdef enum Ending:
    CONVERGED
    STUCK
    SLOW
    CROSSED
    INFEASIBLE
    UNBOUNDED
    OUT_OF_ITERATIONS
    OUT_OF_TIME
    STOPPED


cdef dict REPORTS = {
    CONVERGED: (Status.SOLVED, ()),
    STUCK: (Status.STALLED, (Condition.IMSL_NO_MORE_PROGRESS,)),
    CROSSED: (Status.INFEASIBLE, (Condition.IMSL_BOUNDS_INCONSISTENT,)),
    INFEASIBLE: (Status.INFEASIBLE, (Condition.IMSL_SYSTEM_INCONSISTENT,)),
    UNBOUNDED: (Status.UNBOUNDED, (Condition.IMSL_PROB_UNBOUNDED,)),
    OUT_OF_ITERATIONS: (Status.BUDGET, (Condition.IMSL_TOO_MANY_ITN,)),
    OUT_OF_TIME: (Status.BUDGET, (Condition.IMSL_TIME_LIMIT,)),
    STOPPED: (Status.STOPPED, (Condition.IMSL_STOPPED_BY_CALLBACK,)),
}


@cython.final
cdef class Report:
    """How a solve ended. `shift` is the largest number that it added to the diagonal of H."""

    cdef public object status
    cdef public tuple conditions
    cdef public str detail
    cdef readonly long long iterations
    cdef readonly double shift, tolerance
    cdef readonly bint found_conflict  # or no feasible point, though it had the time
    cdef double deadline

    def seconds_left(self):
        return max(self.deadline - monotonic(), 0.0)


def solve_exactly(
    Program program,
    double tolerance,
    long long max_iterations,
    double time_limit,
    bint always_lift,
    monitor,
    long long iterations,
):
    """With the limits taken at their word. The answer is left in the program.

    `max_iterations` is negative for no limit, and includes the `iterations` of an earlier solve.
    """
    cdef Run run = Run.__new__(Run, program)
    run.tolerance, run.max_iterations, run.always_lift = tolerance, max_iterations, always_lift
    run.monitor, run.watched = monitor, monitor is not None or time_limit < INFINITY
    run.deadline, run.iterations = monotonic() + time_limit if run.watched else INFINITY, iterations
    return run.report(run.solve())


cdef int observe(void* run) except -1 nogil:
    return (<Run> run).interrupts(False)


@cython.final
cdef class Run:
    cdef Program program
    cdef DualActiveSet kernel
    cdef FaceSearch search  # None without a shift
    cdef double tolerance, deadline
    cdef long long iterations, max_iterations
    cdef bint always_lift, watched, indefinite, was_feasible
    cdef object monitor
    cdef int interruption
    cdef double lift
    cdef double* shift
    cdef double* step
    cdef double* step_lower
    cdef double* step_upper
    cdef double* best_x
    cdef double* best_multipliers
    cdef double best_error, best_value
    cdef object shown  # the last x that the monitor saw

    def __cinit__(self, Program program):
        cdef int n = program.n, total = program.m + n
        self.program, self.kernel = program, DualActiveSet(n, program.m)
        self.kernel.set_normals(&program.normals)
        self.kernel.origin, self.kernel.observer, self.kernel.context = program.x, observe, <void*> self
        self.shift, self.step = program.arena.doubles(n), program.arena.doubles(n)
        self.step_lower, self.step_upper = program.arena.doubles(total), program.arena.doubles(total)
        self.best_x, self.best_multipliers = program.arena.doubles(n), program.arena.doubles(total)

    cdef int solve(self) except -1:
        cdef int ending = STUCK
        cdef double least_share = LEAST_SHIFT
        self.restart()
        if self.program.crossed_limits() >= 0:
            return CROSSED
        if 0 <= self.max_iterations <= self.iterations:
            return OUT_OF_ITERATIONS
        with nogil:
            if factor(self.program, self.shift, self.kernel):
                if is_well_conditioned(self.program, self.kernel):
                    ending = self.iterate(False)
        if ending == INFEASIBLE and self.is_infeasible():
            return ending
        if ending != STUCK and ending != INFEASIBLE:
            return ending
        balance(self.program)
        if not is_semidefinite(self.program, ROUNDED_ZERO, self.shift, self.kernel):
            self.indefinite, least_share = True, 2 * ROUNDED_DATA
            if self.always_lift or not is_semidefinite(self.program, ROUNDED_DATA, self.shift, self.kernel):
                return self.solve_lifted()
        ending = self.solve_shifted(least_share)
        if ending == STUCK and not self.was_feasible and self.is_infeasible():
            return INFEASIBLE
        return STUCK if self.indefinite and ending == CONVERGED and self.is_saddle() else ending

    cdef void restart(self) noexcept nogil:
        """Go to the point of the box that is nearest the origin."""
        clear(self.program.n, self.program.x)
        self.program.move(0, self.program.x)
        self.program.evaluate()
        self.best_error = self.program.kkt_error = self.program.violation = INFINITY

    cdef int solve_shifted(self, double least_share) except -1:
        """Lower the shift while progress is slow; raise it, for good, if rounding gets in the way."""
        cdef double share = max(FIRST_SHIFT, least_share)
        cdef int ending = STUCK
        self.search = FaceSearch(self.program, self.kernel)
        self.search.shift = self.shift
        if not self.program.bounds_hold_linear_term():  # far along a ray, any point passes a loose check
            self.tolerance = min(self.tolerance, EXACT)
        self.restart()
        self.kernel.release_all()
        while share <= LARGEST_SHIFT:
            ending = STUCK
            if self.refactor(share):
                with nogil:
                    ending = self.iterate(share / SHIFT_FACTOR >= least_share)
                if ending == STUCK or ending == CONVERGED:
                    ending = self.review(ending)
            if ending == SLOW:
                share /= SHIFT_FACTOR
            elif ending == STUCK or (ending == INFEASIBLE and not self.is_infeasible()):
                share = least_share = share * SHIFT_FACTOR
                ending = STUCK
            else:
                break
        return ending

    cdef bint refactor(self, double share) except -1:
        """Choose the shift and factor, keeping the active set."""
        cdef Program program = self.program
        cdef DualActiveSet kernel = self.kernel
        cdef int i, k, index, side
        cdef bint factored
        members = [(kernel.active[k], kernel.side[kernel.active[k]]) for k in range(kernel.count)]
        for i in range(program.n):
            self.shift[i] = share * max(program.diagonal(i), program.objective_size / program.size[i] ** 2)
        with nogil:
            factored = factor(program, self.shift, kernel)
        if factored:
            for index, side in members:
                kernel.activate(index, side)
                poll_signals()
        return factored

    cdef int iterate(self, bint impatient) except -1 nogil:
        """Take steps with the present shift. If `impatient`, end as SLOW when there are many."""
        cdef int status, finding, steps = 0, idle = 0
        cdef long long changes
        cdef double error, lowest = INFINITY
        while idle < IDLE_STEPS and steps < MAX_STEPS:
            changes = self.kernel.changes
            status = self.find_step()
            if status != QP_SOLVED:
                if status == QP_PAUSED:
                    if not self.was_feasible:
                        self.take_step()
                    return self.interruption
                if status == QP_INFEASIBLE and not self.was_feasible:
                    return INFEASIBLE
                break
            self.take_step()
            error = self.check(idle > 0 or (steps > 0 and self.kernel.changes == changes))
            if self.interrupts(True) and (error > self.tolerance or self.interruption == STOPPED):
                return self.interruption
            if error <= self.tolerance:
                return CONVERGED
            steps += 1
            idle += 1
            if error < self.best_error / 2 or self.program.value < lowest - self.program.value_error:
                idle = 0
            lowest = min(lowest, self.program.value)
            self.keep_if_best(error)
            if self.search is None:
                continue
            finding = self.search.run()
            self.program.evaluate()
            if finding == RAY:
                return UNBOUNDED
            if impatient and (finding == UNFINISHED or steps >= SLOW_STEPS):
                return SLOW
        return self.settle_for_best()

    cdef int find_step(self) except -1 nogil:
        """Working with the step, not the point, makes each solve refine the last one."""
        cdef int j
        for j in range(self.program.m + self.program.n):
            self.step_lower[j] = self.program.lower[j] - self.program.values[j]
            self.step_upper[j] = self.program.upper[j] - self.program.values[j]
        return self.kernel.solve(
            self.program.gradient, self.step_lower, self.step_upper, self.step, self.program.multipliers
        )

    cdef void take_step(self) noexcept nogil:
        cdef int j, m = self.program.m
        self.program.move(1, self.step)
        for j in range(m, m + self.program.n):
            if self.kernel.side[j] == AT_LOWER:
                self.program.x[j - m] = self.program.lower[j]
            elif self.kernel.side[j] == AT_UPPER:
                self.program.x[j - m] = self.program.upper[j]
        self.program.evaluate()

    cdef double check(self, bint settled) except -1 nogil:
        """The larger of the two errors. Sizes are found only when a check fails without them."""
        self.program.check(False)
        if settled and max(self.program.kkt_error, self.program.violation) > self.tolerance:
            if not self.program.has_size:
                with gil:
                    balance(self.program)
            self.program.check(True)
            if self.program.kkt_error > self.tolerance:
                self.program.prune_multipliers()
        # However loose the tolerance, a step that is computed accurately ends at a feasible point.
        if self.program.violation > ATTAINABLE:
            return max(self.program.violation, self.program.kkt_error) + self.tolerance
        self.was_feasible = True
        return max(self.program.kkt_error, self.program.violation)

    cdef void keep_if_best(self, double error) noexcept nogil:
        """Among feasible points that fail the check the error says little, so the objective decides."""
        cdef bint lower = self.program.violation <= ATTAINABLE and self.program.value < self.best_value
        if error < self.best_error or (lower and self.best_error > ATTAINABLE):
            self.best_error, self.best_value = error, self.program.value
            copy(self.program.n, self.program.x, self.best_x)
            copy(self.program.m + self.program.n, self.program.multipliers, self.best_multipliers)

    cdef int settle_for_best(self) except -1 nogil:
        if self.best_error == INFINITY:
            return STUCK
        copy(self.program.n, self.best_x, self.program.x)
        copy(self.program.m + self.program.n, self.best_multipliers, self.program.multipliers)
        self.program.evaluate()
        self.check(True)
        return CONVERGED if self.passes() else STUCK

    cdef bint passes(self) noexcept nogil:
        cdef double accepted = max(self.tolerance, ATTAINABLE)
        return self.program.kkt_error <= accepted and self.program.violation <= ATTAINABLE

    cdef bint is_infeasible(self) except -1:
        """Ask again without the objective, whose metric may make independent normals look parallel."""
        cdef Program program = self.program
        cdef int i, status
        balance(program)
        for i in range(program.n):
            self.step[i] = program.size[i] ** -2
        self.kernel.load_diagonal(self.step)
        self.restart()
        clear(program.n, program.gradient)
        self.kernel.observer = NULL
        with nogil:
            status = self.find_step()
        self.kernel.observer = observe
        self.take_step()
        return status == QP_INFEASIBLE

    cdef int review(self, int ending) except -1:
        """Look for a ray unless the point is plainly optimal: far enough out, any point passes the check."""
        cdef Program program = self.program
        cdef double linear_terms = program.linear_terms(), extent = 0
        cdef bint found
        cdef int i
        for i in range(program.n):
            extent = max(extent, fabs(program.x[i]) / program.size[i])
        if program.violation > ATTAINABLE or not linear_terms:
            return ending
        if program.kkt_error <= EXACT and program.value_error < SUSPECT * linear_terms:
            return ending
        self.kernel.origin, self.kernel.observer = NULL, NULL
        found = self.search.has_ray()
        self.kernel.origin, self.kernel.observer = program.x, observe
        if found:
            return UNBOUNDED
        if extent > ASTRAY and program.is_swamped(SWAMPED):
            self.restart()
            return STUCK
        return ending

    cdef int solve_lifted(self) except -1:
        """Solve the problem with H + lift I, and see whether the answer also suits H."""
        cdef Program program = self.program
        cdef int ending
        with nogil:
            find_lift(program, self.shift, self.kernel)
            self.lift = program.lift
            self.restart()
            ending = self.iterate(False) if factor(program, self.shift, self.kernel) else STUCK
        if ending == STUCK or (ending == INFEASIBLE and not self.is_infeasible()):
            balance(program)  # again, since the lift has changed the objective's size
            ending = self.solve_shifted(LEAST_SHIFT)
        program.lift = 0
        program.evaluate()
        if ending != CONVERGED:
            return STUCK if ending == UNBOUNDED else ending
        copy(program.m + program.n, program.multipliers, self.best_multipliers)
        self.kernel.observer = NULL
        with nogil:
            self.find_step()  # zero at a stationary point, with the multipliers that suit H
        self.check(True)
        if self.passes() and not program.is_swamped(ATTAINABLE) and not self.is_saddle():
            return CONVERGED
        copy(program.m + program.n, self.best_multipliers, program.multipliers)
        return STUCK

    cdef bint is_saddle(self) except -1:
        cdef int j
        for j in range(self.program.m + self.program.n):
            if self.program.is_on_limit(j):
                self.kernel.activate(j, AT_UPPER)
                poll_signals()
        return not curves_upward(self.program, self.kernel)

    cdef int interrupts(self, bint checked) except -1 nogil:
        """Count an iterate, the program's own if `checked` and else the kernel's; say whether to stop."""
        self.iterations += 1
        if self.watched:
            with gil:
                if self.monitor is not None and self.monitor(self.iterate_to_show(checked)):
                    self.interruption = STOPPED
                    return True
                if monotonic() >= self.deadline:
                    self.interruption = OUT_OF_TIME
                    return True
        self.interruption = OUT_OF_ITERATIONS
        return 0 <= self.max_iterations <= self.iterations

    cdef object iterate_to_show(self, bint checked):
        cdef Program program = self.program
        cdef double lift = program.lift
        cdef int n = program.n
        home = to_vector(program.x, n), to_vector(program.magnitude, n)
        program.lift = 0
        if not checked:
            program.move(1, self.step)
        program.evaluate()
        x = to_vector(program.x, n)
        step = 0.0 if self.shown is None else float(abs(x - self.shown).max())
        self.shown = x.copy()
        kkt_error = program.kkt_error if checked else NAN
        iterate = Iterate(self.iterations, x, program.value, 0, step, kkt_error, program.largest_violation())
        program.lift = lift
        copy(n, data(home[0]), program.x)
        copy(n, data(home[1]), program.magnitude)
        program.evaluate()
        return iterate

    cdef Report report(self, int ending):
        cdef Program program = self.program
        cdef int n = program.n, m = program.m
        cdef Report report = Report.__new__(Report)
        report.status, report.conditions = REPORTS[ending]
        report.detail, report.iterations, report.deadline = "", self.iterations, self.deadline
        report.shift, report.tolerance = self.lift + largest(n, self.shift), self.tolerance
        report.found_conflict = ending == INFEASIBLE or (ending == STUCK and not self.was_feasible)
        if ending == INFEASIBLE:
            clear(m + n, program.multipliers)
            conflict = [self.kernel.conflict[k] for k in range(self.kernel.conflict_count)]
            report.detail = f"In conflict: {name_constraints(conflict, m)}."
        elif ending == CROSSED:
            report.detail = f"See {name_constraints([program.crossed_limits()], m)}."
        if ending != CONVERGED and ending != STUCK:
            program.check(False)
        if self.indefinite:
            others = () if ending == STUCK else report.conditions
            report.conditions = (Condition.IMSL_HESSIAN_INDEFINITE, *others)
        return report
