"""Differences of a sparse Jacobian: one call for columns that share no row (Curtis, Powell, Reid, 1974)."""

cimport numpy as cnp
from libc.stdint cimport uint64_t

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._kernels.memory cimport checked_data, data, poll_signals

import numpy as np
from scipy import sparse

from scipy_imsl._kernels.sparse_gram import column_norms
from scipy_imsl._problem.difference_rule import BoundCall, Scheme, evaluate_all

cnp.import_array()

cdef double IMAGINARY = 1e-12  # of the step of a real difference; no subtraction occurs, so it can be short
cdef double MISFIT = 100  # a step is revised by this factor, unless its change clears bend and errors by it
cdef double SHORTEST = 1e-12  # of x: a step that is shortened further is mostly rounding
cdef int FITS = 6  # the most central Jacobians that are spent on finding the steps


def group_columns(pattern):
    """Give each column of a CSC pattern the first group with which it shares no row.

    Each pass hands out 64 groups, for which a row keeps one bit each.
    """
    starts, rows = pattern.indptr.astype(np.intp), pattern.indices.astype(np.intp)
    groups, bits = np.full(pattern.shape[1], -1, np.intp), np.zeros(pattern.shape[0], np.uint64)
    cdef const Py_ssize_t* start = _indices(starts)
    cdef const Py_ssize_t* row = _indices(rows)
    cdef Py_ssize_t* group = _indices(groups)
    cdef uint64_t* taken = <uint64_t*> cnp.PyArray_DATA(bits)
    cdef uint64_t blocked, bit
    cdef Py_ssize_t j, e, first = 0, left = len(groups)
    while left:
        for j in range(len(groups)):
            if group[j] >= 0:
                continue
            blocked = 0
            for e in range(start[j], start[j + 1]):
                blocked |= taken[row[e]]
            bit = ~blocked & (blocked + 1)
            if bit == 0:
                continue
            for e in range(start[j], start[j + 1]):
                taken[row[e]] |= bit
            group[j], left = first, left - 1
            while bit > 1:
                group[j], bit = group[j] + 1, bit >> 1
        first += 64
        bits.fill(0)
        poll_signals()
    return groups


