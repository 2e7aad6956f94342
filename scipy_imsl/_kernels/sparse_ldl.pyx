"""L D L' for a sparse quasidefinite matrix whose diagonal changes from one factorisation to the next.

Such a matrix has this factorisation in any order, with the signs of D known beforehand (Vanderbei, 1995),
so it is ordered and analysed once. Supernodes gather their updates from the left through the BLAS
(Ng and Peyton, 1993). A pivot that rounding has wiped out is replaced, which changes the matrix by a
diagonal entry: the caller refines its solutions.
"""

cimport cython
from libc.math cimport fabs
from scipy.linalg.cython_blas cimport dgemm, dgemv, dtrsm

from scipy_imsl._kernels.dense cimport clear
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector, poll_signals
from scipy_imsl._kernels.minimum_degree cimport minimum_degree
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._kernels.supernodes cimport WIDEST, Supernodes

cdef double LOST = 1e-15  # a pivot below this share of its terms is their rounding error
cdef double REPLACEMENT = 1e-10  # the share that it then gets
cdef double WORK_PER_POLL = 1e8
cdef double ONE = 1, MINUS_ONE = -1, ZERO = 0
cdef int STRIDE = 1

cdef enum:
    NONE = -1
    SMALL_PRODUCT = 200  # multiplications that take less time than a call of the BLAS


