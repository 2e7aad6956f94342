"""Sparse LU factorisation of a simplex basis.

Singleton rows and columns are peeled off first. The nucleus that remains is reduced by Markowitz's
rule with threshold pivoting and a limited search (Suhl and Suhl, 1990), and densely once it has filled in.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport calloc, free

from scipy_imsl._kernels.dense cimport axpy, largest
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines

cdef double SINGULAR = 1e-12  # a column of the scaled matrix that has sunk to this depends on the others
cdef double CANCELLED = 1e-15  # a difference this small beside its terms is rounding error
cdef double DENSE_SHARE = 0.5  # from this density on, indices cost more than zeros
cdef double WORK_PER_POLL = 2e7

cdef enum:
    LINES_SEARCHED = 4  # a longer search hardly lowers the fill
    SMALLEST_DENSE = 16
    SPARE = 4  # room for fill in each line of the nucleus
    DONE = -1  # the count of a line that has left the active matrix


cdef inline void link(Buckets* b, int line, int length) noexcept nogil:
    cdef int head = b.first[length]
    b.next[line], b.previous[line] = head, -1 - length
    if head >= 0:
        b.previous[head] = line
    b.first[length] = line


cdef inline void unlink(Buckets* b, int line) noexcept nogil:
    cdef int after = b.next[line], before = b.previous[line]
    if before >= 0:
        b.next[before] = after
    else:
        b.first[-1 - before] = after
    if after >= 0:
        b.previous[after] = before


@cython.final
cdef class Elimination:
    """Factors m columns of [matrix, -I].

    Step k pivots on row order[k]. For each row r, owner[r] is the place in `basic` of the column
    that pivots there, pivot[r] the pivot, and lines r of `lower` and `upper` that column of L and U.
    If the columns are dependent, rows are left over: their owner is -1 and their column is -I's.
    """

    def __cinit__(self, Lines matrix, int m):
        cdef Arena arena = Arena()
        self.arena, self.matrix, self.m, self.n = arena, matrix, m, matrix.count
        self.threshold = 0.1
        self.lower, self.upper, self.above = Lines(m, 2 * m), Lines(m, 8 * m), Lines(m, 2 * m)
        self.columns, self.rows = Lines(m, 2 * m), Lines(m, 4 * m)
        self.column_buckets = Buckets(arena.ints(m + 1), arena.ints(m), arena.ints(m))
        self.row_buckets = Buckets(arena.ints(m + 1), arena.ints(m), arena.ints(m))
        self.order, self.owner, self.seen = arena.ints(m), arena.ints(m), arena.ints(m)
        self.column_count, self.row_count, self.stack = arena.ints(m), arena.ints(m), arena.ints(2 * m)
        self.pivot, self.column_top, self.multiplier = arena.doubles(m), arena.doubles(m), arena.doubles(m)

    cdef int factor(self, const int* basic) except -1 nogil:
        """Returns the number of rows left over. A negative entry of `basic` is an empty column."""
        cdef int r, missing
        self.rank = self.stamp = 0
        self.work = 0
        self.lower.empty()
        self.upper.empty()
        self.load_pattern(basic)
        self.peel_singletons(basic)
        if self.rank < self.m:
            self.reduce_nucleus(self.load_nucleus(basic))
        missing = self.m - self.rank
        if missing:
            for r in range(self.m):
                if self.row_count[r] != DONE:
                    self.order[self.rank], self.owner[r], self.pivot[r] = r, -1, -1
                    self.rank += 1
        return missing

    cdef void record(self, int r, int c, double pivot) noexcept nogil:
        self.order[self.rank], self.owner[r], self.pivot[r] = r, c, pivot
        self.row_count[r] = self.column_count[c] = DONE
        self.rank += 1

    cdef int load_pattern(self, const int* basic) except -1 nogil:
        """Pivot on the unit columns, and list the other columns by the rows that remain."""
        cdef int c, r, e, count
        cdef const int* index = self.matrix.index
        cdef int* row_count = self.row_count
        for r in range(self.m):
            row_count[r] = self.column_count[r] = self.seen[r] = 0
        for c in range(self.m):
            if basic[c] >= self.n:
                self.record(basic[c] - self.n, c, -1)
            elif basic[c] < 0:
                self.column_count[c] = DONE
        for c in range(self.m):
            if self.column_count[c] != DONE:
                for e in range(self.matrix.start[basic[c]], self.matrix.end[basic[c]]):
                    row_count[index[e]] += row_count[index[e]] != DONE
        self.rows.used = 0
        for r in range(self.m):
            if row_count[r] != DONE:
                self.rows.open(r, row_count[r] + SPARE)
        for c in range(self.m):
            if self.column_count[c] != DONE:
                count = 0
                for e in range(self.matrix.start[basic[c]], self.matrix.end[basic[c]]):
                    if row_count[index[e]] != DONE:
                        self.rows.put(index[e], c, 0)
                        count += 1
                self.column_count[c] = count
                self.work += self.matrix.length(basic[c])
        return 0

    cdef int peel_singletons(self, const int* basic) except -1 nogil:
        """These pivots change no other entry. The stack holds columns as c, and rows as -1 - r."""
        cdef int r, c, e, i, j, k, head = 0, tail = 0
        cdef const int* index = self.matrix.index
        cdef const double* value = self.matrix.value
        cdef int* row_count = self.row_count
        cdef int* column_count = self.column_count
        cdef double pivot
        for c in range(self.m):
            self.stack[tail] = c
            tail += column_count[c] == 1
        for r in range(self.m):
            self.stack[tail] = -1 - r
            tail += row_count[r] == 1
        while head < tail:
            c = self.stack[head]
            head += 1
            if c >= 0:
                if column_count[c] != 1:
                    continue
                e = self.matrix.start[basic[c]]
                while row_count[index[e]] == DONE:
                    e += 1
                r = index[e]
            else:
                r = -1 - c
                if row_count[r] != 1:
                    continue
                e = self.rows.start[r]
                while column_count[self.rows.index[e]] == DONE:
                    e += 1
                c = self.rows.index[e]
                e = self.matrix.find(basic[c], r)
            pivot, j = value[e], basic[c]
            self.lower.open(r, column_count[c] - 1)
            self.upper.open(r, self.matrix.length(j) - column_count[c])
            self.record(r, c, pivot)
            for e in range(self.matrix.start[j], self.matrix.end[j]):
                i = index[e]
                if row_count[i] != DONE:
                    self.lower.put(r, i, value[e] / pivot)
                    row_count[i] -= 1
                    if row_count[i] == 1:
                        self.stack[tail] = -1 - i
                        tail += 1
                elif i != r:
                    self.upper.put(r, i, value[e])
            for e in range(self.rows.start[r], self.rows.end[r]):
                k = self.rows.index[e]
                if column_count[k] != DONE:
                    column_count[k] -= 1
                    if column_count[k] == 1:
                        self.stack[tail] = k
                        tail += 1
        return 0

    cdef int load_nucleus(self, const int* basic) except -1 nogil:
        """Copy what is left into lines that can change. Returns the number of columns."""
        cdef int r, c, e, j, kept, size = 0
        cdef const int* index = self.matrix.index
        cdef const double* value = self.matrix.value
        self.columns.used = self.above.used = 0
        self.active_entries = 0
        for r in range(self.m - self.rank + 1):
            self.column_buckets.first[r] = self.row_buckets.first[r] = -1
        for c in range(self.m):
            if self.column_count[c] == DONE:
                continue
            j = basic[c]
            self.columns.open(c, self.column_count[c] + SPARE)
            self.above.open(c, self.matrix.length(j) + SPARE)
            for e in range(self.matrix.start[j], self.matrix.end[j]):
                if self.row_count[index[e]] == DONE:
                    self.above.put(c, index[e], value[e])
                else:
                    self.columns.put(c, index[e], value[e])
            self.column_top[c] = largest(self.column_count[c], self.columns.value + self.columns.start[c])
            self.active_entries += self.column_count[c]
            link(&self.column_buckets, c, self.column_count[c])
            size += 1
        for r in range(self.m):
            if self.row_count[r] == DONE:
                continue
            kept = self.rows.start[r]
            for e in range(self.rows.start[r], self.rows.end[r]):
                self.rows.index[kept] = self.rows.index[e]
                kept += self.column_count[self.rows.index[e]] != DONE
            self.rows.end[r] = kept
            link(&self.row_buckets, r, self.rows.length(r))
        return size

    cdef int reduce_nucleus(self, int size) except -1 nogil:
        cdef int r = 0, c
        cdef double next_poll = WORK_PER_POLL
        while size > 0:
            if size >= SMALLEST_DENSE and self.active_entries > DENSE_SHARE * size * (self.m - self.rank):
                return self.finish_densely()
            c = self.choose_pivot(&r)
            if r < 0:
                self.discard_column(c)
            else:
                self.eliminate(r, c)
            size -= 1
            if self.work > next_poll:
                next_poll = self.work + WORK_PER_POLL
                poll_signals()
        return 0

    cdef int choose_pivot(self, int* pivot_row) noexcept nogil:
        """The pivot's column. Its row is -1 if the column has no usable entry."""
        cdef int length, r, c, e, best = -1, searched = 0
        cdef double merit, floor, size, best_merit = INFINITY, best_size = 0
        pivot_row[0] = -1
        for length in range(self.m - self.rank + 1):
            c = self.column_buckets.first[length]
            while c >= 0:
                if not self.column_top[c] > SINGULAR:
                    pivot_row[0] = -1
                    return c
                floor = self.threshold * self.column_top[c]
                for e in range(self.columns.start[c], self.columns.end[c]):
                    r, size = self.columns.index[e], fabs(self.columns.value[e])
                    merit = (length - 1.0) * (self.rows.length(r) - 1)
                    if size >= floor and (merit < best_merit or (merit == best_merit and size > best_size)):
                        best_merit, best_size, best, pivot_row[0] = merit, size, c, r
                searched += 1
                if searched >= LINES_SEARCHED or best_merit <= (length - 1.0) * (length - 1):
                    return best
                c = self.column_buckets.next[c]
            r = self.row_buckets.first[length] if length else -1
            while r >= 0:
                for e in range(self.rows.start[r], self.rows.end[r]):
                    c = self.rows.index[e]
                    merit = (length - 1.0) * (self.columns.length(c) - 1)
                    if merit < best_merit:
                        size = fabs(self.columns.value[self.columns.find(c, r)])
                        if size >= self.threshold * self.column_top[c] and size > SINGULAR:
                            best_merit, best_size, best, pivot_row[0] = merit, size, c, r
                searched += 1
                if best >= 0 and (searched >= LINES_SEARCHED or best_merit <= (length - 1.0) * length):
                    return best
                r = self.row_buckets.next[r]
        return best

    cdef void discard_column(self, int c) noexcept nogil:
        cdef int e, r
        unlink(&self.column_buckets, c)
        for e in range(self.columns.start[c], self.columns.end[c]):
            r = self.columns.index[e]
            unlink(&self.row_buckets, r)
            self.rows.remove(r, c)
            link(&self.row_buckets, r, self.rows.length(r))
        self.active_entries -= self.columns.length(c)
        self.column_count[c] = DONE

    cdef int eliminate(self, int r, int c) except -1 nogil:
        cdef int e, i, k
        cdef double entry, pivot = self.columns.remove(c, r)
        unlink(&self.column_buckets, c)
        unlink(&self.row_buckets, r)
        self.rows.remove(r, c)
        self.record(r, c, pivot)
        self.active_entries -= self.columns.length(c) + self.rows.length(r) + 1
        self.upper.open(r, self.above.length(c))
        for e in range(self.above.start[c], self.above.end[c]):
            self.upper.put(r, self.above.index[e], self.above.value[e])
        self.lower.open(r, self.columns.length(c))
        for e in range(self.columns.start[c], self.columns.end[c]):
            i, entry = self.columns.index[e], self.columns.value[e] / pivot
            self.lower.put(r, i, entry)
            self.multiplier[i] = entry
            unlink(&self.row_buckets, i)
            self.rows.remove(i, c)
        for e in range(self.rows.start[r], self.rows.end[r]):
            k = self.rows.index[e]
            unlink(&self.column_buckets, k)
            entry = self.columns.remove(k, r)
            self.above.append(k, r, entry)
            self.update_column(k, r, entry)
            link(&self.column_buckets, k, self.columns.length(k))
        for e in range(self.lower.start[r], self.lower.end[r]):
            i = self.lower.index[e]
            self.multiplier[i] = 0
            link(&self.row_buckets, i, self.rows.length(i))
        return 0

    cdef int update_column(self, int c, int r, double factor) except -1 nogil:
        """Subtract `factor` times column r of L, which is spread out in `multiplier`."""
        cdef int e, i, before = self.columns.length(c), kept = self.columns.start[c]
        cdef int* index = self.columns.index
        cdef double* value = self.columns.value
        cdef double entry, top = 0
        self.stamp += 1
        for e in range(self.columns.start[c], self.columns.end[c]):
            i = index[e]
            self.seen[i] = self.stamp
            entry = value[e] - factor * self.multiplier[i]
            if fabs(entry) > CANCELLED * fabs(value[e]):
                index[kept], value[kept] = i, entry
                kept += 1
                top = max(top, fabs(entry))
            else:
                self.rows.remove(i, c)
        self.columns.end[c] = kept
        for e in range(self.lower.start[r], self.lower.end[r]):
            i = self.lower.index[e]
            if self.seen[i] != self.stamp:
                entry = -factor * self.lower.value[e]
                self.columns.append(c, i, entry)
                self.rows.append(i, c, 0)
                top = max(top, fabs(entry))
        self.column_top[c] = top
        self.active_entries += self.columns.length(c) - before
        self.work += before + self.lower.length(r) + 10
        return 0

    cdef int finish_densely(self) except -1 nogil:
        """Gather the columns, shortest first, in a block. `stack` names its rows, then its columns."""
        cdef int r, c, e, length, height = 0, width = 0
        cdef double* block
        for r in range(self.m):
            if self.row_count[r] != DONE:
                self.stack[height], self.seen[r] = r, height
                height += 1
        block = <double*> calloc(<size_t> height * height, sizeof(double))
        if block == NULL:
            with gil:
                raise MemoryError(f"cannot hold a dense factor of order {height}")
        for length in range(height + 1):
            c = self.column_buckets.first[length]
            while c >= 0:
                self.stack[height + width] = c
                for e in range(self.columns.start[c], self.columns.end[c]):
                    block[<size_t> width * height + self.seen[self.columns.index[e]]] = self.columns.value[e]
                width += 1
                c = self.column_buckets.next[c]
        try:
            self.eliminate_block(block, height, width)
        finally:
            free(block)
        return 0

    cdef int eliminate_block(self, double* block, int height, int width) except -1 nogil:
        """Partial pivoting. Each pivot row is swapped to the bottom of the rows that are left."""
        cdef int k, later, i, best, r, c, e, left = height
        cdef double* column
        cdef double* other
        cdef double pivot, next_poll = self.work + WORK_PER_POLL
        for k in range(width):
            column, c, best = block + <size_t> k * height, self.stack[height + k], 0
            for i in range(left):
                if fabs(column[i]) > fabs(column[best]):
                    best = i
            pivot, r = column[best], self.stack[best]
            if not fabs(pivot) > SINGULAR:
                continue
            left -= 1
            column[best], self.stack[best], self.stack[left] = column[left], self.stack[left], r
            self.record(r, c, pivot)
            self.upper.open(r, self.above.length(c) + height - left)
            for e in range(self.above.start[c], self.above.end[c]):
                self.upper.put(r, self.above.index[e], self.above.value[e])
            for i in range(left + 1, height):
                if column[i] != 0:
                    self.upper.put(r, self.stack[i], column[i])
            self.lower.open(r, left)
            for i in range(left):
                column[i] /= pivot
                if column[i] != 0:
                    self.lower.put(r, self.stack[i], column[i])
            for later in range(k + 1, width):
                other = block + <size_t> later * height
                other[best], other[left] = other[left], other[best]
                if other[left] != 0:
                    axpy(left, -other[left], column, other)
            self.work += (width - k) * (2 + 0.05 * left)
            if self.work > next_poll:
                next_poll = self.work + WORK_PER_POLL
                poll_signals()
        return 0
