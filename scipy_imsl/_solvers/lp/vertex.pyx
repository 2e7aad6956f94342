"""A basis of [A, -I] with its values and reduced costs, and the steps that both methods take on it."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from scipy_imsl._kernels.basis_factors cimport DenseFactors, SparseFactors
from scipy_imsl._kernels.dense cimport add_rows, axpy, clear, copy
from scipy_imsl._kernels.memory cimport Arena, checked_data
from scipy_imsl._kernels.sparse_lines cimport (
    Lines, Vector, add_entry, allocate_vector, clear_vector, list_nonzeros
)
from scipy_imsl._solvers.lp.budget cimport CYCLING, NO_PIVOT, RUNNING
from scipy_imsl._solvers.lp.program cimport (
    AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Program, checked_states, new_states
)

cdef double NEGLIGIBLE = 1e-14  # in a scaled problem, what is left where terms cancel
cdef double TOLERANCE = 1e-7, SMALLEST_PIVOT = 1e-9
cdef double DENSE_SHARE = 0.3  # from this density on, the BLAS beat indexed loops
cdef double CAREFUL_THRESHOLD = 0.6  # for the pivots of the LU, once a basis has proved singular

cdef enum:
    MOST_DENSE_ROWS = 1500  # beyond this an inversion would keep Ctrl-C waiting
    SHORT_LIST = 2000  # so many candidates are always searched
    SEARCH_PER_ENTRY = 10
    # Healthy runs stay far below these.
    MOST_SETBACKS = 30
    ITERATIONS_PER_SETBACK = 8
    ITERATIONS_PER_VARIABLE = 25


@cython.final
cdef class Vertex:
    """Starts with every row basic."""

    def __cinit__(self, Program program):
        cdef Arena arena = Arena()
        cdef int i, j, e, m = program.m, n = program.n, total = program.total
        self.arena, self.program, self.m, self.n, self.total = arena, program, m, n, total
        self.primal_tolerance = self.dual_tolerance = TOLERANCE
        self.smallest_pivot, self.seed = SMALLEST_PIVOT, 1
        self.posed_cost, self.cost = arena.doubles(total), arena.doubles(total)
        self.posed_lower, self.lower = arena.doubles(total), arena.doubles(total)
        self.posed_upper, self.upper = arena.doubles(total), arena.doubles(total)
        self.state, self.move, self.x = arena.ints(total), arena.doubles(total), arena.doubles(total)
        self.reduced, self.proof = arena.doubles(total), arena.doubles(total)
        self.basic, self.value, self.weight = arena.ints(m), arena.doubles(m), arena.filled(m, 1)
        self.floor, self.ceiling = arena.doubles(m), arena.doubles(m)
        self.row_index, self.row_value = arena.ints(total + 1), arena.doubles(total + 1)
        self.spread, self.by_variable = arena.doubles(n), arena.doubles(total)
        allocate_vector(&self.column, arena, m)
        allocate_vector(&self.rho, arena, m)
        allocate_vector(&self.extra, arena, m)
        if 0 < m <= min(<int> MOST_DENSE_ROWS, 3 * n) and program.entries >= DENSE_SHARE * m * n:
            self.factors, self.dense = DenseFactors(program.columns, m), arena.doubles(<Py_ssize_t> m * n)
            for i in range(m):
                for e in range(program.rows.start[i], program.rows.end[i]):
                    self.dense[<Py_ssize_t> i * n + program.rows.index[e]] = program.rows.value[e]
        else:
            self.factors, self.rows = SparseFactors(program.columns, m), Lines(m, program.rows.used)
        for j in range(total):
            self.posed_cost[j] = program.cost[j]
            self.posed_lower[j], self.posed_upper[j] = program.lower[j], program.upper[j]
            if j < n:
                self.state[j] = AT_LOWER if fabs(program.lower[j]) <= fabs(program.upper[j]) else AT_UPPER
        self.adopt_states()

    def pose(self, cost, lower, upper):
        """Change the costs and limits, and keep the basis."""
        copy(self.total, checked_data(cost, self.total), self.posed_cost)
        copy(self.total, checked_data(lower, self.total), self.posed_lower)
        copy(self.total, checked_data(upper, self.total), self.posed_upper)
        self.restore_limits()

    def states(self):
        states = new_states(self.total)
        memcpy(checked_states(states, self.total), self.state, self.total * sizeof(int))
        return states

    def start_from(self, states):
        """Take another basis. One that is too small, too large or singular is repaired."""
        memcpy(self.state, checked_states(states, self.total), self.total * sizeof(int))
        self.adopt_states()

    def take_care(self):
        """Trade speed for accuracy in the factors from now on."""
        self.use_sparse_factors()
        (<SparseFactors> self.factors).elimination.threshold = CAREFUL_THRESHOLD
        self.factored = False

    cdef int use_sparse_factors(self) except -1:
        if not isinstance(self.factors, SparseFactors):
            self.factors = SparseFactors(self.program.columns, self.m)
        return 0

    cdef void adopt_states(self) noexcept nogil:
        cdef int j, p = 0
        for j in range(self.total):
            if self.state[j] == BASIC and p == self.m:
                self.state[j] = AT_LOWER
            elif self.state[j] == BASIC:
                self.basic[p], self.weight[p] = j, 1
                p += 1
        for j in range(p, self.m):
            self.basic[j], self.weight[j] = -1, 1
        self.factored = self.rows_listed = False
        self.restore_limits()

    cdef void place(self, int j, int state) noexcept nogil:
        """Put a variable out of the basis at this limit, or at the other if this one is infinite."""
        if self.lower[j] > -INFINITY and (state != AT_UPPER or self.upper[j] == INFINITY):
            self.state[j], self.x[j], self.move[j] = AT_LOWER, self.lower[j], 1
        elif self.upper[j] < INFINITY:
            self.state[j], self.x[j], self.move[j] = AT_UPPER, self.upper[j], -1
        else:
            self.state[j], self.x[j], self.move[j] = AT_ZERO, 0, 0
        if self.lower[j] == self.upper[j]:
            self.move[j] = 0

    cdef void restore_limits(self) noexcept nogil:
        cdef int j
        for j in range(self.total):
            self.lower[j], self.upper[j] = self.posed_lower[j], self.posed_upper[j]
            if self.state[j] == BASIC:
                self.x[j] = self.move[j] = 0
            else:
                self.place(j, self.state[j])

    cdef int refactor(self) except -1 nogil:
        """Factor the basis unless the factors are fresh. Returns whether it had to be repaired."""
        cdef int p, j, missing
        if self.factored and self.factors.updates == 0:
            return 0
        for p in range(self.m):
            if self.basic[p] >= 0:
                self.by_variable[self.basic[p]] = self.weight[p]
        missing = self.factors.factor(self.basic)
        if missing:
            with gil:
                if isinstance(self.factors, DenseFactors):
                    self.use_sparse_factors()
                    missing = self.factors.factor(self.basic)
                elif self.factored:
                    self.take_care()
        if missing:
            self.repairs += 1
            for j in range(self.total):
                if self.state[j] == BASIC:
                    self.place(j, AT_LOWER if fabs(self.lower[j]) <= fabs(self.upper[j]) else AT_UPPER)
            for p in range(self.m):
                j = self.basic[p]
                self.state[j], self.x[j], self.move[j], self.by_variable[j] = BASIC, 0, 0, 1
            self.rows_listed = False
        for p in range(self.m):
            self.weight[p] = self.by_variable[self.basic[p]]
        self.factored = True
        return missing > 0

    cdef void list_nonbasic_rows(self) noexcept nogil:
        """`rows` holds the nonbasic columns alone, since only those are priced."""
        cdef int i, e, kept
        cdef const int* index = self.program.rows.index
        cdef const double* value = self.program.rows.value
        for i in range(self.m):
            kept = self.rows.start[i] = self.program.rows.start[i]
            for e in range(self.program.rows.start[i], self.program.rows.end[i]):
                self.rows.index[kept], self.rows.value[kept] = index[e], value[e]
                kept += self.state[index[e]] != BASIC
            self.rows.end[i] = kept
        self.rows_listed = True

    cdef void compute_values(self) noexcept nogil:
        cdef int j, p, e
        cdef double* b = self.extra.value
        cdef const int* index = self.program.columns.index
        cdef const double* value = self.program.columns.value
        copy(self.m, self.x + self.n, b)
        for j in range(self.n):
            if self.x[j] != 0:
                for e in range(self.program.columns.start[j], self.program.columns.end[j]):
                    b[index[e]] -= self.x[j] * value[e]
        list_nonzeros(&self.extra)
        self.factors.solve(&self.extra, False)
        for p in range(self.m):
            j = self.basic[p]
            self.value[p], self.floor[p], self.ceiling[p] = b[p], self.lower[j], self.upper[j]

    cdef void compute_reduced_costs(self) noexcept nogil:
        cdef int p, k
        for p in range(self.m):
            self.extra.value[p] = self.cost[self.basic[p]]
        list_nonzeros(&self.extra)
        self.factors.solve_transposed(&self.extra, False)
        self.price(&self.extra)
        copy(self.total, self.cost, self.reduced)
        for k in range(self.row_count):
            self.reduced[self.row_index[k]] -= self.row_value[k]
        for p in range(self.m):
            self.reduced[self.basic[p]] = 0

    cdef void add_column(self, Vector* v, int j, double factor) noexcept nogil:
        cdef int e
        if j >= self.n:
            add_entry(v, j - self.n, -factor)
            return
        for e in range(self.program.columns.start[j], self.program.columns.end[j]):
            add_entry(v, self.program.columns.index[e], factor * self.program.columns.value[e])

    cdef void solve_column(self, int q) noexcept nogil:
        """column = inv(B) times column q."""
        clear_vector(&self.column)
        self.add_column(&self.column, q, 1)
        self.factors.solve(&self.column, True)

    cdef void solve_row(self, int p) noexcept nogil:
        """rho = row p of inv(B)."""
        clear_vector(&self.rho)
        add_entry(&self.rho, p, 1)
        self.factors.solve_transposed(&self.rho, True)

    cdef void price(self, const Vector* y) noexcept nogil:
        """Pack the nonzeros of y'[A, -I] outside the basis into row_index and row_value."""
        cdef int k, i, j, e, listed = 0, count = 0, n = self.n
        cdef double t
        cdef double* spread = self.spread
        cdef int* row_index = self.row_index
        cdef double* row_value = self.row_value
        cdef const int* state = self.state
        cdef const int* index
        cdef const double* value
        if self.dense != NULL:
            if 2 * y.count > self.m:
                add_rows(self.m, n, 1, self.dense, y.value, spread)
            else:
                for k in range(y.count):
                    axpy(n, y.value[y.index[k]], self.dense + <Py_ssize_t> y.index[k] * n, spread)
            for j in range(n):
                row_index[count], row_value[count] = j, spread[j]
                count += (fabs(spread[j]) > NEGLIGIBLE) & (state[j] != BASIC)
            clear(n, spread)
        else:
            if not self.rows_listed:
                self.list_nonbasic_rows()
            index, value = self.rows.index, self.rows.value
            for k in range(y.count):
                listed += self.rows.length(y.index[k])
            if 2 * listed > n:
                for k in range(y.count):
                    i = y.index[k]
                    t = y.value[i]
                    for e in range(self.rows.start[i], self.rows.end[i]):
                        spread[index[e]] += t * value[e]
                for j in range(n):
                    row_index[count], row_value[count] = j, spread[j]
                    count += fabs(spread[j]) > NEGLIGIBLE
                clear(n, spread)
            else:
                listed = 0
                for k in range(y.count):
                    i = y.index[k]
                    t = y.value[i]
                    for e in range(self.rows.start[i], self.rows.end[i]):
                        j = row_index[listed] = index[e]
                        listed += spread[j] == 0
                        spread[j] += t * value[e]
                for k in range(listed):  # a column that is listed twice is zero the second time
                    j = row_index[k]
                    row_index[count], row_value[count] = j, spread[j]
                    count += fabs(spread[j]) > NEGLIGIBLE
                    spread[j] = 0
        for k in range(y.count):
            i = y.index[k]
            row_index[count], row_value[count] = n + i, -y.value[i]
            count += state[n + i] != BASIC
        self.row_count = count

    cdef int exchange(self, int p, int q, int state, double value) except -1 nogil:
        """Variable q takes place p with this value; the one there leaves for the limit `state`.

        `solve_column(q)` and `solve_row(p)` must have been called.
        """
        cdef int e, i, leaving = self.basic[p]
        self.factors.replace(p, &self.column)
        self.place(leaving, state)
        self.basic[p], self.value[p], self.floor[p], self.ceiling[p] = q, value, self.lower[q], self.upper[q]
        self.state[q], self.x[q], self.move[q], self.reduced[q] = BASIC, 0, 0, 0
        if not self.rows_listed:
            return 0
        if q < self.n:
            for e in range(self.program.columns.start[q], self.program.columns.end[q]):
                self.rows.remove(self.program.columns.index[e], q)
        if leaving < self.n:
            for e in range(self.program.columns.start[leaving], self.program.columns.end[leaving]):
                i = self.program.columns.index[e]
                self.rows.put(i, leaving, self.program.columns.value[e])
        return 0

    cdef double random(self) noexcept nogil:
        """Uniform on [0, 1), from a linear congruential sequence, so that runs repeat."""
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.seed >> 11) * 1.1102230246251565e-16

    cdef double iteration_work(self) noexcept nogil:
        """A generous estimate, in matrix entries."""
        return self.total + self.program.entries + 4 * self.factors.size


