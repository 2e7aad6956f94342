"""Constraints and bounds in the forms that `milp` takes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from ..._core.limits import UnsupportedProblem
from ..._core.types import Array
from ..._kernels.scans import first_bad_limit
from .arguments import broadcast_limit, variable_bounds
from .constraints import LinearBlock, read_constraints


def matrix_blocks(entry: str, constraints: Any, n: int) -> list[LinearBlock]:
    """From a `LinearConstraint`, a tuple (A, lb, ub), or a sequence of either."""
    if isinstance(constraints, tuple | list):
        if len(constraints) == 3 and _is_limit(constraints[1]):
            constraints = [constraints]
        constraints = [LinearConstraint(*c) if isinstance(c, tuple | list) else c for c in constraints]
    blocks = []
    for block in read_constraints(constraints, n):
        if not isinstance(block, LinearBlock):
            raise UnsupportedProblem(
                f"{entry} takes only LinearConstraint objects, and {block.name} is a function. "
                "Use minimize, with min_con_gen_lin if it is linear and constrained_nlp if not."
            )
        blocks.append(block)
    return blocks


def _is_limit(item: Any) -> bool:
    """Whether this is a number or a vector of them, not a constraint."""
    if isinstance(item, tuple | list):
        return all(np.isscalar(entry) for entry in item)
    return not isinstance(item, LinearConstraint | Mapping)


def program_bounds(bounds: Any, n: int) -> tuple[Array, Array] | tuple[None, None]:
    """From `Bounds`, a tuple (lb, ub), or pairs. Crossed limits are the solver's to report."""
    bounds = as_bounds_object(bounds, n)
    if isinstance(bounds, Bounds):
        return object_bounds(bounds.lb, bounds.ub, n)
    return variable_bounds(bounds, n)


def as_bounds_object(bounds: Any, n: int) -> Any:
    """A tuple (lb, ub) as `Bounds`; anything else as it is."""
    if not isinstance(bounds, tuple | list) or len(bounds) != 2 or _are_pairs(bounds, n):
        return bounds
    lower = -math.inf if bounds[0] is None else bounds[0]
    return Bounds(*object_bounds(lower, math.inf if bounds[1] is None else bounds[1], n))


def object_bounds(lower: Any, upper: Any, n: int) -> tuple[Array, Array]:
    lower, upper = broadcast_limit("bounds.lb", lower, n), broadcast_limit("bounds.ub", upper, n)
    if first_bad_limit(lower, upper) >= 0 and (np.isnan(lower).any() or np.isnan(upper).any()):
        raise ValueError(f"bounds must be numbers or inf, got lb = {lower} and ub = {upper}")
    return lower, upper


def _are_pairs(two: Any, n: int) -> bool:
    """With two variables both readings may fit. Then (lb, ub) is a tuple of lists or arrays."""
    if any(np.shape(item) != (2,) for item in two):
        return False
    return n != 2 or isinstance(two, list) or all(isinstance(item, tuple) for item in two)
