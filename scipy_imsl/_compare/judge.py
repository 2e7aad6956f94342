"""Whether a point is a local minimum, decided without asking the method that returned it.

In order: is the problem defined there, is the objective repeatable, is the point feasible, and can a lower
point be reached from it. Where a question cannot be answered, the finding says so.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.types import Array
from . import large, noise
from .findings import Finding, Judgement
from .model import FEASIBLE, allowed_violation, newton_step
from .problems import Interrupted, Problem
from .survey import DENSE_VARIABLES, linear_scale, survey
from .witness import SAME_POINT, UNFIT, is_plateau, seek_on_averages, seek_witness

_CERTIFIED = 1e-7  # the same for the duals of a linear program
_DENSE_ENTRIES = 1_000_000  # a larger linear program is judged by its duals alone
_REPEATS = 4
_SLIGHT = 1e-8  # with a scatter below this share of the value or its fall, differences still work


def judge(problem: Problem, x: Array | None, rivals: list[Array], duals: Any = None) -> Judgement:
    """`rivals` are the other methods' answers. `duals` are checked, and never trusted."""
    verdict = Judgement(Finding.NO_ANSWER)
    if x is None or x.shape != problem.start.shape or not np.isfinite(x).all():
        return verdict
    if problem.integers is not None and problem.integers.any():
        problem = _with_integers_held(problem, x)
    problem.undefined.clear()
    try:
        _examine(problem, x, rivals, duals, verdict)
        if problem.undefined:  # a matter of the domain, unless it now raises at the answer too
            problem.undefined.clear()
            problem.value(problem.clip(x))
            problem.rows(problem.clip(x))
        if problem.undefined:
            raise Interrupted from problem.undefined[0]
    except Interrupted as interruption:
        error = interruption.__cause__
        verdict.finding = Finding.UNDECIDED if math.isfinite(verdict.value) else Finding.NO_ANSWER
        verdict.obstacle = f"a function raised {type(error).__name__} while an answer was judged: {error}"
        verdict.raised = True
    return verdict


def _examine(problem: Problem, x: Array, rivals: list[Array], duals: Any, verdict: Judgement) -> None:
    inside = problem.clip(x)
    verdict.value = verdict.witness = problem.value(inside)
    rows = problem.rows(inside)
    excess, outside = problem.excess(rows), np.abs(x - inside)
    if not math.isfinite(verdict.value) or not np.isfinite(excess).all():
        return
    verdict.finding, verdict.violation = Finding.OPTIMAL, max(excess.max(initial=0.0), outside.max())
    if problem.costs is not None and _settled_by_duals(problem, inside, excess, outside, duals, verdict):
        return
    first = _measure_scatter(problem, inside, verdict)
    problem = replace(problem, scatter=verdict.scatter)
    if rows.size and inside.size > DENSE_VARIABLES and problem.costs is None:
        return _check_large_rows(problem, inside, rows, outside, verdict)
    if (model := survey(problem, inside, abs(first - verdict.value))) is None:
        return verdict.give_up(UNFIT)
    verdict.terms = model.row_terms()
    if rows.size and noise.differ([rows, problem.rows(inside)], verdict.terms):
        return verdict.give_up("a constraint is not repeatable")
    step, multipliers, verdict.residual = newton_step(problem, model)
    if (excess > model.allowed_violations(problem.start)).any() or _is_outside(problem, x, model.scale):
        verdict.finding = Finding.INFEASIBLE
        return
    if verdict.scatter > _SLIGHT * max(abs(verdict.value), abs(first - verdict.value)):
        seek_on_averages(problem, model, rivals, first, verdict)
    else:
        seek_witness(problem, model, step, rivals, first, verdict)
        if verdict.finding is Finding.OPTIMAL and is_plateau(problem, model, first):
            verdict.finding = Finding.PLATEAU
    verdict.doubt += 2 * float(np.abs(multipliers) @ excess)  # what the violation has bought