@cython.final
cdef class SparseLDL:
    """Call `choose_order`, read the `forecast`, call `prepare`, and then `factor` and `solve` at will."""

    cdef int choose_order(self, Lines graph, int positive, const int* first) except -1:
        """`graph` holds both triangles without the diagonal. Its first `positive` pivots are positive.

        The nodes that `first` marks, of which no two are adjacent, are eliminated before the others.
        """
        self.arena, self.graph, self.size, self.positive = Arena(), graph, graph.count, positive
        self.order = self.arena.ints(self.size)
        return minimum_degree(graph, first, self.order, &self.forecast)

    cdef int prepare(self) except -1:
        cdef Supernodes p = Supernodes.__new__(Supernodes)
        cdef Arena arena = self.arena
        cdef Lines graph = self.graph
        cdef int s, j, e, row, height, size = self.size
        p.analyse(graph, self.order)
        self.pattern, self.order, self.blocks = p, p.order, arena.doubles(p.block_start[p.count])
        self.pivots, self.reciprocals = arena.doubles(size), arena.doubles(size)
        self.terms, self.permuted, self.position = arena.doubles(size), arena.doubles(size), arena.ints(size)
        self.product = arena.doubles(<Py_ssize_t> p.tallest * min(p.tallest, <int> WIDEST))
        self.weighted = arena.doubles(min(p.tallest, <int> WIDEST) ** 2)
        self.waiting, self.behind, self.cursor = arena.ints(p.count), arena.ints(p.count), arena.ints(p.count)
        self.given_place, self.given_value = arena.ints(graph.used // 2), arena.doubles(graph.used // 2)
        for s in range(p.count):
            height = p.row_start[s + 1] - p.row_start[s]
            for e in range(height):
                self.position[p.rows[p.row_start[s] + e]] = e
            for j in range(p.first[s], p.first[s + 1]):
                for e in range(graph.start[p.order[j]], graph.end[p.order[j]]):
                    row = p.rank[graph.index[e]]
                    if row > j:
                        row = p.block_start[s] + (j - p.first[s]) * height + self.position[row]
                        self.given_place[self.given], self.given_value[self.given] = row, graph.value[e]
                        self.given += 1
        return 0

    cdef bint factor(self, const double* diagonal) except -1 nogil:
        """False if the `watch` stopped it."""
        cdef int e, s, j, place, count = self.pattern.count
        cdef const int* first = self.pattern.first
        cdef const int* row_start = self.pattern.row_start
        cdef double work = 0
        clear(self.pattern.block_start[count], self.blocks)
        for e in range(self.given):
            self.blocks[self.given_place[e]] = self.given_value[e]
        for s in range(count):
            place, self.waiting[s] = self.pattern.block_start[s], NONE
            for j in range(first[s], first[s + 1]):
                self.blocks[place], self.terms[j] = diagonal[self.order[j]], fabs(diagonal[self.order[j]])
                place += row_start[s + 1] - row_start[s] + 1
        self.repairs = 0
        self.factor_thin()
        for s in range(self.pattern.thin, count):
            work += self.collect_updates(s)
            self.factor_block(s)
            if work > WORK_PER_POLL:
                work = poll_signals()
                if self.watch != NULL and self.watch(self.context):
                    return False
        return True

    cdef inline double accept_pivot(self, int j, double pivot) noexcept nogil:
        """Returns its reciprocal."""
        cdef double sign = 1 if self.order[j] < self.positive else -1
        if not sign * pivot > LOST * self.terms[j]:
            pivot = sign * max(REPLACEMENT * self.terms[j], fabs(pivot))
            self.repairs += 1
        self.pivots[j], self.reciprocals[j] = pivot, 1 / pivot
        return self.reciprocals[j]

    cdef void factor_thin(self) noexcept nogil:
        cdef const int* target = self.pattern.targets
        cdef const int* start = self.pattern.row_start
        cdef const int* rows = self.pattern.rows
        cdef double* L = self.blocks
        cdef int j, a, b
        cdef double reciprocal, multiplier
        for j in range(self.pattern.thin):
            reciprocal = self.accept_pivot(j, L[start[j]])
            for a in range(start[j] + 1, start[j + 1]):
                multiplier = L[a] * reciprocal
                self.terms[rows[a]] += fabs(multiplier * L[a])
                for b in range(a, start[j + 1]):
                    L[target[0]] -= multiplier * L[b]
                    target += 1
                L[a] = multiplier

    cdef double collect_updates(self, int s) noexcept nogil:
        """From the supernodes that wait for this one. Returns the work."""
        cdef int e, following, source = self.waiting[s], start = self.pattern.row_start[s]
        cdef double work = 0
        for e in range(start, self.pattern.row_start[s + 1] if source != NONE else start):
            self.position[self.pattern.rows[e]] = e - start
        while source != NONE:
            following = self.behind[source]
            work += self.update(s, source)
            self.enqueue(source)
            source = following
        return work

    cdef inline void enqueue(self, int s) noexcept nogil:
        """Let a finished supernode wait for the one that owns its next row."""
        cdef int target
        if self.cursor[s] < self.pattern.row_start[s + 1]:
            target = self.pattern.owner[self.pattern.rows[self.cursor[s]]]
            self.behind[s], self.waiting[target] = self.waiting[target], s

    cdef double update(self, int s, int source) noexcept nogil:
        """Subtract L2 D L1', where L1 has the source's rows that s owns, and L2 those and all below."""
        cdef const int* first = self.pattern.first
        cdef const int* start = self.pattern.row_start
        cdef const int* rows = self.pattern.rows + self.cursor[source]
        cdef const int* position = self.position
        cdef int a, b, k, shared = 0, below = start[source + 1] - self.cursor[source]
        cdef int width = first[source + 1] - first[source], stride = start[source + 1] - start[source]
        cdef int height = start[s + 1] - start[s]
        cdef double* L = self.blocks + self.pattern.block_start[source] + stride - below
        cdef double* block = self.blocks + self.pattern.block_start[s]
        cdef const double* pivots = self.pivots + first[source]
        cdef double* column
        cdef double factor
        while shared < below and rows[shared] < first[s + 1]:
            shared += 1
        self.cursor[source] += shared
        if width == 1 or width * shared * below < SMALL_PRODUCT:
            for k in range(width):
                for a in range(shared):
                    factor, column = pivots[k] * L[k * stride + a], block + (rows[a] - first[s]) * height
                    for b in range(a, below):
                        column[position[rows[b]]] -= factor * L[k * stride + b]
            return <double> width * shared * below
        for k in range(width):
            for a in range(shared):
                self.weighted[k * shared + a] = pivots[k] * L[k * stride + a]
        if below == height:
            dgemm(
                "N", "T", &below, &shared, &width, &MINUS_ONE, L, &stride, self.weighted, &shared,
                &ONE, block, &height,
            )
            return <double> width * shared * below
        dgemm(
            "N", "T", &below, &shared, &width, &ONE, L, &stride, self.weighted, &shared,
            &ZERO, self.product, &below,
        )
        for a in range(shared):
            column = block + (rows[a] - first[s]) * height
            for b in range(a, below):
                column[position[rows[b]]] -= self.product[a * below + b]
        return <double> width * shared * below

    cdef void factor_block(self, int s) noexcept nogil:
        cdef int a, b, k, first = self.pattern.first[s], width = self.pattern.first[s + 1] - first
        cdef int height = self.pattern.row_start[s + 1] - self.pattern.row_start[s], below = height - width
        cdef int by_hand = height if width * width * below < 20 * SMALL_PRODUCT else width
        cdef const int* rows = self.pattern.rows + self.pattern.row_start[s]
        cdef double* block = self.blocks + self.pattern.block_start[s]
        cdef double* column
        cdef double* later
        cdef double reciprocal, multiplier
        for k in range(width):
            column = block + k * height
            reciprocal = self.accept_pivot(first + k, column[k])
            for a in range(k + 1, width):
                multiplier, later = column[a] * reciprocal, block + a * height
                self.terms[first + a] += fabs(multiplier * column[a])
                for b in range(a, by_hand):
                    later[b] -= multiplier * column[b]
                column[a] = multiplier
        if by_hand < height:
            dtrsm("R", "L", "T", "U", &below, &width, &ONE, block, &height, block + width, &height)
        clear(height, self.product)
        for k in range(width):
            column, reciprocal = block + k * height, self.reciprocals[first + k]
            for b in range(width, height):
                multiplier = column[b] * reciprocal
                self.product[b] += fabs(multiplier * column[b])
                column[b] = multiplier
        for b in range(width, height):
            self.terms[rows[b]] += self.product[b]
        self.cursor[s] = self.pattern.row_start[s] + width
        self.enqueue(s)

    cdef void solve(self, const double* b, double* x) noexcept nogil:
        cdef int j
        cdef double* permuted = self.permuted
        for j in range(self.size):
            permuted[j] = b[self.order[j]]
        self.forward(permuted)
        self.backward(permuted)
        for j in range(self.size):
            x[self.order[j]] = permuted[j]

    cdef void forward(self, double* x) noexcept nogil:
        """x = inv(L) x."""
        cdef const int* start = self.pattern.row_start
        cdef const int* rows = self.pattern.rows
        cdef double* L = self.blocks
        cdef double* own
        cdef double* gathered = self.product
        cdef int s, k, e, width, height, below
        cdef double value
        for s in range(self.pattern.thin):
            value = x[s]
            for e in range(start[s] + 1, start[s + 1]):
                x[rows[e]] -= value * L[e]
        for s in range(self.pattern.thin, self.pattern.count):
            L, rows = self.blocks + self.pattern.block_start[s], self.pattern.rows + start[s]
            own, width = x + self.pattern.first[s], self.pattern.first[s + 1] - self.pattern.first[s]
            height = start[s + 1] - start[s]
            below = height - width
            if width == 1 or width * below < SMALL_PRODUCT:
                for k in range(width):
                    value = own[k]
                    for e in range(k + 1, height):
                        x[rows[e]] -= value * L[k * height + e]
                continue
            for k in range(width):
                value = own[k]
                for e in range(k + 1, width):
                    own[e] -= value * L[k * height + e]
            dgemv("N", &below, &width, &ONE, L + width, &height, own, &STRIDE, &ZERO, gathered, &STRIDE)
            for e in range(below):
                x[rows[width + e]] -= gathered[e]

    cdef void backward(self, double* x) noexcept nogil:
        """x = inv(D L') x."""
        cdef const int* start = self.pattern.row_start
        cdef const int* rows
        cdef double* L
        cdef double* own
        cdef double* gathered = self.product
        cdef int s, k, e, width, height, below
        cdef double value
        for k in range(self.size):
            x[k] *= self.reciprocals[k]
        for s in range(self.pattern.count - 1, self.pattern.thin - 1, -1):
            L, rows = self.blocks + self.pattern.block_start[s], self.pattern.rows + start[s]
            own, width = x + self.pattern.first[s], self.pattern.first[s + 1] - self.pattern.first[s]
            height = start[s + 1] - start[s]
            below = height - width
            if width > 1 and width * below >= SMALL_PRODUCT:
                for e in range(below):
                    gathered[e] = x[rows[width + e]]
                dgemv(
                    "T", &below, &width, &MINUS_ONE, L + width, &height, gathered, &STRIDE, &ONE, own, &STRIDE
                )
                below = 0
            for k in range(width - 1, -1, -1):
                value = own[k]
                for e in range(width + below - 1, k, -1):
                    value -= L[k * height + e] * x[rows[e]]
                own[k] = value
        L, rows = self.blocks, self.pattern.rows
        for s in range(self.pattern.thin - 1, -1, -1):
            value = x[s]
            for e in range(start[s] + 1, start[s + 1]):
                value -= L[e] * x[rows[e]]
            x[s] = value


def solve_quasidefinite(matrix, int positive, b):
    """For tests: the solution, the entries forecast, and the pivots that were replaced.

    `matrix` is symmetric, in canonical CSR form.
    """
    cdef int i, e, size = matrix.shape[0]
    cdef Lines graph = Lines(size, matrix.nnz)
    cdef SparseLDL factors = SparseLDL.__new__(SparseLDL)
    cdef Arena arena = Arena()
    starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for i in range(size):
        graph.open(i, starts[i + 1] - starts[i])
        for e in range(starts[i], starts[i + 1]):
            if columns[e] != i:
                graph.put(i, columns[e], values[e])
    factors.choose_order(graph, positive, arena.ints(size))
    factors.prepare()
    diagonal, x = matrix.diagonal(), new_vector(size)
    factors.factor(checked_data(diagonal, size))
    factors.solve(checked_data(b, size), data(x))
    return x, factors.forecast.entries, factors.repairs
