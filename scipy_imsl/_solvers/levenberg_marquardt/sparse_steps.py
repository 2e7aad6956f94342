"""Damped steps for a sparse matrix or an operator A: minimise |b + A z|^2 + damping |z|^2.

The normal equations are factored by qdldl, in an order that is found once. Forming them squares the
condition number, so the factor only preconditions conjugate gradients on A itself (CGLS; Björck, 1996).
The refinement stops when the gradient is within the errors of A, or when the image of the next direction
is, and gains no more than a random one would. So it does not follow a null direction.

LSMR (Fong and Saunders, 2011) serves an operator, and a matrix whose factor would be too large. Where the
factor fits but is costly, LSMR is used until one solve takes as long as a factorisation would.
"""

import math
from typing import Any

import numpy as np
import qdldl
from scipy.sparse.linalg import LinearOperator, lsmr

from ..._core.limits import MAX_FACTOR_ENTRIES
from ..._core.types import Array
from ..._kernels.sparse_gram import SparseGram

_ROUNDING = 1e-14  # of the diagonal: the least shift that keeps the factor's pivots positive
_CAUTION = 1e-8  # a shift that keeps a singular problem from drifting; dropped if refinement then fails
_REFINEMENTS = 12  # each removes one direction that the factor has wrong
_LONGEST = 4.0  # a refinement that the factor foretells so badly follows a direction below the shift
_CLEAR = 10.0  # times the errors of A: a direction whose image is no longer is not followed
_REDUCTION = 1e-6  # of the gradient: a step is then as good as the linearisation that it solves
_FEW_ITERATIONS = 300  # LSMR seldom needs fewer; a factor that costs no more is taken at once
_CALL = 4e4  # the overhead of one iteration, in multiplications


def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)


class Factor:
    """L D L' of A'A plus a diagonal, for matrices of one pattern.

    A few long rows would fill A'A. They are left out, and each costs one more refinement.
    """

    def __init__(self, pattern: Any) -> None:
        lengths = np.bincount(pattern.indices, minlength=pattern.shape[0]).astype(float)
        counted = lengths**2 <= 10 * pattern.nnz
        if np.count_nonzero(~counted) > _REFINEMENTS // 2:
            counted[:] = True
        self.is_whole, self.iterations = bool(counted.all()), math.inf  # of LSMR, for the price of a factor
        self._solver: Any = None
        iteration = 2 * pattern.nnz + 10 * sum(pattern.shape) + _CALL
        products = lengths[counted] @ lengths[counted] / 2
        if min(products, pattern.shape[1] ** 2 / 2) > MAX_FACTOR_ENTRIES:
            return
        self._gram = SparseGram(pattern, counted)
        entries, multiplications = self._gram.forecast(_FEW_ITERATIONS * iteration / 10)
        if entries <= MAX_FACTOR_ENTRIES:
            self.iterations = (products + multiplications) / iteration
        upper = self._gram.upper
        self._diagonal = upper.indptr[1:] - 1

    def load(self, entries: Array) -> None:
        self._products = self._gram.values(entries)

    def factor(self, free: Array, diagonal: Array) -> None:
        """A variable that is not free gets a row and a column of the identity."""
        upper = self._gram.upper
        upper.data[:] = self._products
        if not free.all():
            upper.data *= free[upper.indices] * np.repeat(free, np.diff(upper.indptr))
        upper.data[self._diagonal] += np.where(free, diagonal, 1.0)
        if self._solver is None:
            self._solver = qdldl.Solver(upper, upper=True)
        else:
            self._solver.update(upper, upper=True)

    def solve(self, vector: Array) -> Array:
        return np.asarray(self._solver.solve(vector))