def _measure_scatter(problem: Problem, x: Array, verdict: Judgement) -> float:
    """Find out whether the objective is repeatable, and return its value at the start."""
    firsts = [problem.value(problem.start) for _ in range(2)]
    values = [verdict.value, *(problem.value(x) for _ in range(_REPEATS))]
    first = firsts[0] if np.isfinite(firsts).all() else verdict.value
    if not (noise.differ(values) or noise.differ(firsts)):
        return first
    here, start = noise.sample(problem, x), noise.sample(problem, problem.start)
    if math.isfinite(here.mean):
        verdict.value = verdict.witness = here.mean
    verdict.scatter, verdict.is_repeatable = here.deviation if math.isfinite(here.mean) else 0.0, False
    return start.mean if math.isfinite(start.mean) else verdict.value


def _is_outside(problem: Problem, x: Array, scale: Array) -> bool:
    inside = problem.clip(x)
    return bool((np.abs(x - inside) > allowed_violation(scale, np.abs(inside - problem.start))).any())


def _check_large_rows(problem: Problem, x: Array, rows: Array, outside: Array, verdict: Judgement) -> None:
    scale = large.sizes(problem, x)
    verdict.terms = large.row_terms(problem, x, rows, scale) + np.abs(rows) + np.finfo(np.float64).tiny
    allowed = allowed_violation(verdict.terms, large.row_terms(problem, x, rows, np.abs(x - problem.start)))
    if (problem.excess(rows) > allowed).any() or (outside > FEASIBLE * scale).any():
        verdict.finding = Finding.INFEASIBLE
    else:
        verdict.give_up(f"with constraints and over {DENSE_VARIABLES} variables only feasibility is judged")


def _settled_by_duals(
    problem: Problem, x: Array, excess: Array, outside: Array, duals: Any, verdict: Judgement
) -> bool:
    """Whether weak duality proves the point of a linear program optimal, or nothing else can be tried."""
    assert problem.costs is not None
    magnitudes, scale = abs(problem.matrix), linear_scale(problem, x)
    sizes = np.maximum(np.abs(x), 1e-3 * scale)
    verdict.blur = SAME_POINT * sizes
    verdict.terms = magnitudes @ sizes + np.abs(problem.row_upper)
    allowed = allowed_violation(verdict.terms, np.abs(problem.row_upper))  # a linear program has no start
    if (excess > allowed).any() or (outside > allowed_violation(sizes, np.zeros(x.size))).any():
        verdict.finding = Finding.INFEASIBLE
        return True
    y = (
        np.zeros(excess.size)
        if duals is None
        else np.where(np.isinf(problem.row_lower), np.minimum(duals, 0), duals)
    )
    reduced = problem.costs - problem.matrix.T @ y
    weights = np.abs(problem.costs) + magnitudes.T @ np.abs(y)
    slack = np.where(reduced > 0, x - problem.lower, problem.upper - x)
    gap = np.abs(reduced) @ np.minimum(slack, scale) + np.abs(y) @ np.abs(problem.row_upper - problem.rows(x))
    total = float(weights @ np.abs(x))
    verdict.residual = float(gap / total) if gap else 0.0
    verdict.doubt = 2 * float(gap) + _CERTIFIED * total
    if verdict.residual <= _CERTIFIED:
        return True
    if (excess.size + x.size) * x.size <= _DENSE_ENTRIES:
        return False
    if verdict.residual > math.sqrt(_CERTIFIED):
        verdict.finding, verdict.witness = Finding.NOT_OPTIMAL, math.nan
    return True


def _with_integers_held(problem: Problem, x: Array) -> Problem:
    """No local test applies to the discrete variables: they are held, and the others are judged."""
    is_off = (problem.integers >= 2) & (np.abs(x) <= FEASIBLE)  # a semi-continuous variable at zero
    is_whole = problem.integers % 2 == 1
    held = np.where(is_off, 0.0, problem.clip(np.round(x)))
    lower, upper = (np.where(is_whole | is_off, held, limit) for limit in (problem.lower, problem.upper))
    return replace(problem, lower=lower, upper=upper, integers=None)
