"""A program that the presolve can edit. Rows are numbered from 0 in the matrix and from n in vectors."""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program

cdef double CANCELLED = 1e-12  # a sum this small beside its terms is rounding error


cdef inline void account(Span* span, double entry, double lower, double upper, int sign) noexcept nogil:
    """Add a term to a row's span, or with sign -1 take it out."""
    cdef double least = min(entry * lower, entry * upper), most = max(entry * lower, entry * upper)
    if least == -INFINITY:
        span.unlimited_below += sign
    else:
        span.least += sign * least
    if most == INFINITY:
        span.unlimited_above += sign
    else:
        span.most += sign * most


@cython.final
cdef class Draft:
    """Every edit keeps the spans up to date and marks the rows and columns that it touches as changed.

    There is room for `spare` more entries than the program has.
    """

    def __cinit__(self, Program program, int spare):
        cdef Arena arena = Arena()
        cdef int i, j, e, total = program.total, room = program.entries + spare
        self.arena, self.m, self.n, self.total = arena, program.m, program.n, total
        self.entries = <Entry*> arena.take(room, sizeof(Entry))
        self.span = <Span*> arena.take(program.m, sizeof(Span))
        self.first, self.length = arena.ints(total), arena.ints(total)
        self.gone, self.changed = <char*> arena.take(total, 1), <char*> arena.take(total, 1)
        self.cost = arena.copy_of(program.costs, total)
        self.lower = arena.copy_of(program.lower_limits, total)
        self.upper = arena.copy_of(program.upper_limits, total)
        for j in range(total):
            self.first[j], self.changed[j] = -1, True
        for e in range(room):
            self.entries[e].right = e + 1
        for i in range(program.m - 1, -1, -1):
            for e in range(program.rows.end[i] - 1, program.rows.start[i] - 1, -1):
                self.insert(i, program.rows.index[e], program.rows.value[e])

    cdef void insert(self, int i, int j, double value) noexcept nogil:
        cdef int e = self.free, row = self.n + i
        self.free = self.entries[e].right
        self.entries[e] = Entry(i, j, self.first[row], -1, self.first[j], -1, value)
        if self.first[row] >= 0:
            self.entries[self.first[row]].left = e
        if self.first[j] >= 0:
            self.entries[self.first[j]].up = e
        self.first[row] = self.first[j] = e
        self.length[row] += 1
        self.length[j] += 1
        self.changed[row] = self.changed[j] = True
        account(self.span + i, value, self.lower[j], self.upper[j], 1)

    cdef void erase(self, int e) noexcept nogil:
        cdef Entry entry = self.entries[e]
        cdef int j = entry.column, row = self.n + entry.row
        if entry.left >= 0:
            self.entries[entry.left].right = entry.right
        else:
            self.first[row] = entry.right
        if entry.right >= 0:
            self.entries[entry.right].left = entry.left
        if entry.up >= 0:
            self.entries[entry.up].down = entry.down
        else:
            self.first[j] = entry.down
        if entry.down >= 0:
            self.entries[entry.down].up = entry.up
        self.entries[e].right, self.free = self.free, e
        self.length[row] -= 1
        self.length[j] -= 1
        self.changed[row] = self.changed[j] = True
        account(self.span + entry.row, entry.value, self.lower[j], self.upper[j], -1)

    cdef void add_to(self, int i, int j, double change) noexcept nogil:
        cdef int e
        cdef double value = change
        if self.length[j] < self.length[self.n + i]:
            e = self.first[j]
            while e >= 0 and self.entries[e].row != i:
                e = self.entries[e].down
        else:
            e = self.first[self.n + i]
            while e >= 0 and self.entries[e].column != j:
                e = self.entries[e].right
        if e >= 0:
            value += self.entries[e].value
            self.erase(e)
        if fabs(value) > CANCELLED * fabs(change):
            self.insert(i, j, value)

    cdef void remove_row(self, int i) noexcept nogil:
        while self.first[self.n + i] >= 0:
            self.erase(self.first[self.n + i])
        self.gone[self.n + i] = True
        self.removed += 1

    cdef void remove_column(self, int j) noexcept nogil:
        while self.first[j] >= 0:
            self.erase(self.first[j])
        self.gone[j] = True
        self.removed += 1

    cdef void set_limits(self, int j, double lower, double upper) noexcept nogil:
        """Of a variable or a row."""
        cdef int e = self.first[j] if j < self.n else -1
        while e >= 0:
            account(self.span + self.entries[e].row, self.entries[e].value, self.lower[j], self.upper[j], -1)
            account(self.span + self.entries[e].row, self.entries[e].value, lower, upper, 1)
            self.changed[self.n + self.entries[e].row] = True
            e = self.entries[e].down
        self.lower[j], self.upper[j], self.changed[j] = lower, upper, True

    cdef void measure(self, int i) noexcept nogil:
        """Sum a row's span afresh, and mark its columns as changed."""
        cdef int j, e = self.first[self.n + i]
        cdef Span span = Span(0, 0, 0, 0)
        while e >= 0:
            j = self.entries[e].column
            account(&span, self.entries[e].value, self.lower[j], self.upper[j], 1)
            self.changed[j] = True
            e = self.entries[e].right
        self.span[i] = span

    cdef int save_row(self, int i, int without, Lines lines, int line) except -1 nogil:
        cdef int e = self.first[self.n + i]
        lines.open(line, self.length[self.n + i])
        while e >= 0:
            if self.entries[e].column != without:
                lines.put(line, self.entries[e].column, self.entries[e].value)
            e = self.entries[e].right
        return 0

    cdef int save_column(self, int j, int without, Lines lines, int line) except -1 nogil:
        cdef int e = self.first[j]
        lines.open(line, self.length[j])
        while e >= 0:
            if self.entries[e].row != without:
                lines.put(line, self.entries[e].row, self.entries[e].value)
            e = self.entries[e].down
        return 0

    cdef Program finish(self, int* kept):
        """What is left, numbered anew. `kept` receives the old numbers."""
        cdef int j, k, e, count = 0, n = 0, entries = 0
        cdef int* renumbered = self.arena.ints(self.total)
        for j in range(self.total):
            if not self.gone[j]:
                kept[count], renumbered[j] = j, count
                count += 1
                n += j < self.n
                entries += self.length[j] if j < self.n else 0
        cdef Lines rows = Lines(count - n, entries)
        for k in range(n, count):
            self.save_row(kept[k] - self.n, -1, rows, k - n)
        for e in range(entries):
            rows.index[e] = renumbered[rows.index[e]]
        cdef Program program = Program(n, rows)
        for k in range(count):
            j = kept[k]
            program.cost[k], program.lower[k], program.upper[k] = self.cost[j], self.lower[j], self.upper[j]
        return program
