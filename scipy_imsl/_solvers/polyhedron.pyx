"""The linearised constraints at a point: the limits that they put on a step, and projections on them."""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport axpy, clear, dot, largest, scale
from scipy_imsl._kernels.dual_active_set cimport QP_INFEASIBLE, QP_SOLVED, DualActiveSet
from scipy_imsl._problem.margins cimport CLEAR
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport even_scales, infer_scales
from scipy_imsl._problem.variables cimport Variables, scatter

from scipy_imsl._core.outcome import name_indices, name_rows

cdef double ROUNDINGS = 4  # a row that is missed by this many of its errors holds
cdef int PROJECTIONS = 3  # the later ones remove the rounding errors of a long first one
cdef double SLIGHT = 0.01  # a step that the constraints cut to this share has no room


@cython.final
cdef class Polyhedron:
    def __init__(self, Problem problem, Point point):
        cdef int n = problem.n, m = problem.m
        self.problem, self.n, self.m, self.kernel = problem, n, m, DualActiveSet(n, m)
        self.low, self.high = problem.arena.doubles(m + n), problem.arena.doubles(m + n)
        self.errors, self.multipliers = problem.arena.doubles(m + n), problem.arena.doubles(m + n)
        self.work, self.more_work = problem.arena.doubles(n), problem.arena.doubles(n)
        self.kernel.set_rows(m, point.A)
        self.kernel.limit_errors = self.errors

    cdef void linearise(self, Point point) noexcept:
        cdef Problem problem = self.problem
        cdef Variables variables = problem.variables
        cdef int i, j, m = self.m
        for j in range(m):
            self.low[j], self.high[j] = problem.lower[j] - point.c[j], problem.upper[j] - point.c[j]
            self.errors[j] = ROUNDINGS * point.c_error[j]
        for i in range(self.n):
            self.low[m + i] = variables.lower[i] - point.x[i]
            self.high[m + i] = variables.upper[i] - point.x[i]

    cdef double effect(self, Point point, int j, const double* step) noexcept:
        """How much a step changes the linearisation of constraint j."""
        return dot(self.n, point.A + <Py_ssize_t> j * self.n, step) if j < self.m else step[j - self.m]

    cdef bint linear_rows_hold(self, Point point) noexcept:
        """Also evaluates them."""
        cdef Problem problem = self.problem
        cdef bint hold = True
        cdef int j
        for j in range(self.m):
            if problem.is_linear[j]:
                point.c[j] = self.effect(point, j, point.x)
                point.c_error[j] = DBL_EPSILON * (problem.row_terms(point, j, point.x) + fabs(point.c[j]))
                hold &= fabs(problem.excess(j, point.c[j])) <= ROUNDINGS * point.c_error[j]
        return hold

    cdef void _load_metric(self) noexcept:
        cdef int i
        even_scales(self.problem.variables, self.work)
        for i in range(self.n):
            self.work[i] = 1 / self.work[i] ** 2
        self.kernel.load_diagonal(self.work)

    cdef int project(self, Point point, Stage stage, double* step) except -1:
        """The shortest step, in the kernel's metric, to the chosen linear constraints; False if none does."""
        cdef Problem problem = self.problem
        cdef int j, status
        cdef bint chosen
        self.linearise(point)
        for j in range(self.m + self.n):
            chosen = problem.is_linear[j] != 0 if j < self.m else stage != EQUALITIES
            if not chosen or (j < self.m and stage != ALL_LINEAR and problem.lower[j] != problem.upper[j]):
                self.low[j], self.high[j] = -INFINITY, INFINITY
        clear(self.n, self.work)
        with nogil:
            status = self.kernel.solve(self.work, self.low, self.high, step, self.multipliers)
        return status != QP_INFEASIBLE

    cdef int enter(self, Point point, double* step) except -1:
        """Move a point to the nearest one on the linear rows; False if they conflict. Nothing is called."""
        cdef int i, _pass
        cdef Variables variables = self.problem.variables
        self._load_metric()
        if not self.project(point, ALL_LINEAR, step):  # a scale that is far too small can feign a conflict
            for i in range(0 if variables.scale_given else self.n):
                if variables.scale[i] < SLIGHT ** 4:
                    variables.scale[i] = variables.scale_at_zero(i)
            self._load_metric()
        for _pass in range(PROJECTIONS):
            if not (self.project(point, ALL_LINEAR, step) or self._accept_rounded_data(point, step)):
                return False
            self.problem.variables.move(point.x, 1, step, point.x)
            if self.linear_rows_hold(point):
                break
        return True

    cdef int _accept_rounded_data(self, Point point, double* step) except -1:
        """If the rounding of the limits explains the conflict, widen them by what is needed.

        A limit may have single precision, unless it is large only because the origin is far away; that is
        assumed of a large one with more digits. Or it may be what is left of a difference, of the size
        that the other rows give its variables.
        """
        cdef Problem problem = self.problem
        cdef double size, excess
        cdef int j
        if problem.curved:  # their Jacobians are yet to come, so far origins have not been looked for
            infer_scales(problem, point, None)
        self._sizes_from_limits(point, self.more_work)
        for j in range(self.n):
            self.work[j] = min(problem.variables.scale[j], 1)
        for j in range(self.m):
            size, excess = self._limit(j), fabs(problem.excess(j, point.c[j]))
            if <float> size != size:
                size = min(size, CLEAR * excess + problem.row_terms(point, j, self.work))
            size = min(size, excess + problem.row_terms(point, j, problem.variables.scale))
            self.errors[j] += FLT_EPSILON * size
            self.errors[j] += ROUNDINGS * DBL_EPSILON * problem.row_terms(point, j, self.more_work)
        clear(self.n, self.work)
        if self.kernel.solve(self.work, self.low, self.high, step, self.multipliers) != QP_SOLVED:
            return False
        for j in range(self.m):
            excess = problem.excess(j, point.c[j] + self.effect(point, j, step)) * problem.is_linear[j]
            if fabs(excess) > ROUNDINGS * point.c_error[j]:
                problem.lower[j] += excess if excess < 0 or problem.lower[j] == problem.upper[j] else 0
                problem.upper[j] += excess if excess > 0 or self.low[j] == self.high[j] else 0
                problem.accepted[j] += fabs(excess)
                problem.widened = True
        return True

    cdef double _limit(self, int j) noexcept:
        """The modulus of a finite limit of row j, or 0."""
        cdef double lower = self.problem.lower[j], upper = self.problem.upper[j]
        return fabs(lower) if isfinite(lower) else fabs(upper) if isfinite(upper) else 0

    cdef void _sizes_from_limits(self, Point point, double* sizes) noexcept:
        """For each variable, the largest size that the limit of a linear row suggests."""
        cdef const double* normal
        cdef double size
        cdef int i, j
        clear(self.n, sizes)
        for j in range(self.m):
            normal = point.A + <Py_ssize_t> j * self.n
            size = self._limit(j) / largest(self.n, normal)
            for i in range(self.n if self.problem.is_linear[j] else 0):
                if normal[i] != 0:
                    sizes[i] = max(sizes[i], size)

    cdef int confine(self, Point point, double* step, bint along_rows) except -1:
        """Turn a step so that it keeps the equalities and crosses no linearised limit; zero if none does.

        It runs along the kernel's active rows or, unless `along_rows`, into the interior of inequalities.
        """
        cdef Problem problem = self.problem
        cdef Variables variables = problem.variables
        cdef DualActiveSet kernel = self.kernel
        cdef int j, k, n = self.n, m = self.m
        cdef double length = variables.length(step), share = 1, rate
        cdef double* part = self.more_work
        self.linearise(point)
        for k in range(kernel.count):
            j = kernel.active[k]
            self.work[k] = -self.effect(point, j, step)
            if not along_rows and self.low[j] < self.high[j]:
                rate = problem.row_terms(point, j, step) if j < m else fabs(step[j - m])
                self.work[k] -= kernel.side[j] * fabs(scatter(k, 1)) * rate
        kernel.reach(self.work, part)
        axpy(n, 1, part, step)
        for j in range(m + n):
            rate = self.effect(point, j, step) if self.low[j] < self.high[j] and not kernel.side[j] else 0
            if rate != 0:
                share = min(share, max((self.high[j] if rate > 0 else self.low[j]) / rate, 0))
        if share > SLIGHT:
            scale(n, share, step)
        else:  # at a degenerate vertex: the nearest step that the other binding constraints allow too
            kernel.hessian_times(step, part)
            scale(n, -1, part)
            if kernel.solve(part, self.low, self.high, step, self.multipliers) != QP_SOLVED:
                clear(n, step)
        rate = variables.length(step) / length
        scale(n, 0 if rate < SLIGHT ** 3 else min(1, 1 / rate), step)
        return 0

    cdef str name_conflict(self):
        """The constraints that the kernel last found to contradict each other."""
        found = sorted([self.kernel.conflict[k] for k in range(self.kernel.conflict_count)])
        rows, bounds = [j for j in found if j < self.m], [j - self.m for j in found if j >= self.m]
        text = f"In conflict: {name_rows(rows)}"
        return text + (f" and the bounds of x[{name_indices(bounds)}]." if bounds else ".")
