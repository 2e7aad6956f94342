"""An order of elimination that keeps the factor of a symmetric matrix sparse.

The approximate minimum degree rule (Amestoy, Davis and Duff, 1996) on the quotient graph. A node that
has been eliminated stays as an element, which stands for the clique of its neighbours. Variables with
the same neighbours are merged, and their number is the weight of the one that is left.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdlib cimport free, realloc

from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines

cdef double CROWDED = 10  # times the root of the order: a node with more neighbours is simply put last
cdef double WORK_PER_POLL = 1e7

cdef enum:
    NONE = -1


cdef struct Node:
    # Its list in the store: a variable's elements and then its variables, or an element's variables.
    Py_ssize_t start
    int length, elements
    int weight  # 0 unless it is a variable
    int size  # the weight of an element's variables; 0 unless it is an element
    int degree
    int outside  # the part of `size` that is not in the newest element
    int visit  # the last step that counted it, or put it in the newest element
    int after, before  # among the variables of its degree; or `after` among those of its hash
    int follower, last_follower  # the nodes that are eliminated right after it
    int key


@cython.final
cdef class QuotientGraph:
    cdef Arena arena
    cdef Node* nodes
    cdef int* store
    cdef Py_ssize_t used, capacity
    cdef int* by_degree
    cdef int* by_hash
    cdef int* seen
    cdef int count, remaining, crowded, lowest, step, comparison
    cdef double work
    cdef Forecast forecast

    def __dealloc__(self):
        free(self.store)

    cdef int reserve(self, Py_ssize_t extra) except -1:
        cdef void* larger
        if self.used + extra > self.capacity:
            larger = realloc(self.store, 2 * (self.used + extra) * sizeof(int))
            if larger == NULL:
                raise MemoryError(f"cannot hold a graph of {self.used + extra} edges")
            self.store, self.capacity = <int*> larger, 2 * (self.used + extra)
        return 0

    cdef int load(self, Lines graph, const int* first, int* order) except -1:
        """Returns how many nodes came first. The crowded ones go to the end of the order."""
        cdef int i, placed = 0, count = graph.count
        cdef double most = max(16, CROWDED * sqrt(count))
        self.arena, self.count = Arena(), count
        self.nodes = <Node*> self.arena.take(count, sizeof(Node))
        self.by_degree, self.by_hash = self.arena.ints(count + 1), self.arena.ints(count)
        self.seen = self.arena.ints(count)
        self.reserve(graph.used + count + 1)
        self.by_degree[count] = NONE
        for i in range(count):
            self.by_degree[i] = self.by_hash[i] = self.nodes[i].follower = NONE
            self.nodes[i].last_follower = i
            if first[i]:
                order[placed] = i
                placed += 1
            elif graph.length(i) > most:
                self.crowded += 1
                order[count - self.crowded] = i
            else:
                self.nodes[i].weight = 1
                self.remaining += 1
        for i in range(count):
            if first[i] or self.nodes[i].weight:
                self.list_neighbours(graph, first, i)
            if first[i]:
                self.nodes[i].size = self.nodes[i].length
                self.foresee(1, graph.length(i))
        most = max(16, CROWDED * sqrt(self.remaining))
        for i in range(count):
            if self.nodes[i].weight:
                self.link(i, self.first_degree(i))
                if self.nodes[i].degree > most:
                    self.set_aside(i, order)
        return placed

    cdef void set_aside(self, int i, int* order) noexcept:
        """A node that the first ones have left crowded."""
        cdef int k
        self.unlink(i)
        for k in range(self.nodes[i].elements):
            self.nodes[self.store[self.nodes[i].start + k]].size -= 1
        self.nodes[i].weight, self.remaining, self.crowded = 0, self.remaining - 1, self.crowded + 1
        order[self.count - self.crowded] = i

    cdef void list_neighbours(self, Lines graph, const int* first, int i) noexcept:
        cdef Node* node = self.nodes + i
        cdef int e
        node.start = self.used
        for e in range(graph.start[i], graph.end[i]):
            self.store[self.used] = graph.index[e]
            self.used += first[graph.index[e]] != 0
        node.elements = self.used - node.start
        for e in range(graph.start[i], graph.end[i]):
            self.store[self.used] = graph.index[e]
            self.used += self.nodes[graph.index[e]].weight
        node.length = self.used - node.start

    cdef int first_degree(self, int i) noexcept:
        cdef const int* listed = self.store + self.nodes[i].start
        cdef const int* members
        cdef int k, t, degree = self.nodes[i].length - self.nodes[i].elements
        self.comparison += 1
        self.seen[i] = self.comparison
        for k in range(self.nodes[i].elements):
            members = self.store + self.nodes[listed[k]].start
            for t in range(self.nodes[listed[k]].length):
                degree += self.seen[members[t]] != self.comparison
                self.seen[members[t]] = self.comparison
        return min(degree, self.count)

    cdef inline void foresee(self, double columns, double below) noexcept:
        cdef double height = below + columns / 2
        self.forecast.entries += columns * (height + 0.5)
        self.forecast.multiplications += columns * (height * height + columns * columns / 12) / 2

    cdef inline void link(self, int i, int degree) noexcept:
        cdef int head = self.by_degree[degree]
        self.nodes[i].degree, self.nodes[i].after, self.nodes[i].before = degree, head, NONE
        if head != NONE:
            self.nodes[head].before = i
        self.by_degree[degree], self.lowest = i, min(self.lowest, degree)

    cdef inline void unlink(self, int i) noexcept:
        cdef Node* node = self.nodes + i
        if node.after != NONE:
            self.nodes[node.after].before = node.before
        if node.before != NONE:
            self.nodes[node.before].after = node.after
        else:
            self.by_degree[node.degree] = node.after

    cdef inline void follow(self, int leader, int i) noexcept:
        self.nodes[self.nodes[leader].last_follower].follower = i
        self.nodes[leader].last_follower = self.nodes[i].last_follower
        self.nodes[i].weight = 0

    cdef int eliminate_next(self) except -1:
        """Returns the pivot, whose followers go with it."""
        cdef int pivot, before = self.remaining
        while self.by_degree[self.lowest] == NONE:
            self.lowest += 1
        pivot = self.by_degree[self.lowest]
        self.unlink(pivot)
        self.step += 1
        self.reserve(self.remaining + 1)
        self.form_element(pivot)
        self.measure_overlaps(pivot)
        self.prune_lists(pivot)
        self.merge_twins(pivot)
        self.update_degrees(pivot)
        self.foresee(before - self.remaining, self.nodes[pivot].size + self.crowded)
        if self.work > WORK_PER_POLL:
            self.work = 0
            poll_signals()
        return pivot

    cdef void form_element(self, int pivot) noexcept:
        """Of the pivot's variables and those of its elements, which it absorbs."""
        cdef Node* node = self.nodes + pivot
        cdef const int* listed = self.store + node.start
        cdef Node* element
        cdef int k
        self.remaining -= node.weight
        node.weight, node.start = 0, self.used
        for k in range(node.elements):
            element = self.nodes + listed[k]
            if element.size:
                node.size += self.gather(self.store + element.start, element.length)
                element.size = 0
        node.size += self.gather(listed + node.elements, node.length - node.elements)
        node.length = self.used - node.start

    cdef inline int gather(self, const int* variables, int count) noexcept:
        cdef int k, weight = 0
        cdef Node* node
        for k in range(count):
            node = self.nodes + variables[k]
            if node.weight and node.visit != self.step:
                node.visit = self.step
                weight += node.weight
                self.unlink(variables[k])
                self.store[self.used] = variables[k]
                self.used += 1
        return weight

    cdef void measure_overlaps(self, int pivot) noexcept:
        cdef const int* members = self.store + self.nodes[pivot].start
        cdef Node* node
        cdef Node* element
        cdef int k, t
        for k in range(self.nodes[pivot].length):
            node = self.nodes + members[k]
            self.work += node.length
            for t in range(node.elements):
                element = self.nodes + self.store[node.start + t]
                if element.visit != self.step:
                    element.visit, element.outside = self.step, element.size
                element.outside -= node.weight

    cdef void prune_lists(self, int pivot) noexcept:
        """Drop from the new element's variables what it covers, and bound their degrees outside it."""
        cdef const int* members = self.store + self.nodes[pivot].start
        cdef Node* node
        cdef Node* other
        cdef int* listed
        cdef int k, t, kept, elements
        cdef size_t key
        cdef long long degree
        for k in range(self.nodes[pivot].length):
            node = self.nodes + members[k]
            listed, kept, degree, key = self.store + node.start, 0, 0, 0
            for t in range(node.elements):
                other = self.nodes + listed[t]
                if other.size and other.outside > 0:
                    degree, key, listed[kept] = degree + other.outside, key + listed[t], listed[t]
                    kept += 1
                else:
                    other.size = 0
            elements = kept
            for t in range(node.elements, node.length):
                other = self.nodes + listed[t]
                if other.weight and other.visit != self.step:
                    degree, key, listed[kept] = degree + other.weight, key + listed[t], listed[t]
                    kept += 1
            if kept == 0:  # its elimination adds nothing to the pivot's fill
                self.remaining -= node.weight
                self.nodes[pivot].size -= node.weight
                self.follow(pivot, members[k])
                continue
            listed[kept] = listed[elements]  # there is room: it has lost the pivot, or an element of it
            listed[elements] = pivot
            node.elements, node.length = elements + 1, kept + 1
            node.degree, node.key = min(degree, node.degree), key % <size_t> self.count
            node.after, self.by_hash[node.key] = self.by_hash[node.key], members[k]

    cdef void merge_twins(self, int pivot) noexcept:
        cdef const int* members = self.store + self.nodes[pivot].start
        cdef int k, t, i, j, key
        for k in range(self.nodes[pivot].length):
            if not self.nodes[members[k]].weight:
                continue
            key = self.nodes[members[k]].key
            i, self.by_hash[key] = self.by_hash[key], NONE
            while i != NONE and self.nodes[i].after != NONE:
                j = self.nodes[i].after if self.nodes[i].weight else NONE
                self.comparison += 1
                for t in range(self.nodes[i].length if j != NONE else 0):
                    self.seen[self.store[self.nodes[i].start + t]] = self.comparison
                while j != NONE:
                    if self.nodes[j].weight and self.has_seen_list(j, self.nodes[i].length):
                        self.nodes[i].weight += self.nodes[j].weight
                        self.follow(i, j)
                    j = self.nodes[j].after
                i = self.nodes[i].after

    cdef inline bint has_seen_list(self, int j, int length) noexcept:
        cdef int t
        if self.nodes[j].length != length:
            return False
        for t in range(length):
            if self.seen[self.store[self.nodes[j].start + t]] != self.comparison:
                return False
        return True

    cdef void update_degrees(self, int pivot) noexcept:
        cdef Node* element = self.nodes + pivot
        cdef int* members = self.store + element.start
        cdef int k, i, kept = 0
        for k in range(element.length):
            i = members[k]
            if self.nodes[i].weight:
                self.link(i, min(self.nodes[i].degree + element.size, self.remaining) - self.nodes[i].weight)
                members[kept] = i
                kept += 1
        element.length, self.used = kept, element.start + kept


cdef int minimum_degree(Lines graph, const int* first, int* order, Forecast* forecast) except -1:
    """`graph` lists each node's neighbours. Those that `first` marks, no two adjacent, go first."""
    cdef QuotientGraph quotient = QuotientGraph.__new__(QuotientGraph)
    cdef int i, placed = quotient.load(graph, first, order)
    while quotient.remaining:
        i = quotient.eliminate_next()
        while i != NONE:
            order[placed], i = i, quotient.nodes[i].follower
            placed += 1
    quotient.foresee(quotient.crowded, 0)
    forecast[0] = quotient.forecast
    return 0
