"""Solves with a simplex basis B, made of m columns of [A, -I], and the exchange of one column.

`SparseFactors` keeps B = LU under the update of Forrest and Tomlin (1972). Its triangular solves
mark the pivots still to visit in a bit set, so that a solve with a sparse result costs its
arithmetic and m/64 more, without the symbolic search of Gilbert and Peierls.
`DenseFactors` inverts LAPACK's LU, so that each solve and update is one call of the BLAS.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dgetrf, dgetri

from scipy_imsl._kernels.dense cimport add_outer, add_rows, clear, copy, multiply
from scipy_imsl._kernels.markowitz cimport Elimination
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines, Vector, add_entry, allocate_vector


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static __inline int lowest_bit(uint64_t w) { unsigned long k; _BitScanForward64(&k, w); return k; }
    static __inline int highest_bit(uint64_t w) { unsigned long k; _BitScanReverse64(&k, w); return k; }
    #else
    #define lowest_bit(w) __builtin_ctzll(w)
    #define highest_bit(w) (63 - __builtin_clzll(w))
    #endif
    """
    int lowest_bit(uint64_t word) noexcept nogil
    int highest_bit(uint64_t word) noexcept nogil


cdef double NEGLIGIBLE = 1e-14  # in a scaled problem, what is left where terms cancel
cdef double SMALLEST_DENSE_PIVOT = 1e-8  # below this an explicit inverse is too inexact

cdef enum:
    MOST_UPDATES = 400
    FEWEST_UPDATES = 20
    DENSE_UPDATES = 100
    LAPACK_BLOCK = 32


cdef class Factors:
    """What the simplex method asks of either kind."""

    def __cinit__(self):
        self.negligible = NEGLIGIBLE

    cdef int factor(self, int* basic) except -1 nogil:
        """Start afresh; `basic` may be reordered. Returns a positive number if it was singular."""
        with gil:
            raise NotImplementedError

    cdef void solve(self, Vector* v, bint entering) noexcept nogil:
        """v = inv(B) v. `entering` says that v is the column of the next `replace`."""

    cdef void solve_transposed(self, Vector* v, bint leaving) noexcept nogil:
        """v = inv(B)' v. `leaving` says that v is the unit vector of the next `replace`."""

    cdef int replace(self, int p, const Vector* column) except -1 nogil:
        """Exchange column p for the one whose solve gave `column`."""
        with gil:
            raise NotImplementedError

    cdef bint is_stale(self) noexcept nogil:
        """Whether it is time to factor again."""
        return True


cdef inline void mark(uint64_t* pending, int k) noexcept nogil:
    pending[k >> 6] |= (<uint64_t> 1) << (k & 63)


cdef inline void substitute(
    Lines triangle, Ordering* ordering, const double* reciprocal, bint forward, double negligible, Vector* v
) noexcept nogil:
    """A triangular solve. It follows the marks while the result is sparse, then visits every pivot."""
    cdef const int* start = triangle.start
    cdef const int* end = triangle.end
    cdef const int* index = triangle.index
    cdef const double* value = triangle.value
    cdef const int* order = ordering.order
    cdef const int* rank = ordering.rank
    cdef uint64_t* pending = ordering.pending
    cdef double* x = v.value
    cdef int* listed = v.index
    cdef int length = ordering.length, words = (length + 63) >> 6, step = 1 if forward else -1
    cdef int i, e, bit, count = 0, allowance = length - 3 * v.count
    cdef int k = -1 if forward else length, word = 0 if forward else words - 1
    cdef double t
    if allowance > 0:
        for e in range(v.count):
            mark(pending, rank[listed[e]])
        while allowance > 0:
            while 0 <= word < words and pending[word] == 0:
                word += step
            if not 0 <= word < words:
                v.count = count
                return
            bit = lowest_bit(pending[word]) if forward else highest_bit(pending[word])
            pending[word] ^= (<uint64_t> 1) << bit
            k = (word << 6) + bit
            i = order[k]
            t = x[i]
            if fabs(t) > negligible:
                if reciprocal != NULL:
                    t *= reciprocal[i]
                    x[i] = t
                listed[count] = i
                count += 1
                for e in range(start[i], end[i]):
                    x[index[e]] -= t * value[e]
                    mark(pending, rank[index[e]])
                allowance -= end[i] - start[i]
            else:
                x[i] = 0
        memset(pending, 0, words * sizeof(uint64_t))
    k += step
    while 0 <= k < length:
        i = order[k]
        t = x[i]
        if fabs(t) > negligible:
            if reciprocal != NULL:
                t *= reciprocal[i]
                x[i] = t
            listed[count] = i
            count += 1
            for e in range(start[i], end[i]):
                x[index[e]] -= t * value[e]
        else:
            x[i] = 0
        k += step
    v.count = count


