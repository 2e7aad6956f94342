"""The subproblem's algebra on a sparse Jacobian or an operator. `sparse_steps` solves its equations."""

cimport cython

from scipy_imsl._kernels.dense cimport clear, copy, norm
from scipy_imsl._kernels.memory cimport checked_data, data, new_vector, to_vector
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model

from scipy_imsl._solvers.levenberg_marquardt.sparse_steps import SparseSteps

cdef int MOST_FACES = 8  # each costs a factorisation, as a new iteration would


@cython.final
cdef class SparseModel(Model):
    """Its rank is not known, and counts as full."""

    cdef object steps, b, norms, last_step

    def __init__(self, int n, solver):
        Model.__init__(self, n)
        self.steps, self.most_faces = SparseSteps(solver), MOST_FACES

    cdef int load(self, matrix, b, const double* slope, const double* scale, double unit) except -1:
        scales = to_vector(scale, self.n)
        self.norms, self.b = to_vector(slope, self.n) / scales, b / unit
        self.steps.load(matrix.scaled(scales), matrix.pattern, self.norms)
        return 0

    cdef double gain(self, const double* z) except? -1:
        image = self.steps.matrix @ to_vector(z, self.n)
        return -2 * (self.b @ image) - image @ image

    cdef double full_step(self, double* z) except? -1:
        self._solve(0)
        clear(self.n, z)
        self._unpack(z)
        return max(self.gain(z), 0)

    cdef int respond(self, const double* gradient, double* z) except -1:
        step = self.steps.apply_inverse(-to_vector(gradient, self.n), self.damping)
        if step is not None:
            copy(self.n, checked_data(step, self.n), z)
        return step is not None

    cdef int drop_visible_part(self, double* z) except -1:
        """Keep only the variables that have no effect."""
        cdef int j
        for j in range(self.n):
            if data(self.norms)[j] > self.error[j]:
                z[j] = 0
        return 0

    cdef int may_hide_directions(self, int most_rank) except -1:
        return self.steps.is_ill_conditioned

    cdef int _factor_face(self, const double* z) except -1:
        cdef int j
        free, moved = new_vector(self.n), new_vector(self.n)
        self.free = 0
        for j in range(self.n):
            data(free)[j] = not self.pinned[j] and data(self.norms)[j] > self.error[j]
            data(moved)[j] = z[j] if z != NULL and self.pinned[j] else 0
            if data(free)[j]:
                self.order[self.free] = j
                self.free += 1
        self.rank = self.free
        b = self.b if z == NULL else self.b + self.steps.matrix @ moved
        self.steps.choose_face(free, b, to_vector(self.error, self.n))
        return 0

    cdef double _solve(self, double damping) except? -1:
        cdef int k
        self.damping, self.last_step = damping, self.steps.solve(damping)
        cdef const double* step = checked_data(self.last_step, self.n)
        for k in range(self.free):
            self.packed[k] = step[self.order[k]]
        return norm(self.free, self.packed)

    cdef double _curvature(self, double length) except? -1:
        """Without a factor, the Rayleigh quotient. That is larger, so the step may come out shorter."""
        direction = self.last_step / length
        solved = self.steps.apply_inverse(direction, self.damping)
        if solved is not None:
            return 1 / <double> (direction @ solved)
        image = self.steps.matrix @ direction
        return image @ image + self.damping
