"""The factors of a definite matrix G and a set of active normals N, and their O(n^2) updates.

Z = [Z1 Z2] has Z Z' = G^-1, Z1'N = R upper triangular and Z2'N = 0 (Goldfarb and Idnani, 1983).
The BFGS update is Powell's (Updating conjugate directions by the BFGS formula, 1987), extended to
steps that leave the active constraints. A normal enters by one reflection, not by rotations, so that
BLAS does the work. Normals keep their sign whichever limit is active.

Orthogonal transformations leave in each row of Z an error proportional to that row's length, its
`size`. Every tolerance is stated in these sizes, and so does not depend on units.
"""

from libc.math cimport copysign, fabs, hypot, sqrt
from libc.string cimport memmove, memset
from scipy.linalg.cython_blas cimport dswap, dtrsv
from scipy.linalg.cython_lapack cimport dgetrf, dgetri

from scipy_imsl._kernels.dense cimport (
    SHORT,
    add_outer,
    add_rows,
    axpy,
    clear,
    copy,
    dot,
    multiply,
    norm,
    rotate,
    scale,
    transpose,
)
from scipy_imsl._kernels.normals cimport add_normal, normal_dot
from scipy_imsl._kernels.triangles cimport invert_lower

cdef int ONE = 1
cdef double CLEARLY_INDEPENDENT = 1e-10  # share of a normal that a warm start wants outside the others' span
cdef double SHRUNK = 1e-2  # a row of Z this far below its peak carries errors that hide dependence
cdef double COORDINATE_ERROR = 1e-12  # of a step written in the columns of Z
cdef double DRIFTED = 1e-3  # an error that refinement cannot bring below this calls for a new root
cdef int LONG_TRIANGLE = 96  # from this order BLAS is faster at back substitution
cdef int REFINEMENTS = 3
cdef int SPARSE_SHARE = 2  # a vector with under one non-zero in this many is applied entry by entry


cdef inline bint is_sparse(int n, const double* v) noexcept nogil:
    cdef int k, filled = 0
    for k in range(n):
        filled += v[k] != 0
    return SPARSE_SHARE * filled < n


cdef inline double length_of(double a, double b) noexcept nogil:
    cdef double squares = a * a + b * b
    return sqrt(squares) if 1e-280 < squares < 1e280 else hypot(a, b)


cdef void back_substitute(Py_ssize_t q, const double* R, Py_ssize_t stride, double* v) noexcept nogil:
    """v = R^-1 v, four rows at a time, so that the processor has four sums to work on at once."""
    cdef Py_ssize_t i, k, edge = q - q % 4
    cdef double a, b, c, d
    cdef const double* top
    for i in range(q - 1, edge - 1, -1):
        v[i] = (v[i] - dot(q - i - 1, R + i * stride + i + 1, v + i + 1)) / R[i * stride + i]
    for i in range(edge - 4, -1, -4):
        top = R + i * stride
        a, b, c, d = v[i], v[i + 1], v[i + 2], v[i + 3]
        for k in range(q - 1, i + 3, -1):
            a -= top[k] * v[k]
            b -= top[stride + k] * v[k]
            c -= top[2 * stride + k] * v[k]
            d -= top[3 * stride + k] * v[k]
        top += i
        d = d / top[3 * stride + 3]
        c = (c - top[2 * stride + 3] * d) / top[2 * stride + 2]
        b = (b - top[stride + 3] * d - top[stride + 2] * c) / top[stride + 1]
        a = (a - top[3] * d - top[2] * c - top[1] * b) / top[0]
        v[i], v[i + 1], v[i + 2], v[i + 3] = a, b, c, d


cdef double weighted_length(const Normals* A, int j, const double* size, double* work) noexcept nogil:
    cdef const double* row
    cdef int k, length
    if A.starts == NULL:
        row, length = A.entries + <Py_ssize_t> j * A.n, A.n
        for k in range(length):
            work[k] = row[k] * size[k]
    else:
        row, length = A.entries + A.starts[j], A.starts[j + 1] - A.starts[j]
        for k in range(length):
            work[k] = row[k] * size[A.columns[A.starts[j] + k]]
    return norm(length, work) if length else 0


