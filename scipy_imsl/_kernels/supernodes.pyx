"""The pattern of a symmetric matrix's triangular factor, from its elimination tree (Liu, 1990).

Neighbouring columns with nearly the same rows form a supernode, which is stored as a dense block for the
BLAS. The short columns at the bottom of the tree are too small for that. They come first, each with the
places that its updates go to.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.string cimport memcpy

from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines

cdef double PADDING = 0.15  # the share of zeros that a block may store to become wider
cdef double WORK_PER_POLL = 1e7

cdef enum:
    NONE = -1
    TALLEST_THIN = 14  # the list of targets grows with the square of this
    FREE_ZEROS = 48  # cost less than one more supernode does


@cython.final
cdef class Supernodes:
    cdef int analyse(self, Lines graph, const int* order) except -1:
        """The order is changed only in ways that leave the fill as it is."""
        cdef Arena work = Arena()
        cdef int k, size = graph.count
        cdef int* parent = work.ints(size)
        cdef int* height = work.ints(size)  # the entries of each column, its diagonal included
        self.arena, self.size = Arena(), size
        self.order, self.rank = self.arena.ints(size), self.arena.ints(size)
        self.owner = self.arena.ints(size)
        for k in range(size):
            self.order[k], self.rank[order[k]] = order[k], k
        self.grow_tree(graph, parent, height)
        self.rearrange(parent, height)
        self.partition(parent, height)
        self.list_rows(graph, parent)
        return self.list_targets()

    cdef int grow_tree(self, Lines graph, int* parent, int* height) except -1:
        """Row k of the factor has its entries on the paths from those of the matrix up to k."""
        cdef int j, k, e
        cdef int* reached = self.owner
        cdef double work = 0
        for k in range(self.size):
            parent[k], reached[k], height[k] = NONE, k, 1
            for e in range(graph.start[self.order[k]], graph.end[self.order[k]]):
                j = self.rank[graph.index[e]]
                while j < k and reached[j] != k:
                    if parent[j] == NONE:
                        parent[j] = k
                    reached[j], height[j], j = k, height[j] + 1, parent[j]
                    work += 1
            if work > WORK_PER_POLL:
                work = poll_signals()
        return 0

    cdef int rearrange(self, int* parent, int* height) except -1:
        """Thin columns first, and then the others with each subtree in one piece."""
        cdef Arena work = Arena()
        cdef int j, size = self.size, free_end = size
        cdef int* subtree = work.ints(size)  # its columns that are not thin; later, where its free room ends
        cdef int* place = work.ints(size)
        cdef int* old = work.ints(3 * size)
        for j in range(size):
            if subtree[j] or height[j] > TALLEST_THIN:
                subtree[j] += 1
                if parent[j] != NONE:
                    subtree[parent[j]] += subtree[j]
            else:
                place[j] = self.thin
                self.thin += 1
        for j in range(size - 1, -1, -1):
            if subtree[j] and parent[j] == NONE:
                place[j], free_end = free_end - 1, free_end - subtree[j]
            elif subtree[j]:
                place[j] = subtree[parent[j]] - 1
                subtree[parent[j]] -= subtree[j]
            subtree[j] = place[j]
        memcpy(old, self.order, size * sizeof(int))
        memcpy(old + size, parent, size * sizeof(int))
        memcpy(old + 2 * size, height, size * sizeof(int))
        for j in range(size):
            self.order[place[j]], self.rank[old[j]], height[place[j]] = old[j], place[j], old[2 * size + j]
            parent[place[j]] = place[old[size + j]] if old[size + j] != NONE else NONE
        return 0

    cdef int partition(self, const int* parent, const int* height) except -1:
        cdef int j, s, width = 0, size = self.size
        cdef double entries = 0, stored, rows = 0, blocks = 0
        self.first = self.arena.ints(size + 1)
        for j in range(size):
            width, entries = width + 1, entries + height[j]
            stored = width * (height[j] + (width - 1) / 2.0)
            if (
                j <= self.thin
                or parent[j - 1] != j
                or width > WIDEST
                or stored - entries > PADDING * stored + FREE_ZEROS
            ):
                self.first[self.count], width, entries = j, 1, height[j]
                self.count += 1
            self.owner[j] = self.count - 1
        self.first[self.count] = size
        self.row_start, self.block_start = self.arena.ints(self.count + 1), self.arena.ints(self.count + 1)
        for s in range(self.count):
            width = self.first[s + 1] - self.first[s]
            j = height[self.first[s + 1] - 1] + width - 1
            rows, blocks, self.tallest = rows + j, blocks + <double> j * width, max(self.tallest, j)
            if blocks >= INT_MAX:
                raise MemoryError("cannot index a factor of 2**31 entries")
            self.row_start[s + 1], self.block_start[s + 1] = <int> rows, <int> blocks
        return 0

    cdef int list_rows(self, Lines graph, const int* parent) except -1:
        cdef Arena work = Arena()
        cdef int k, e, s, own
        cdef int* end = work.ints(self.count)
        cdef int* rows = self.arena.ints(self.row_start[self.count])
        self.rows = rows
        memcpy(end, self.row_start, self.count * sizeof(int))
        for k in range(self.size):
            own = self.owner[k]
            rows[end[own]] = k
            end[own] += 1
            for e in range(graph.start[self.order[k]], graph.end[self.order[k]]):
                s = self.owner[self.rank[graph.index[e]]]
                while s < own and rows[end[s] - 1] != k:
                    rows[end[s]] = k
                    end[s] += 1
                    s = self.owner[parent[self.first[s + 1] - 1]]
        return 0

    cdef int list_targets(self) except -1:
        """Supernode by supernode, visiting the thin columns that have their next row in it."""
        cdef Arena work = Arena()
        cdef int j, s, t, e, following, column, height
        cdef Py_ssize_t total = 0
        cdef int* waiting = work.ints(self.count)  # one more than the first such column
        cdef int* behind = work.ints(self.thin)
        cdef int* cursor = work.ints(self.thin)
        cdef int* position = work.ints(self.size)
        cdef Py_ssize_t* written = <Py_ssize_t*> work.take(self.thin, sizeof(Py_ssize_t))
        for j in range(self.thin):
            height = self.row_start[j + 1] - self.row_start[j]
            written[j], cursor[j] = total, self.row_start[j] + 1
            total += height * (height - 1) // 2
            if height > 1:
                t = self.owner[self.rows[cursor[j]]]
                behind[j], waiting[t] = waiting[t], j + 1
        self.targets = self.arena.ints(total)
        for s in range(self.count):
            j, height = waiting[s] - 1, self.row_start[s + 1] - self.row_start[s]
            for e in range(height if j >= 0 else 0):
                position[self.rows[self.row_start[s] + e]] = e
            while j >= 0:
                following = behind[j] - 1
                column = self.block_start[s] + (self.rows[cursor[j]] - self.first[s]) * height
                for e in range(cursor[j], self.row_start[j + 1]):
                    self.targets[written[j]] = column + position[self.rows[e]]
                    written[j] += 1
                cursor[j] += 1
                if cursor[j] < self.row_start[j + 1]:
                    t = self.owner[self.rows[cursor[j]]]
                    if t == s:
                        continue
                    behind[j], waiting[t] = waiting[t], j + 1
                j = following
        return 0