cdef int check_progress(const Progress* progress, Vertex vertex, int iterations) noexcept nogil:
    """RUNNING, unless rounding errors keep a method going in circles."""
    cdef int taken = iterations - progress.iterations
    if vertex.repairs > progress.repairs + MOST_SETBACKS:
        return NO_PIVOT
    if progress.setbacks > MOST_SETBACKS + taken // ITERATIONS_PER_SETBACK:
        return CYCLING
    return CYCLING if taken // ITERATIONS_PER_VARIABLE > vertex.total + MOST_SETBACKS else RUNNING


cdef int allocate_shortlist(Shortlist* s, Arena arena, int size) except -1:
    s.count, s.cursor, s.item, s.score = 0, 0, arena.ints(size + 1), arena.doubles(size)
    s.listed = <char*> arena.take(size, 1)
    return 0


cdef int best_of(Shortlist* s, const double* weight, Vertex vertex) noexcept nogil:
    """The item with the largest score for its weight, or -1.

    A list that would cost far more to search than the last iteration did is searched a part at a time.
    """
    cdef int k, i, kept = 0, best = -1
    cdef double merit = 0
    cdef double part = SHORT_LIST + SEARCH_PER_ENTRY * (<double> vertex.column.count + vertex.row_count)
    cdef int* item = s.item
    cdef const double* score = s.score
    cdef char* listed = s.listed
    if s.count > part:
        best = best_of_part(s, weight, <int> part)
        if best >= 0:
            return best
    for k in range(s.count):
        i = item[k]
        item[kept] = i
        listed[i] = score[i] != 0
        kept += score[i] != 0
        if score[i] > merit * weight[i]:
            merit, best = score[i] / weight[i], i
    s.count = kept
    return best


cdef int best_of_part(Shortlist* s, const double* weight, int part) noexcept nogil:
    cdef int _visit, i, k = s.cursor, best = -1
    cdef double merit = 0
    for _visit in range(part):
        if k >= s.count:
            k = 0
        i = s.item[k]
        if s.score[i] == 0:
            s.count -= 1
            s.item[k], s.listed[i] = s.item[s.count], False
            continue
        if s.score[i] > merit * weight[i]:
            merit, best = s.score[i] / weight[i], i
        k += 1
    s.cursor = k
    return best
