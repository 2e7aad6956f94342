"""Seeded hostile problems for the methods of `solve_lp`."""

import numpy as np

import scipy_imsl as imsl
from tests.hostile import rounding
from tests.hostile.case import judge, judge_unsolvable, new_case, quietly
from tests.planted_lp import KINDS, assert_solved, plant

METHODS = ("linear_programming", "lin_prog", "sparse_lin_prog")
TROUBLES = (*KINDS, "units", "spread", "huge limits", *rounding.MAKERS)


def verdict(seed):
    case, rng = new_case(seed, METHODS, TROUBLES), np.random.default_rng(seed)
    if case.trouble in rounding.MAKERS:
        interior = {"crossover": seed % 2} if case.method == "sparse_lin_prog" else {}
        return case, rounding.verdict(case, rng, **interior)
    kind = case.trouble if case.trouble in KINDS else rng.choice(KINDS[: 5 if case.trouble == "units" else 3])
    problem = plant(rng, kind, rng.choice([4, 12, 40]), spread=3 * (case.trouble == "spread"))
    if case.trouble == "huge limits":
        huge = 10.0 ** rng.choice([6, 15, 30])
        problem.lower, problem.upper = np.maximum(problem.lower, -huge), np.minimum(problem.upper, huge)
    else:
        problem = problem.in_other_units(rng, 12 if case.trouble == "units" else rng.choice([0, 0, 3]))
    with quietly():
        case.result = result = problem.solve(
            getattr(imsl, case.method), as_sparse=rng.random() < 0.5, presolve=bool(rng.random() < 0.7)
        )
    if problem.status != 0:
        return case, judge_unsolvable(case, problem.status)
    if result.success:
        n = result.x.size
        case.crossed = not ((problem.lower[:n] <= result.x) & (result.x <= problem.upper[:n])).all()

    def is_at_optimum():
        try:
            assert_solved(problem, result)
        except AssertionError:
            return False
        return True

    return case, judge(case, is_at_optimum)