cdef class ActiveFactors:
    """Load a matrix before anything else. Until `set_rows` there are only bounds."""

    def __init__(self, int n, int max_rows):
        cdef Arena arena = Arena.__new__(Arena)
        cdef Py_ssize_t square = <Py_ssize_t> n * n
        self.arena, self.n, self.max_rows = arena, n, max_rows
        self.normals = Normals(0, n, NULL, NULL, NULL)
        self.Z, self.R, self.root = arena.doubles(square), arena.doubles(square), arena.doubles(square)
        self.active, self.side, self.pivots = arena.ints(n), arena.ints(max_rows + n), arena.ints(n)
        self.size, self.peak_size = arena.doubles(n), arena.doubles(n)
        self.weight = arena.doubles(max_rows + n)
        self.w, self.r, self.z = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.work, self.spare = arena.doubles(n), arena.doubles(n)

    # Loading. Each of these empties the active set.

    cdef void set_rows(self, int m, const double* A) noexcept nogil:
        """Borrow m <= max_rows row-major rows. Call it again whenever their entries change."""
        cdef Normals normals = Normals(m, self.n, A, NULL, NULL)
        self.set_normals(&normals)

    cdef void set_normals(self, const Normals* normals) noexcept nogil:
        self.normals, self.m = normals[0], normals.m
        self.release_all()
        self.measured = False

    cdef int load_cholesky(self, const double* U) except -1 nogil:
        """G = U'U. Only the upper triangle of the row-major U is read."""
        cdef Py_ssize_t i, n = self.n
        for i in range(n):
            clear(i, self.root + i * n)
            copy(n - i, U + i * n + i, self.root + i * n + i)
        transpose(n, n, self.root, self.Z)
        invert_lower(n, self.Z)
        self.load_in_place()
        self.has_root = True
        return 0

    cdef void load_in_place(self) noexcept nogil:
        """The caller has written Z."""
        self.release_all()
        self.has_root = self.measured = False

    cdef void load_diagonal(self, const double* d) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        clear(n * n, self.Z)
        clear(n * n, self.root)
        for i in range(n):
            self.root[i * n + i] = sqrt(d[i])
            self.Z[i * n + i] = 1 / sqrt(d[i])
        self.release_all()
        self.has_root, self.measured = True, False

    cdef void release_all(self) noexcept nogil:
        self.count = 0
        memset(self.side, 0, (self.max_rows + self.n) * sizeof(int))

    # Changes of the active set

    cdef bint activate(self, int index, int side) noexcept nogil:
        """Make a constraint active at this Side. False if it depends on the active ones, or is one."""
        self.measure()
        if self.side[index] != INACTIVE or self.count == self.n:
            return False
        self.express(index)
        self.split()
        self.cancelling += self.weight[index]
        if not self.free_length > CLEARLY_INDEPENDENT * self.cancelling:
            return False
        self.free_direction()
        self.append(index, side)
        return True

    cdef void release(self, int position) noexcept nogil:
        """Later members move up by one position."""
        self.remove(position, NULL)

    # Products

    cdef void project(self, const double* v, double* out) noexcept nogil:
        """out = Z2 Z2'v."""
        cdef int free = self.n - self.count
        cdef const double* Z2 = self.Z + <Py_ssize_t> self.count * self.n
        multiply(free, self.n, Z2, v, self.work)
        clear(self.n, out)
        add_rows(free, self.n, 1, Z2, self.work, out)

    cdef void reach(self, const double* residuals, double* out) noexcept nogil:
        """out = Z1 R^-T residuals: the G-shortest move that adds them to the active values, by position."""
        copy(self.count, residuals, self.work)
        self.solve_r(self.work, True)
        clear(self.n, out)
        add_rows(self.count, self.n, 1, self.Z, self.work, out)

    cdef void resolve(self, const double* v, double* coefficients) noexcept nogil:
        """coefficients = R^-1 Z1'v, by position: the multipliers that best explain a gradient v."""
        multiply(self.count, self.n, self.Z, v, coefficients)
        self.solve_r(coefficients, False)

    cdef void hessian_times(self, const double* v, double* out) noexcept nogil:
        """out = G v."""
        if not self.has_root:
            self.rebuild_root()
        multiply(self.n, self.n, self.root, v, self.work)
        clear(self.n, out)
        add_rows(self.n, self.n, 1, self.root, self.work, out)

    # Changes of G. The active set stays.

    cdef void bfgs_update(self, const double* step, const double* change) noexcept nogil:
        """Afterwards G step = change, which needs step'change > 0.

        Z is turned until column 0 lies along the step and columns 2 onwards are orthogonal to the
        change. The update then alters two columns, and R has two subdiagonals to remove.
        """
        cdef Py_ssize_t n = self.n
        cdef int i, k, q = self.count
        cdef double curvature = dot(n, step, change)
        self.coordinates(step, self.w)
        for i in range(1, min(q + 2, n)):
            for k in range(max(i - 2, 0), min(i, q)):
                self.R[i * n + k] = 0
        self.gather(0, self.w, 0)
        multiply(n, n, self.Z, change, self.w)
        self.gather(1, self.w, 1)
        for i in range(n):
            self.Z[i] = step[i] / sqrt(curvature)
        if n > 1:
            axpy(n, -dot(n, self.Z + n, change) / curvature, step, self.Z + n)
        for i in range(min(2, n)):
            for k in range(q):
                self.R[i * n + k] = normal_dot(&self.normals, self.active[k], self.Z + i * n)
        for k in range(q):
            for i in range(min(k + 1, n - 2), k - 1, -1):
                self.eliminate(i, k, NULL)
        for k in range(q):
            if self.active[k] >= self.m:
                for i in range(q, min(q + 2, n)):
                    self.Z[i * n + self.active[k] - self.m] = 0

        multiply(n, n, self.root, step, self.w)
        scale(n, 1 / norm(n, self.w), self.w)
        for i in range(n):
            self.z[i] = change[i] / sqrt(curvature)
        add_rows(n, n, -1, self.root, self.w, self.z)
        add_outer(n, n, 1, self.w, self.z, self.root)
        self.measured = False

    cdef void scale_hessian(self, double factor) noexcept nogil:
        """G *= factor."""
        cdef Py_ssize_t i, n = self.n
        cdef double shrink = 1 / sqrt(factor)
        scale(n * n, shrink, self.Z)
        scale(n * n, sqrt(factor), self.root)
        for i in range(self.count):
            scale(self.count - i, shrink, self.R + i * n + i)
        scale(n, shrink, self.size)
        scale(n, shrink, self.peak_size)
        scale(self.m + n, shrink, self.weight)

    # Private

    cdef void measure(self) noexcept nogil:
        """Bring `size` and `weight` up to date, and factor the active normals anew if Z has shrunk."""
        cdef Py_ssize_t i, k, n = self.n
        cdef int index, side, members = self.count
        cdef double* size = self.size
        cdef const double* column
        cdef bint shrunk = False
        if self.measured:
            return
        self.measured = True
        clear(n, size)
        for k in range(n):
            column = self.Z + k * n
            for i in range(n):
                size[i] += column[i] * column[i]
        for i in range(n):
            size[i] = self.weight[self.m + i] = sqrt(size[i])
            self.peak_size[i] = max(self.peak_size[i], size[i]) if members else size[i]
            shrunk |= size[i] < SHRUNK * self.peak_size[i]
        for k in range(self.m):
            self.weight[k] = weighted_length(&self.normals, k, size, self.work)
        if shrunk:
            copy(n, size, self.peak_size)
            self.count = 0
            for k in range(members):
                index = self.active[k]
                side, self.side[index] = self.side[index], INACTIVE
                self.activate(index, side)

    cdef void express(self, int index) noexcept nogil:
        """w = Z'a."""
        cdef Py_ssize_t k, n = self.n
        cdef const Normals* A = &self.normals
        if index >= A.m:
            for k in range(n):
                self.w[k] = self.Z[k * n + index - A.m]
        elif A.starts == NULL:
            multiply(n, n, self.Z, A.entries + index * n, self.w)
        elif 8 * (A.starts[index + 1] - A.starts[index]) < n:  # fewer entries than cache lines
            for k in range(n):
                self.w[k] = normal_dot(A, index, self.Z + k * n)
        else:
            clear(n, self.work)
            add_normal(A, index, 1, self.work)
            multiply(n, n, self.Z, self.work, self.w)

    cdef void split(self) noexcept nogil:
        """From w: the coefficients r of the active normals, and how much lies outside their span."""
        cdef int k, q = self.count
        cdef double cancelling = 0
        copy(q, self.w, self.r)
        self.solve_r(self.r, False)
        for k in range(q):
            cancelling += fabs(self.r[k]) * self.weight[self.active[k]]
        self.cancelling = cancelling
        self.free_length = norm(self.n - q, self.w + q) if q < self.n else 0

    cdef void free_direction(self) noexcept nogil:
        """z = Z2 w2."""
        cdef Py_ssize_t k, n = self.n, q = self.count
        clear(n, self.z)
        if is_sparse(n - q, self.w + q):
            for k in range(q, n):
                if self.w[k] != 0:
                    axpy(n, self.w[k], self.Z + k * n, self.z)
        else:
            add_rows(n - q, n, 1, self.Z + q * n, self.w + q, self.z)

    cdef void append(self, int index, int side) noexcept nogil:
        """Needs w, free_length and z of this constraint."""
        cdef Py_ssize_t k, n = self.n, q = self.count
        self.reflect(q, self.w, self.free_length)
        for k in range(q + 1):
            self.R[k * n + q] = self.w[k]
        if index >= self.m:  # exact zeros keep later moves on the bound
            for k in range(q + 1, n):
                self.Z[k * n + index - self.m] = 0
        self.active[q], self.side[index] = index, side
        self.count += 1

    cdef void reflect(self, int first, double* v, double length) noexcept nogil:
        """Collapse v[first:], of this length, into v[first]. z holds the same combination of columns."""
        cdef Py_ssize_t k, top = first, n = self.n
        cdef double* leading = self.Z + first * n
        cdef double factor
        for k in range(first + 1, n):
            if fabs(v[k]) > fabs(v[top]):
                top = k
        if top != first:  # with the largest entry leading, columns of small entries barely change
            dswap(&self.n, leading, &ONE, self.Z + top * n, &ONE)
            v[first], v[top] = v[top], v[first]
        length = copysign(length, v[first])
        factor = -1 / (length + v[first])
        for k in range(n):
            self.z[k] /= length
            leading[k], self.z[k] = self.z[k], self.z[k] + leading[k]
        if n < SHORT or is_sparse(n - first, v + first):
            for k in range(first + 1, n):
                if v[k] != 0:
                    axpy(n, factor * v[k], self.z, self.Z + k * n)
        else:
            add_outer(n - first - 1, n, factor, v + first + 1, self.z, leading + n)
        v[first] = length

    cdef void remove(self, int position, double* carried) noexcept nogil:
        """`carried`, if not NULL, is some Z'a, and stays so."""
        cdef Py_ssize_t i, start, n = self.n
        self.side[self.active[position]] = INACTIVE
        self.count -= 1
        cdef int q = self.count
        memmove(self.active + position, self.active + position + 1, (q - position) * sizeof(int))
        for i in range(q + 1):
            start = max(position, i - 1)
            memmove(self.R + i * n + start, self.R + i * n + start + 1, (q - start) * sizeof(double))
        for i in range(position, q):
            self.eliminate(i, i, carried)
        for i in range(q):
            if self.active[i] >= self.m:
                self.Z[q * n + self.active[i] - self.m] = 0

    cdef void eliminate(self, int row, int column, double* carried) noexcept nogil:
        """Zero R[row + 1, column] by a rotation of two rows of R and two columns of Z."""
        cdef Py_ssize_t n = self.n
        cdef double* entry = self.R + row * n + column
        if entry[n] == 0:
            return
        cdef double length = length_of(entry[0], entry[n])
        cdef double c = entry[0] / length, s = entry[n] / length
        entry[0], entry[n] = length, 0
        rotate(self.count - column - 1, entry + 1, entry + n + 1, c, s)
        rotate(n, self.Z + row * n, self.Z + (row + 1) * n, c, s)
        if carried != NULL:
            rotate(1, carried + row, carried + row + 1, c, s)

    cdef void gather(self, int first, double* v, int band) noexcept nogil:
        """Turn Z so that v[first:] collapses into v[first]. R has `band` subdiagonals, and gains one."""
        cdef Py_ssize_t k, start, n = self.n, q = self.count, edge = min(q + band, n - 1)
        cdef double c, s, length = norm(n - edge, v + edge)
        if edge < n - 1 and length > 0:
            clear(n, self.z)
            add_rows(n - edge, n, 1, self.Z + edge * n, v + edge, self.z)
            self.reflect(edge, v, length)
        for k in range(edge - 1, first - 1, -1):
            if v[k + 1] != 0:
                length = length_of(v[k], v[k + 1])
                c, s, start = v[k] / length, v[k + 1] / length, k - band
                v[k] = length
                rotate(n, self.Z + k * n, self.Z + (k + 1) * n, c, s)
                rotate(q - start, self.R + k * n + start, self.R + (k + 1) * n + start, c, s)

    cdef void solve_r(self, double* v, bint transposed) noexcept nogil:
        """v = R^-1 v, or R^-T v."""
        cdef Py_ssize_t i, n = self.n, q = self.count
        if q >= (SHORT if transposed else LONG_TRIANGLE):
            dtrsv("L", <char*> ("N" if transposed else "T"), "N", &self.count, self.R, &self.n, v, &ONE)
        elif transposed:
            for i in range(q):
                v[i] /= self.R[i * n + i]
                axpy(q - i - 1, -v[i], self.R + i * n + i + 1, v + i + 1)
        else:
            back_substitute(q, self.R, n, v)

    cdef void coordinates(self, const double* step, double* out) noexcept nogil:
        """Solve Z out = step. Z^-1 is Z'G, but only as nearly as `root` and Z agree, so refine."""
        cdef int _attempt, _refinement, n = self.n
        cdef double error = 0
        for _attempt in range(2):
            clear(n, out)
            for _refinement in range(REFINEMENTS + 1):
                copy(n, step, self.spare)
                add_rows(n, n, -1, self.Z, out, self.spare)
                self.hessian_times(self.spare, self.z)
                multiply(n, n, self.Z, self.z, self.spare)
                axpy(n, 1, self.spare, out)
                error = norm(n, self.spare) / norm(n, out)
                if error * error <= COORDINATE_ERROR:  # each pass about squares the first one's error
                    return
            if error <= DRIFTED:
                return
            self.has_root = False

    cdef void rebuild_root(self) noexcept nogil:
        """root = Z^-1, in O(n^3)."""
        cdef int info
        transpose(self.n, self.n, self.Z, self.root)
        dgetrf(&self.n, &self.n, self.root, &self.n, self.pivots, &info)
        dgetri(&self.n, self.root, &self.n, self.pivots, self.work, &self.n, &info)
        self.has_root = True