class Groups:
    """The quotients of the entries of a CSC `pattern`, from points inside the bounds."""

    def __init__(self, Function function not None, pattern, lower, upper, mapper=None):
        self.function, self.pattern, self.mapper = function, pattern, mapper
        self.lower, self.upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        self.owners = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
        groups = group_columns(pattern)
        ends = np.cumsum(np.bincount(groups))
        self.members = np.split(np.argsort(groups, kind="stable"), ends[: len(ends) - 1])
        self.curvatures = np.zeros(pattern.shape[1])  # as `fitted` last measured them
        self.start, self.rows = pattern.indptr.astype(np.intp), pattern.indices.astype(np.intp)

    def jacobian(self, x, values, steps, scheme):
        """As a CSC array."""
        return self._matrix(self._quotients(x, values, steps, scheme)[0])

    def fitted(self, x, values, steps, errors, scales):
        """The Jacobian by central quotients.

        The steps are revised in place: one that leaps over a bend is shortened, and one whose change is
        lost in the `errors` of its values is lengthened.
        """
        may_grow = np.ones(len(x), bool)
        for _attempt in range(FITS):
            entries, bends = self._quotients(x, values, steps, Scheme.CENTRAL)
            slopes, curvatures = column_norms(self.start, entries), column_norms(self.start, bends)
            second = curvatures * steps * steps
            change = slopes * steps + second
            is_long = (MISFIT * second > change) & (second > MISFIT * errors) & (steps > SHORTEST * abs(x))
            may_grow &= ~is_long & (MISFIT * steps < np.maximum(scales, 1)) & (self.lower != self.upper)
            is_short = may_grow & (change < MISFIT * errors) & (self.start[1:] > self.start[: len(x)])
            if _attempt == FITS - 1 or not (is_long | is_short).any():
                break
            steps *= np.where(is_long, 1 / MISFIT, np.where(is_short, MISFIT, 1))
        self.curvatures = curvatures
        return self._matrix(entries)

    def derivatives(self, x, values, steps):
        """The norms of the columns and of their derivatives, for the steps that are not zero."""
        entries, bends = self._quotients(x, values, steps, Scheme.CENTRAL)
        return column_norms(self.start, entries), column_norms(self.start, bends)

    def _matrix(self, entries):
        return sparse.csc_array((entries, self.pattern.indices, self.pattern.indptr), self.pattern.shape)

    def _quotients(self, x, values, steps, scheme):
        """The entries in the pattern's order, and their second derivatives if the scheme shows them.

        A column that is not finite is taken again from the other side. A fixed variable's is zero.
        """
        if scheme == Scheme.COMPLEX_STEP:
            changes = self._changes(x + 0j, np.zeros_like(values), x + 1j * IMAGINARY * steps)
            return changes / (IMAGINARY * steps)[self.owners], None
        below, above = x - self.lower, self.upper - x
        inward, bends = np.where(above >= below, 1.0, -1.0), None
        if scheme == Scheme.FORWARD:
            offsets = np.where(x >= 0, steps, -steps)
            offsets = np.where((-below <= offsets) & (offsets <= above), offsets, inward * steps)
            entries = self._secants(x, values, offsets)[0]
        else:
            fits = steps <= np.minimum(below, above)
            offsets = np.where(fits, steps, inward * np.minimum(steps, np.maximum(below, above) / 2))
            near, a = self._secants(x, values, offsets)
            far, b = self._secants(x, values, np.where(fits, -offsets, 2 * offsets))
            with np.errstate(all="ignore"):
                bends = 2 * (far - near) * _reciprocal(b - a)[self.owners]
                bends[~np.isfinite(bends)] = 0
                entries = near - 0.5 * bends * a[self.owners]
        if not (finite := np.isfinite(entries)).all():
            again = np.bincount(self.owners[~finite], minlength=x.size) > 0
            other, moves = self._secants(x, values, np.where(again, -offsets, 0))
            entries = np.where((moves != 0)[self.owners], other, entries)
        return entries, bends

    def _secants(self, x, values, offsets):
        """Each entry's secant, and the offsets as the function saw them."""
        moved = np.clip(x + offsets, self.lower, self.upper)
        changes = self._changes(x, values, moved)
        with np.errstate(all="ignore"):
            return changes * _reciprocal(moved - x)[self.owners], moved - x

    def _changes(self, x, values, moved):
        """For each entry, how its row changes when the variables of its group move."""
        cdef Function function = self.function
        cdef const double* old = checked_data(values, function.m)
        changes = np.zeros(self.rows.size)
        moving = [members for members in self.members if (moved[members] != x[members]).any()]
        points = (_replaced(x, members, moved) for members in moving)
        function.difference_calls += len(moving)
        if self.mapper is not None:
            function.calls += len(moving)
            fetched = evaluate_all(self.mapper, BoundCall(function.callable, function.args), list(points))
        for k, members in enumerate(moving):
            found = np.ravel(function.call(next(points)) if self.mapper is None else fetched[k])
            if found.size != values.size:
                raise ValueError(f"fun must return {values.size} values at every point, got {found.size}")
            found = np.ascontiguousarray(found.imag if moved.dtype.kind == "c" else found, np.float64)
            _gather(members, self.start, self.rows, data(found), old, data(changes))
        return changes


cdef object _replaced(x, members, moved):
    point = x.copy()
    point[members] = moved[members]
    return point


cdef object _reciprocal(values):
    return np.divide(1.0, values, out=np.zeros_like(values), where=values != 0)


cdef inline Py_ssize_t* _indices(cnp.ndarray array) noexcept:
    return <Py_ssize_t*> cnp.PyArray_DATA(array)


cdef int _gather(columns, starts, rows, const double* found, const double* old, double* changes) except -1:
    cdef const Py_ssize_t* column = _indices(columns)
    cdef const Py_ssize_t* start = _indices(starts)
    cdef const Py_ssize_t* row = _indices(rows)
    cdef Py_ssize_t k, e
    for k in range(len(columns)):
        for e in range(start[column[k]], start[column[k] + 1]):
            changes[e] = found[row[e]] - old[row[e]]
    return 0