cdef inline void pack(const Vector* v, Vector* packed) noexcept nogil:
    cdef int k
    packed.count = v.count
    for k in range(v.count):
        packed.index[k], packed.value[k] = v.index[k], v.value[v.index[k]]


@cython.final
cdef class SparseFactors(Factors):
    """`factor` puts each column at the place of its pivot row, and swaps dependent ones for -I's."""

    def __cinit__(self, Lines matrix, int m):
        cdef Arena arena = Arena()
        cdef int longest = m + MOST_UPDATES
        cdef uint64_t* pending = <uint64_t*> arena.take(longest // 64 + 1, sizeof(uint64_t))
        self.arena, self.matrix, self.m = arena, matrix, m
        self.elimination = Elimination(matrix, m)
        self.lower, self.upper = self.elimination.lower, self.elimination.upper
        self.lower_rows, self.upper_rows, self.etas = Lines(m), Lines(m), Lines(MOST_UPDATES, 4 * m)
        self.lower_order = Ordering(m, self.elimination.order, arena.ints(m), pending)
        self.upper_order = Ordering(m, arena.ints(longest), arena.ints(m), pending)
        self.reciprocal, self.placed, self.eta_row = arena.doubles(m), arena.ints(m), arena.ints(MOST_UPDATES)
        allocate_vector(&self.spike, arena, m)
        allocate_vector(&self.eliminator, arena, m)

    cdef int factor(self, int* basic) except -1 nogil:
        cdef int k, r, missing = self.elimination.factor(basic)
        cdef const int* owner = self.elimination.owner
        for k in range(self.m):
            r = self.elimination.order[k]
            self.upper_order.order[k] = r
            self.lower_order.rank[r] = self.upper_order.rank[r] = k
            self.reciprocal[r] = 1 / self.elimination.pivot[r]
            self.placed[r] = basic[owner[r]] if owner[r] >= 0 else self.matrix.count + r
        memcpy(basic, self.placed, self.m * sizeof(int))
        self.upper_order.length = self.m
        self.lower_rows.transpose(self.lower, 0)
        self.upper_rows.transpose(self.upper, 3)
        self.updates = self.etas.used = 0
        self.drag = self.growth = 0
        self.size = self.lower.used + self.upper.used + self.m
        self.setup_work = 4 * self.elimination.work + 10 * self.size + 20 * self.m + 2 * self.matrix.used
        return missing

    cdef void solve(self, Vector* v, bint entering) noexcept nogil:
        cdef int k
        cdef double change
        if self.lower.used:
            substitute(self.lower, &self.lower_order, NULL, True, self.negligible, v)
        for k in range(self.updates):
            change = self.etas.dot(k, v.value)
            if change != 0:
                add_entry(v, self.eta_row[k], change)
        if entering:
            pack(v, &self.spike)
        substitute(self.upper, &self.upper_order, self.reciprocal, False, self.negligible, v)

    cdef void solve_transposed(self, Vector* v, bint leaving) noexcept nogil:
        cdef int k, e
        cdef double t
        substitute(self.upper_rows, &self.upper_order, self.reciprocal, True, self.negligible, v)
        if leaving:
            pack(v, &self.eliminator)
        for k in range(self.updates - 1, -1, -1):
            t = v.value[self.eta_row[k]]
            if fabs(t) > self.negligible:
                for e in range(self.etas.start[k], self.etas.end[k]):
                    add_entry(v, self.etas.index[e], t * self.etas.value[e])
        substitute(self.lower_rows, &self.lower_order, NULL, False, self.negligible, v)

    cdef int replace(self, int p, const Vector* column) except -1 nogil:
        """The spike becomes U's last column, and a row operation (an eta) clears row p."""
        cdef int e, k, i
        cdef double pivot = 1 / self.reciprocal[p]
        for e in range(self.upper.start[p], self.upper.end[p]):
            self.upper_rows.remove(self.upper.index[e], p)
        for e in range(self.upper_rows.start[p], self.upper_rows.end[p]):
            self.upper.remove(self.upper_rows.index[e], p)
        self.upper_rows.end[p] = self.upper_rows.start[p]
        self.upper.open(p, self.spike.count)
        for k in range(self.spike.count):
            i = self.spike.index[k]
            if i != p and fabs(self.spike.value[k]) > NEGLIGIBLE:
                self.upper.put(p, i, self.spike.value[k])
                self.upper_rows.append(i, p, self.spike.value[k])
        self.etas.open(self.updates, self.eliminator.count)
        for k in range(self.eliminator.count):
            if self.eliminator.index[k] != p:
                self.etas.put(self.updates, self.eliminator.index[k], pivot * self.eliminator.value[k])
        self.eta_row[self.updates] = p
        self.reciprocal[p] /= column.value[p]
        self.upper_order.order[self.upper_order.rank[p]] = self.m
        self.upper_order.order[self.upper_order.length] = p
        self.upper_order.rank[p] = self.upper_order.length
        self.upper_order.length += 1
        self.updates += 1
        self.growth += self.spike.count + self.eliminator.count + 4
        self.drag += self.growth
        return 0

    cdef bint is_stale(self) noexcept nogil:
        """The cost per iteration is least when the updates have cost as much as factoring does."""
        return self.updates >= (FEWEST_UPDATES if self.drag > self.setup_work else MOST_UPDATES)


cdef inline void take_result(Vector* v, const double* result, double negligible) noexcept nogil:
    cdef int i, count = 0
    cdef bint kept
    for i in range(v.size):
        kept = fabs(result[i]) > negligible
        v.value[i] = result[i] if kept else 0
        v.index[count] = i
        count += kept
    v.count = count


@cython.final
cdef class DenseFactors(Factors):
    """`factor` cannot repair a basis that is nearly singular: it reports it and is then of no use."""

    def __cinit__(self, Lines matrix, int m):
        self.arena, self.matrix, self.m, self.size = Arena(), matrix, m, <double> m * m
        self.inverse = self.arena.doubles(<Py_ssize_t> m * m)
        self.work, self.swaps = self.arena.doubles(LAPACK_BLOCK * m), self.arena.ints(m)

    cdef int factor(self, int* basic) except -1 nogil:
        cdef int m = self.m, n = self.matrix.count, room = LAPACK_BLOCK * m, info = 0, p, e
        cdef bint own_inverse = True
        self.updates = 0
        clear(m * m, self.inverse)
        for p in range(m):
            own_inverse &= basic[p] == n + p
            if basic[p] >= n:
                self.inverse[(basic[p] - n) * m + p] = -1
            elif basic[p] >= 0:
                for e in range(self.matrix.start[basic[p]], self.matrix.end[basic[p]]):
                    self.inverse[self.matrix.index[e] * m + p] = self.matrix.value[e]
        if own_inverse:
            return 0
        dgetrf(&m, &m, self.inverse, &m, self.swaps, &info)
        for p in range(m):
            if not fabs(self.inverse[p * m + p]) > SMALLEST_DENSE_PIVOT:
                return 1
        dgetri(&m, self.inverse, &m, self.swaps, self.work, &room, &info)
        return 0

    cdef void solve(self, Vector* v, bint entering) noexcept nogil:
        multiply(self.m, self.m, self.inverse, v.value, self.work)
        take_result(v, self.work, self.negligible)

    cdef void solve_transposed(self, Vector* v, bint leaving) noexcept nogil:
        if leaving:
            take_result(v, self.inverse + v.index[0] * self.m, self.negligible)
        else:
            clear(self.m, self.work)
            add_rows(self.m, self.m, 1, self.inverse, v.value, self.work)
            take_result(v, self.work, self.negligible)

    cdef int replace(self, int p, const Vector* column) except -1 nogil:
        cdef int i
        cdef double* row = self.inverse + p * self.m
        for i in range(self.m):
            self.work[i] = row[i] / column.value[p]
        add_outer(self.m, self.m, -1, column.value, self.work, self.inverse)
        copy(self.m, self.work, row)
        self.updates += 1
        return 0

    cdef bint is_stale(self) noexcept nogil:
        return self.updates >= max(<int> DENSE_UPDATES, self.m // 2)
