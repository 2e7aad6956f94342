"""The scaled and presolved program on which the iterations run, and the way back from it."""

import numpy as np

from ..._core.types import Array
from ..lp.certificates import data_errors
from ..lp.driver import Scaling
from ..lp.presolve import presolve
from ..lp.program import Program
from ..lp.scaling import scale

# The iterations resolve some twelve digits below the largest value, where the simplex method goes on to any.
_LEAST_SHARE = 1e-3  # the unit of the values, beside the largest that a limit demands


def _scale(program: Program) -> Scaling:
    """Limits that are zeros but for rounding would make the units far too small."""
    scaling = scale(program, least_share=_LEAST_SHARE)
    residues = data_errors(program, *scaling[:2], single=False)
    if not residues.any():
        return scaling
    model = program.copy()
    for limits in (model.lower_limits, model.upper_limits):
        limits[np.abs(limits) <= residues] = 0
    return scale(program, least_share=_LEAST_SHARE, model=model)


class Reduction:
    """Unless `keep_far` is set, limits that are very far off are left out."""

    def __init__(self, program: Program, use_presolve: bool, keep_far: bool = False) -> None:
        self.scaling = self.scaled, self.units, self.dual_units = _scale(program)
        if keep_far:
            self.scaled.lower_limits[:] = program.lower_limits / self.units
            self.scaled.upper_limits[:] = program.upper_limits / self.units
        self.original = program
        self.journal = presolve(self.scaled) if use_presolve else None
        self.program = self.scaled if self.journal is None else self.journal.reduced

    @property
    def has_conflict(self) -> bool:
        return self.journal is not None and self.journal.conflict is not None

    @property
    def lacks_limits(self) -> bool:
        whole, scaled = self.original, self.scaled
        pairs = (whole.lower_limits, scaled.lower_limits), (whole.upper_limits, scaled.upper_limits)
        return any((np.isinf(true) != np.isinf(kept)).any() for true, kept in pairs)

    def point(self, point: Array) -> Array:
        """In the user's units. Only its variables count, not the rows' values."""
        if self.journal is not None:
            point = self.journal.restore(point, np.zeros(point.size), np.zeros(point.size, np.intc))[0]
        return point * self.units

    def pair(self, point: Array, duals: Array) -> tuple[Array, Array]:
        """The point and its multipliers. Any that is not zero counts as that of a binding limit."""
        whole = self.point(point)
        if self.journal is not None:
            curved = None if self.scaled.hessian is None else self.scaled.curve(whole / self.units)
            duals = self.journal.restore(point, duals, np.sign(duals).astype(np.intc), curved=curved)[1]
        return whole, duals * self.dual_units

    def scaled_ray(self, weights: Array) -> Array:
        """A dual ray of the scaled program, from the weights of the rows that the presolve left."""
        weights[: self.program.n] = -self.program.combine_rows(weights)
        if self.journal is None:
            return weights
        return self.journal.restore(weights, weights, np.zeros(weights.size, np.intc), is_ray=True)[1]
