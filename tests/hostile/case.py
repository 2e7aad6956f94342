"""What the generators share. Each has `METHODS`, and `verdict(seed)` for method `seed % len(METHODS)`."""

import contextlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Case:
    seed: int
    method: str
    trouble: str
    crossed: bool = False
    result: Any = None


def new_case(seed, methods, troubles):
    return Case(seed, methods[seed % len(methods)], troubles[seed // len(methods) % len(troubles)])


@contextlib.contextmanager
def quietly():
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def judge(case, is_at_optimum, must_solve=True):
    """The verdict on a problem that has a solution. `is_at_optimum` is called only after a success."""
    if case.crossed:
        return "crossed bound"
    if case.result.success:
        return "right" if is_at_optimum() else "false success"
    return "missed" if must_solve else "declined"


def judge_unsolvable(case, status):
    """The verdict on a problem that has none, and should end with this status."""
    if case.crossed:
        return "crossed bound"
    return "false success" if case.result.success else "right" if case.result.status == status else "missed"
