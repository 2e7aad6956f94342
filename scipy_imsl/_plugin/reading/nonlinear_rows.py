"""A mixture of linear and nonlinear constraints, laid out as the rows of one problem."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._core.limits import require_dense_size
from ..._core.types import Array
from ..._problem.difference_rule import DifferenceRule
from ..._problem.evaluation import Function
from ..._problem.smooth import Smooth
from ..._problem.variables import Variables
from .constraints import FunctionBlock, LinearBlock, row_limits
from .difference_options import SCHEMES
from .options import invalid, per_variable, positive_numbers


def objective_comes_first(blocks: list[LinearBlock | FunctionBlock]) -> bool:
    """Whether a constraint is a function, which may read what the objective left, and none bars it."""
    called = False
    for block in blocks:
        if block.keep_feasible is not False and np.count_nonzero(block.keep_feasible):
            return False
        called |= isinstance(block, FunctionBlock)
    return called


class NonlinearRows:
    """Each function is called once, at the start unless another point is given, to learn its length.

    `matrix` is zero in the functions' rows, and `first_values` is zero in the linear ones.
    """

    def __init__(
        self,
        routine: str,
        alternative: str,
        blocks: list[LinearBlock | FunctionBlock],
        variables: Variables,
        rule: DifferenceRule | None,
        given: Mapping[str, Any],
        start: Array | None = None,
    ) -> None:
        n, start = variables.n, variables.x0 if start is None else start
        functions: dict[str, tuple[Function, Array]] = {}
        self.sizes: list[int] = []
        for block in blocks:
            if isinstance(block, FunctionBlock):
                function = Function(block.fun, block.args, block.name, n)
                function.precision = max(function.precision, given.get("precision", 0.0))
                functions[block.name] = function, function.start(start)
                self.sizes.append(function.m)
            else:
                self.sizes.append(block.lower.size)
        m = sum(self.sizes)
        require_dense_size(routine, n, m, alternative)
        self.matrix, self.first_values = np.zeros((m, n)), np.zeros(m)
        self.lower, self.upper = np.empty(m), np.empty(m)
        self.keep_feasible: Array | None = None
        self.curved: list[Smooth] = []
        first = 0
        for block, size in zip(blocks, self.sizes, strict=True):
            rows = slice(first, first + size)
            lower, upper = block.lower, block.upper
            if isinstance(block, LinearBlock):
                self.matrix[rows] = block.dense()
            elif size:
                function, self.first_values[rows] = functions[block.name]
                if type(lower) is not float or type(upper) is not float or not lower <= upper:
                    lower, upper = row_limits(block.name, lower, upper, size)
                jac, own_rule = _derivative_of(block, rule, n)
                self.curved.append(
                    Smooth(function, jac, f"the Jacobian of {block.name}", variables, own_rule, first)
                )
            self.lower[rows], self.upper[rows] = lower, upper
            if block.keep_feasible is not False and np.count_nonzero(block.keep_feasible):
                self._guard(block, rows)
            first += size

    def _guard(self, block: LinearBlock | FunctionBlock, rows: slice) -> None:
        """As in SciPy, `keep_feasible` has no effect on an equality."""
        if np.size(block.keep_feasible) not in (1, rows.stop - rows.start):
            raise invalid(f"{block.name}.keep_feasible", block.keep_feasible, "one flag, or one for each row")
        if self.keep_feasible is None:
            self.keep_feasible = np.zeros(self.lower.size)
        self.keep_feasible[rows] = np.logical_and(block.keep_feasible, self.lower[rows] < self.upper[rows])


def _derivative_of(
    block: FunctionBlock, rule: DifferenceRule | None, n: int
) -> tuple[Callable[..., Any] | None, DifferenceRule | None]:
    """The block's Jacobian, or the rule for its differences: the run's, with the block's own choices."""
    if callable(block.jac):
        return block.jac, None
    if rule is not None and rule.mapper is not None:  # constraints are often lambdas, which cannot be sent
        rule = dataclasses.replace(rule, mapper=None)
    if block.jac is not None and block.jac is not False:
        if not isinstance(block.jac, str) or block.jac not in SCHEMES:
            raise invalid(f"{block.name}.jac", block.jac, "callable, '2-point', '3-point' or 'cs'")
        if block.jac != "2-point":
            rule = dataclasses.replace(rule or DifferenceRule(), scheme=SCHEMES[block.jac])
    if block.relative_step is not None:
        name = f"{block.name}.finite_diff_rel_step"
        step = per_variable(name, positive_numbers(name, block.relative_step), n)
        rule = dataclasses.replace(rule or DifferenceRule(), relative_step=step, absolute_step=None)
    return None, rule