class SparseSteps:
    """Call `load` for each matrix, `choose_face` for each set of free variables, and then `solve`."""

    def __init__(self, solver: str | None) -> None:
        self._solver = solver
        self._pattern: Any = None
        self._factor: Factor | None = None
        self.is_factored = False  # whether the steps come from the factor
        self.is_ill_conditioned = False  # whether a solve has run out of iterations

    def load(self, matrix: Any, pattern: Any, norms: Array) -> None:
        """`pattern` is None for an operator, and the same object for as long as it does not change."""
        self.matrix, self._transpose, self._norms = matrix, matrix.T, norms
        if pattern is not self._pattern:
            self._pattern = pattern
            self._factor = None if pattern is None or self._solver == "lsmr" else Factor(pattern)
            self.is_factored = self._price() <= _FEW_ITERATIONS or (
                self._solver == "exact" and self._price() < math.inf
            )
        self._is_loaded = False

    def choose_face(self, free: Array, b: Array, errors: Array) -> None:
        """`free` holds ones and zeros. `errors` are those of the columns."""
        self._free, self._b, self._weights, self._doubts = free, b, free / errors, _CLEAR * errors
        self._gradient = free * (self._transpose @ b)
        self._damping, self._steps = math.nan, dict[float, Array]()

    def solve(self, damping: float) -> Array:
        if damping not in self._steps:
            if not _norm(self._gradient * self._weights) > _norm(self._b):
                return np.zeros(self._free.size)
            step = None if self.is_factored else self._by_lsmr(damping)
            self._steps = {d: z for d, z in self._steps.items() if d == 0}  # each search begins with that one
            self._steps[damping] = self._by_factor(damping) if step is None else step
        return self._steps[damping]

    def apply_inverse(self, vector: Array, damping: float) -> Array | None:
        """About inv(A'A + damping I) times the vector, if a factor gives that."""
        if self._factor is None or not (self.is_factored and self._factor.is_whole):
            return None
        return self._factored(damping).solve(self._free * vector)

    def _price(self) -> float:
        return math.inf if self._factor is None else self._factor.iterations

    def _factored(self, damping: float) -> Factor:
        assert self._factor is not None
        if not self._is_loaded:
            self._factor.load(self.matrix.data)
        if not self._is_loaded or damping != self._damping:
            shift = _ROUNDING * self._norms**2 + self._doubts**2
            shift += 0.0 if self.is_ill_conditioned else _CAUTION * self._norms.max() ** 2
            self._factor.factor(self._free, damping + shift)
        self._is_loaded, self._damping = True, damping
        return self._factor

    def _by_factor(self, damping: float) -> Array:
        step, has_converged = self._refine(self._factored(damping), damping)
        if has_converged or self.is_ill_conditioned:
            return step
        self._damping, self.is_ill_conditioned = math.nan, True
        return self._by_factor(damping)

    def _refine(self, factor: Factor, damping: float) -> tuple[Array, bool]:
        """Preconditioned CGLS, and whether it converged."""
        step, residuals, gradient = np.zeros(self._free.size), self._b, self._gradient
        direction, earlier, first = step, math.inf, 0.0
        for count in range(_REFINEMENTS):
            solved = factor.solve(gradient)
            squares = gradient @ solved
            first = first or squares
            if not squares > _REDUCTION**2 * first:
                return step, squares >= 0
            direction, earlier = squares / earlier * direction - solved, squares
            image = self.matrix @ direction
            curvature = image @ image + damping * (direction @ direction)
            if not curvature > 0:
                return step, True
            length = -(gradient @ direction) / curvature
            is_chance = length * squares * residuals.size < _CLEAR**2 * (residuals @ residuals)
            if count and is_chance and curvature <= _norm(self._doubts * direction) ** 2:
                return step, True
            if length > _LONGEST and not self.is_ill_conditioned:  # see what the next direction shows
                length, earlier = 1.0, math.inf
            step, residuals = step + length * direction, residuals + length * image
            gradient = self._free * (self._transpose @ residuals) + damping * step
            if _norm(gradient * self._weights) <= _norm(residuals):
                return step, True
        return step, False

    def _by_lsmr(self, damping: float) -> Array | None:
        """None if the factor has become the cheaper way."""
        free, price = self._free, self._price()
        face = LinearOperator(
            self.matrix.shape,
            lambda z: self.matrix @ (free * z),
            lambda r: free * (self._transpose @ r),
            dtype=np.float64,
        )
        cosine = _norm(self._gradient) / _norm(self._b) / self._norms.max()
        tolerance = max(_REDUCTION * cosine, 1 / (self._weights * self._norms).max())
        limit = int(min(price, max(2 * free.size, _FEW_ITERATIONS)))
        step, _, iterations, *_ = lsmr(face, -self._b, math.sqrt(damping), tolerance, tolerance, 0, limit)
        self.is_factored = iterations == limit and price < math.inf
        self.is_ill_conditioned |= iterations == limit and not self.is_factored
        return None if self.is_factored else np.asarray(step)
