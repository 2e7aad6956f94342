"""Linear constraints that were written as functions: recognise them, and recover their coefficients.

A short probe comes first, so that a curved function is turned away after three calls, none far from
the start. Longer ones follow by stages, so that a slight curve shows before it overflows. A function that
passes is measured from the point of the box nearest the origin, with steps as long as the bounds allow:
the constant then does not cancel and the coefficients are right to rounding, in any units. The model must
predict the function at scattered points near and far, and again at the answer.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.limits import UnsupportedProblem, require_dense_size
from ..._core.types import Array
from ..._problem.evaluation import Derivative, Function
from .constraints import FunctionBlock, LinearBlock, row_limits

# Lengths of probes, as multiples of each variable's size
_SHORT = 2.0**-7
_STAGES = tuple(2.0**k for k in (2, 7, 12, 17, 24, 35))
_SAFE_LEAP = 16  # a stage is left out if the probes cannot go this many times farther
_FAR = 2.0**50  # beside such a term the constant is rounding, even if the start's size is far off

_BENT = 1e-6  # share of its values by which a short probe must bend to count; their terms are not yet known
_MISPREDICTED = 1e-9  # share of its terms by which a model may miss, since sums inside may cancel
_ROUNDINGS = 30  # the same in units of the values' precision, for single precision
_HIDDEN_TERMS = (
    1e-4  # share of the terms near the start that may remain, unseen, where the visible ones vanish
)
_RESIDUE, _RESIDUE_STEPS = (
    1e-12,
    32,
)  # its size beside the fixed variables, and the most units in its last place
_EPS = float(np.finfo(float).eps)
_GOLDEN, _PLASTIC = 0.6180339887498949, 0.7548776662466927


class Probes:
    """Points inside the bounds at which to test a function. A bound of None is absent."""

    def __init__(
        self, x0: Array, lower: Array | None, upper: Array | None, size: Array | None = None
    ) -> None:
        self.lower = np.full(x0.size, -np.inf) if lower is None else lower
        self.upper = np.full(x0.size, np.inf) if upper is None else upper
        self.start = self.inside(x0)
        self.size = np.where(self.start == 0, 1.0, np.abs(self.start)) if size is None else size

    def inside(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def scattered(self, length: float, seed: int, sign: float = 1) -> Array:
        """A point about `length` sizes from the start, in a direction that shares no symmetry."""
        share = np.arange(1, self.start.size + 1) * (_GOLDEN + seed * _PLASTIC) % 1
        share = sign * np.where(share < 0.5, share - 1, share)
        below, above = self.start - self.lower, self.upper - self.start
        share[np.where(share > 0, above, below) == 0] *= -1
        return self.inside(
            self.start + share * np.minimum(length * self.size, np.where(share > 0, above, below))
        )

    def along_axes(self, base: Array, length: Array | float) -> Array:
        """Where each variable lands if it moves from `base` by up to `length`, towards its wider side."""
        return self.inside(np.where(self.upper - base >= base - self.lower, base + length, base - length))

    def stages(self, farthest: float) -> list[Array]:
        """The ends of ever longer segments on both sides, to try before going `farthest` sizes away."""
        room = np.maximum(self.start - self.lower, self.upper - self.start)
        reach = min(farthest, np.max(room / self.size))
        lengths = [length for length in _STAGES if _SAFE_LEAP * length < reach]
        return [self.scattered(length, 3, sign) for length in lengths for sign in (1, -1)]

    @cached_property
    def origin(self) -> Array:
        return self.inside(np.zeros(self.start.size))

    @cached_property
    def short(self) -> tuple[Array, Array]:
        """The middle and the end of a short segment from the start."""
        end = self.scattered(_SHORT, 0)
        return self.start + (end - self.start) / 2, end

    @cached_property
    def near(self) -> tuple[Array, Array]:
        """On both sides, and far enough for each variable to change its sign."""
        return self.scattered(3, 1), self.scattered(3, 1, -1)

    @cached_property
    def far(self) -> Array:
        return self.scattered(_FAR, 2)


@dataclass(slots=True)
class AffineModel:
    """matrix @ x + offset. Unless a Jacobian gave them, the columns of fixed variables are zero."""

    matrix: Array
    offset: Array
    tolerance: float
    hidden_terms: Array

    def predicts(self, x: Array, values: Array) -> bool:
        terms = np.abs(self.matrix) @ np.abs(x) + np.abs(self.offset) + self.hidden_terms
        return bool((np.abs(self.matrix @ x + self.offset - values) <= self.tolerance * terms).all())


def fit_affine(
    function: Function, probes: Probes, first: Array, jacobian: Array | None
) -> AffineModel | None:
    """The model of a function whose values at the start are `first`, or None if it is not affine.

    A `jacobian` saves a call for each variable. If the values contradict it, they are believed.
    """
    with np.errstate(all="ignore"):
        if _is_bent(function, probes, first, probes.short[1]):
            return None
        for end in probes.stages(_FAR):
            if _is_bent(function, probes, first, end):
                return None
        samples = [(probes.start, first)] + [(x, function(x)) for x in probes.near]
        base = function(probes.origin)
        for matrix in (None,) if jacobian is None else (jacobian, None):
            matrix = _slopes(function, probes, base) if matrix is None else matrix
            tolerance = max(_MISPREDICTED, _ROUNDINGS * function.precision)
            hidden = _HIDDEN_TERMS * (np.abs(matrix) @ np.abs(probes.near[0]))
            model = AffineModel(matrix, base - matrix @ probes.origin, tolerance, hidden)
            if np.isfinite(model.offset + hidden).all() and all(
                model.predicts(*sample) for sample in samples
            ):
                return model if model.predicts(probes.far, function(probes.far)) else None
    return None


def _is_bent(function: Function, probes: Probes, first: Array, end: Array) -> bool:
    """Whether the segment from the start to `end` shows curvature."""
    second, third = function(probes.start + (end - probes.start) / 2), function(end)
    bend = np.abs(first - 2 * second + third)
    visible = np.abs(first) + np.abs(third)
    if (bend <= _BENT * visible).all():
        return False
    # Terms that cancel are larger than the change by as much as x is larger than its step.
    step = np.abs(end - probes.start)
    leverage = np.max(probes.size / step, where=step > 0, initial=1.0)
    return not (bend <= max(_BENT, _ROUNDINGS**2 * function.precision * leverage) * visible).all()


def _slopes(function: Function, probes: Probes, base: Array) -> Array:
    x = probes.origin.copy()
    ends = probes.along_axes(x, np.ldexp(_FAR, np.frexp(probes.size)[1]))  # a power of two divides exactly
    matrix = np.zeros((base.size, x.size))
    for i in np.flatnonzero(ends != x):
        x[i] = ends[i]
        matrix[:, i] = (function(x) - base) / (ends[i] - probes.origin[i])
        x[i] = probes.origin[i]
    return matrix


def _less_offset(limit: Array, offset: Array, unseen: float) -> Array:
    """limit - offset, or zero where only rounding is left, which could otherwise contradict a bound.

    Terms of fixed variables, whose sizes add up to `unseen`, may have cancelled inside the function. What
    they leave is tiny beside those variables and has only a few significant bits.
    """
    rest = limit - offset
    cancelled = np.abs(rest) <= 4 * _EPS * np.abs(offset)
    if unseen:
        bits = np.frexp(rest)[0] * _RESIDUE_STEPS
        cancelled |= (np.abs(rest) <= _RESIDUE * unseen) & (bits == np.round(bits))
    return np.where(cancelled, 0.0, rest)


class LinearConstraints:
    """`blocks` holds every constraint as a `LinearBlock`, in the order given.

    Raises UnsupportedProblem, in the name of `routine`, if one is not linear. The bounds may be None.
    """

    def __init__(
        self,
        routine: str,
        blocks: list[LinearBlock | FunctionBlock],
        x0: Array,
        lower: Array | None,
        upper: Array | None,
    ) -> None:
        self._routine = routine
        self._probed: list[tuple[str, Function, AffineModel]] = []
        self.blocks = [block for block in blocks if isinstance(block, LinearBlock)]
        if len(self.blocks) < len(blocks):
            probes = Probes(x0, lower, upper)
            self.blocks = [b if isinstance(b, LinearBlock) else self._recover(b, probes) for b in blocks]

    def confirm(self, x: Array) -> None:
        """Raise UnsupportedProblem unless each function still agrees with its model at this answer."""
        for name, function, model in self._probed:
            if not model.predicts(x, function(x)):
                raise self._refusal(f"{name} seemed linear near the start but is not at x = {x}")

    def _recover(self, block: FunctionBlock, probes: Probes) -> LinearBlock:
        n = probes.start.size
        function = Function(block.fun, block.args, f"{block.name}.fun", n)
        first = function.start(probes.start)
        lower, upper = row_limits(block.name, block.lower, block.upper, first.size)
        require_dense_size(self._routine, n, first.size, "SciPy's trust-constr")
        jacobian = None
        if callable(block.jac):
            jacobian = Derivative(block.jac, block.args, f"{block.name}.jac", n, first.size)(probes.start)
        if (model := fit_affine(function, probes, first, jacobian)) is None:
            raise self._refusal(f"{block.name} is not linear")
        self._probed.append((block.name, function, model))
        unseen = np.abs(probes.start[probes.lower == probes.upper]).sum()
        lower, upper = (_less_offset(limit, model.offset, unseen) for limit in (lower, upper))
        return LinearBlock(block.name, model.matrix, lower, upper, block.keep_feasible)

    def _refusal(self, finding: str) -> UnsupportedProblem:
        return UnsupportedProblem(
            f"{self._routine} takes only linear constraints, and {finding}. Use constrained_nlp."
        )
