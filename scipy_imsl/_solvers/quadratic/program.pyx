"""A quadratic program as the user posed it, a point, and the check of that point."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, fmax, isfinite

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot, largest, multiply
from scipy_imsl._kernels.memory cimport checked_data, to_vector
from scipy_imsl._kernels.normals cimport add_normal, add_normal_terms, normal_terms, row_values

cnp.import_array()

cdef double ROUNDING = 4 * DBL_EPSILON  # of a sum, as a share of its terms
# Where all the terms of a sum are themselves rounding errors, it is held to this share of the largest
# terms in the problem, in balanced units.
cdef double SPILL = 1e-14
# Terms that cancel within H x count only this much, or any point far out in a flat valley would pass.
cdef double CANCELLED_SHARE = 1e-4
cdef double USUAL_EXTENT = 100  # a variable farther beyond its typical size says nothing about the others
cdef double FAINT = 1e-9  # share of the gradient's terms below which a multiplier may be mere rounding
cdef double ON_LIMIT = 1e-11  # share of its terms within which a constraint counts as active


cdef inline double share(double excess, double terms) noexcept nogil:
    """A componentwise backward error; infinite if anything has overflowed."""
    if not isfinite(excess + terms):
        return INFINITY
    return excess / max(terms, DBL_MIN) if excess > 0 else 0


cdef const int* checked_indices(cnp.ndarray array, Py_ssize_t count) except NULL:
    if cnp.PyArray_TYPE(array) != cnp.NPY_INT or not cnp.PyArray_ISCARRAY_RO(array) or array.size != count:
        raise TypeError(f"expected a contiguous array of {count} C integers, got {array!r}")
    return <const int*> cnp.PyArray_DATA(array)


@cython.final
cdef class Program:
    """Minimise g'x + x'Hx / 2 with row_lower <= A x <= row_upper and lower <= x <= upper.

    H is symmetric. A is row-major, or the (data, indptr, indices) of a valid compressed-row matrix. H, g
    and A are borrowed. Bounds of None are absent.
    """

    def __init__(self, H, g, A, row_lower, row_upper, lower, upper):
        cdef int n = len(g), m = len(row_lower)
        self.allocate(H, g, A, m)
        copy(m, checked_data(row_lower, m), self.lower)
        copy(m, checked_data(row_upper, m), self.upper)
        if lower is not None:
            copy(n, checked_data(lower, n), self.lower + m)
            copy(n, checked_data(upper, n), self.upper + m)

    cdef int allocate(self, H, g, A, int m) except -1:
        cdef int n = len(g)
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.m, self.arena, self.hessian, self.borrowed = n, m, arena, H, (g, A)
        self.H, self.g = checked_data(H, <Py_ssize_t> n * n), checked_data(g, n)
        if type(A) is tuple:
            entries, starts, columns = A
            self.normals = Normals(m, n, checked_data(entries, len(entries)), NULL, NULL)
            self.normals.starts = checked_indices(starts, m + 1)
            self.normals.columns = checked_indices(columns, len(entries))
        else:
            self.normals = Normals(m, n, checked_data(A, <Py_ssize_t> m * n), NULL, NULL)
        self.lower, self.upper = arena.filled(m + n, -INFINITY), arena.filled(m + n, INFINITY)
        self.size = arena.filled(n, 1)
        self.x, self.gradient, self.residual = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.terms, self.error, self.magnitude = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.multipliers, self.values = arena.doubles(m + n), arena.doubles(m + n)
        self.excuse, self.work = arena.doubles(n), arena.doubles(n)
        self.unpruned, self.row_terms, self.row_excuse = arena.doubles(m), arena.doubles(m), arena.doubles(m)
        self.kkt_error = self.violation = INFINITY
        return 0

    def has_cost_above(self, double size):
        return largest(self.n, self.g) >= size

    def variables(self):
        """g, the bounds, and the largest curvature."""
        cdef int i, n = self.n, m = self.m
        curvature = max([self.diagonal(i) for i in range(n)])
        return to_vector(self.g, n), to_vector(self.lower + m, n), to_vector(self.upper + m, n), curvature

    def replace_variables(self, g, lower, upper):
        """Other costs and bounds. The multipliers of the bounds take up the change of the gradient."""
        copy(self.n, checked_data(lower, self.n), self.lower + self.m)
        copy(self.n, checked_data(upper, self.n), self.upper + self.m)
        cdef const double* new = checked_data(g, self.n)
        cdef int i
        for i in range(self.n):
            self.multipliers[self.m + i] += new[i] - self.g[i]
        self.g, self.borrowed, self.has_size = new, (g, self.borrowed), False
        self.evaluate()

    def move_limits(self, row_lower, row_upper):
        """Give the rows other limits. The violation that this may cause is excused."""
        cdef const double* low = checked_data(row_lower, self.m)
        cdef const double* high = checked_data(row_upper, self.m)
        cdef int j
        for j in range(self.m):
            self.row_excuse[j] += fmax(fmax(low[j] - self.lower[j], self.upper[j] - high[j]), 0)
            self.lower[j], self.upper[j] = low[j], high[j]

    def conclude(self):
        """Note what the evidence still needs of the matrices, and let go of them. No solve may follow."""
        cdef int j
        for j in range(self.m):
            self.row_terms[j] = normal_terms(&self.normals, j, self.x)
        self.hessian = self.borrowed = None

    def point(self):
        return to_vector(self.x, self.n)

    def evidence(self):
        """Copies of the point's numbers and those of its last check, by name."""
        cdef int n = self.n, m = self.m
        return {
            "gradient": to_vector(self.gradient, n),
            "residual": to_vector(self.residual, n),
            "terms": to_vector(self.terms, n),
            "excuse": to_vector(self.excuse, n),
            "values": to_vector(self.values, m + n),
            "lower": to_vector(self.lower, m + n),
            "upper": to_vector(self.upper, m + n),
            "multipliers": to_vector(self.multipliers, m + n),
            "row_terms": to_vector(self.row_terms, m),
            "row_excuse": to_vector(self.row_excuse, m),
        }

    cdef double diagonal(self, int i) noexcept nogil:
        return self.H[<Py_ssize_t> i * self.n + i] + self.lift

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        """out = H v."""
        multiply(self.n, self.n, self.H, v, out)
        if self.lift:
            axpy(self.n, self.lift, v, out)

    cdef void evaluate(self) noexcept nogil:
        self.curve(self.x, self.gradient)
        self.value = dot(self.n, self.x, self.g) + dot(self.n, self.x, self.gradient) / 2
        axpy(self.n, 1, self.g, self.gradient)
        row_values(&self.normals, self.x, self.values)
        copy(self.n, self.x, self.values + self.m)

    cdef void move(self, double length, const double* step) noexcept nogil:
        """x += length step, but never past a bound."""
        cdef int i
        for i in range(self.n):
            self.magnitude[i] = max(fabs(self.x[i]), fabs(length * step[i]))
            self.x[i] = clamp(self.x[i] + length * step[i], self.lower[self.m + i], self.upper[self.m + i])

    cdef void check(self, bint settled) noexcept nogil:
        """Set `kkt_error` and `violation`. The multipliers, whose signs say which limit holds, are given.

        `settled` says that the solver has had a step in which to remove what is more than spilt rounding.
        """
        self.check_stationarity(settled)
        self.check_rows(settled)

    cdef void check_stationarity(self, bint settled) noexcept nogil:
        cdef int i, j, k, n = self.n, m = self.m
        cdef double weight, top = self.typical_terms() if settled else 0
        cdef double* cancelled = self.work
        cdef double* terms = self.terms
        cdef const double* row
        if largest(n, self.gradient) == 0:  # any multipliers are then rounding, with nothing to judge them by
            clear(m, self.multipliers)
        copy(n, self.gradient, self.residual)
        for i in range(n):
            terms[i] = fabs(self.g[i]) + fabs(self.gradient[i] - self.g[i])
            cancelled[i] = self.lift * fabs(self.x[i])
        for k in range(n):
            row, weight = self.H + <Py_ssize_t> k * n, fabs(self.x[k])
            if weight:
                for i in range(n):
                    cancelled[i] += weight * fabs(row[i])
        for j in range(m):
            if self.multipliers[j]:
                add_normal(&self.normals, j, -self.multipliers[j], self.residual)
                add_normal_terms(&self.normals, j, self.multipliers[j], terms)
        self.value_error = 0
        for i in range(n):
            self.error[i] = ROUNDING * (terms[i] + cancelled[i])
            self.value_error += self.error[i] * fabs(self.x[i])
            terms[i] += CANCELLED_SHARE * cancelled[i]
            top = max(top, terms[i] * self.size[i])
            # A bound explains whatever pushes against it.
            if self.x[i] == (self.lower[m + i] if self.residual[i] > 0 else self.upper[m + i]):
                self.multipliers[m + i], self.residual[i] = self.residual[i], 0
            else:
                self.multipliers[m + i] = 0
        self.kkt_error = 0 if isfinite(self.value) else INFINITY
        for i in range(n):
            self.excuse[i] = self.error[i] + (SPILL * top / self.size[i] if settled else 0)
            self.kkt_error = max(self.kkt_error, share(fabs(self.residual[i]) - self.excuse[i], terms[i]))

    cdef double typical_terms(self) noexcept nogil:
        """The gradient's largest term in balanced units, were every variable as large as the largest.

        At a minimum of value zero the gradient has only rounding errors to show, and those come from here.
        """
        cdef int i
        cdef double extent = 0, top = 0
        cdef const double* size = self.size
        for i in range(self.n):
            extent = max(extent, min(fabs(self.x[i]) / size[i], USUAL_EXTENT))
        for i in range(self.n):
            top = max(top, (fabs(self.g[i]) + fabs(self.diagonal(i)) * size[i] * extent) * size[i])
        return top

    cdef void prune_multipliers(self) noexcept nogil:
        """After a settled check, clear the multipliers that look like rounding, if that passes it better."""
        cdef int j
        cdef double top = self.typical_terms(), before = self.kkt_error
        copy(self.m, self.multipliers, self.unpruned)
        for j in range(self.m):
            if fabs(self.multipliers[j]) * normal_terms(&self.normals, j, self.size) < FAINT * top:
                self.multipliers[j] = 0
        self.check(True)
        if not self.kkt_error < before:
            copy(self.m, self.unpruned, self.multipliers)
            self.check(True)

    cdef void check_rows(self, bint settled) noexcept nogil:
        """A row with a multiplier must lie on its limit, the others between theirs."""
        cdef int i, j
        cdef double low, high, limit, terms, miss, spill = 0, extent = 0
        if settled:
            for i in range(self.n):
                extent = max(extent, self.magnitude[i] / self.size[i])
        self.violation = 0
        clear(self.m, self.row_excuse)
        for j in range(self.m):
            low = self.upper[j] if self.multipliers[j] < 0 else self.lower[j]
            high = self.lower[j] if self.multipliers[j] > 0 else self.upper[j]
            if low <= self.values[j] <= high:
                continue
            if extent:
                spill = self.row_excuse[j] = SPILL * extent * normal_terms(&self.normals, j, self.size)
            terms = normal_terms(&self.normals, j, self.x)
            limit = low if self.values[j] < low else high
            miss = share(fabs(self.values[j] - limit) - spill, max(terms, fabs(limit)))
            self.violation = max(self.violation, miss)

    cdef bint bounds_hold_linear_term(self) noexcept nogil:
        """Whether g'x has a minimum within the bounds alone."""
        cdef int i, m = self.m
        for i in range(self.n):
            if self.g[i] and not isfinite(self.lower[m + i] if self.g[i] > 0 else self.upper[m + i]):
                return False
        return True

    cdef double linear_terms(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            total += fabs(self.g[i] * self.x[i])
        return total

    cdef bint is_swamped(self, double part) noexcept nogil:
        """Whether there is a linear term, and rounding exceeds this share of it and of the objective."""
        return 0 < self.linear_terms() and self.value_error > part * (self.linear_terms() + fabs(self.value))

    cdef bint is_on_limit(self, int j) noexcept nogil:
        cdef double gap = min(fabs(self.values[j] - self.lower[j]), fabs(self.values[j] - self.upper[j]))
        if self.multipliers[j] or self.lower[j] == self.upper[j]:
            return True
        return gap <= ON_LIMIT * normal_terms(&self.normals, j, self.x)

    cdef int crossed_limits(self) noexcept nogil:
        """The first constraint with no number between its limits, or -1."""
        cdef int j
        for j in range(self.m + self.n):
            if self.lower[j] > self.upper[j] or self.lower[j] == INFINITY or self.upper[j] == -INFINITY:
                return j
        return -1

    cdef double largest_violation(self) noexcept nogil:
        """In the user's units."""
        cdef double worst = 0
        cdef int j
        for j in range(self.m + self.n):
            worst = max(worst, self.lower[j] - self.values[j], self.values[j] - self.upper[j])
        return worst
