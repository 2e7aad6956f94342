"""Time to solution, beside the solver that a user would otherwise call."""

import math
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from scipy import optimize

import scipy_imsl as imsl

from . import workloads as w
from .harness import best_time, silence

SECONDS = 0.4  # of repetitions, for each side
TURNS = 2
SAME_VALUE = 1e-5
SCALAR = {"fun": lambda x: math.cosh(x) - 2 * x, "bounds": (-10, 20)}


def with_scipy(entry, routine, method, arguments):
    ours = partial(getattr(imsl, entry), **arguments, method=getattr(imsl, routine))
    return routine, method, ours, partial(getattr(optimize, entry), **arguments, method=method)


def with_qp_solver(peer, n):
    program, solver = w.dense_qp(n), import_module(peer.lower())
    H, g, rows = program.values()
    if peer == "DAQP":
        theirs = partial(solver.solve, H, g, rows.A, np.full(n, 1e30), np.array(rows.lb))
    else:
        theirs = partial(solver.solve_qp, H, -g, rows.A.T, np.array(rows.lb))
    return "quadratic_prog", peer, partial(imsl.solve_qp, **program), theirs


def contests():
    """The problem's title, our routine, the other solver, and a call of each."""
    minimize, fit = partial(with_scipy, "minimize"), partial(with_scipy, "least_squares")
    yield "One variable", *with_scipy("minimize_scalar", "min_uncon", "bounded", SCALAR)
    for method in ("BFGS", "L-BFGS-B"):
        for n in (2, 10):
            yield (
                f"Rosenbrock, n = {n}, differenced",
                *minimize("min_uncon_multivar", method, w.rosenbrock(n)),
            )
        yield "Springs, n = 500", *minimize("min_uncon_multivar", method, w.springs(500))
    for n in (20, 300):
        yield f"Springs, linear rows, n = {n}", *minimize("min_con_gen_lin", "SLSQP", w.springs_in_a_box(n))
    yield "HS71, differenced", *minimize("constrained_nlp", "SLSQP", w.hock_schittkowski_71())
    for n in (20, 300):
        yield (
            f"Springs, nonlinear rows, n = {n}",
            *minimize("constrained_nlp", "SLSQP", w.springs_in_balls(n)),
        )
    for m in (50, 200_000):
        yield f"Peak, {m:,} points", *fit("nonlin_least_squares", "lm", w.peak_fit(m))
        yield f"Peak, {m:,} points, bounds", *fit("bounded_least_squares", "trf", w.bounded_peak_fit(m))
    for routine in ("linear_programming", "lin_prog"):
        for m in (5, 200):
            yield f"Dense LP, {m} by {2 * m}", *with_scipy("linprog", routine, "highs", w.dense_lp(m))
    for peer in installed_qp_solvers():
        for n in (10, 50, 500):
            yield f"Dense QP, n = {n}", *with_qp_solver(peer, n)


def installed_qp_solvers():
    return [name for name in ("quadprog", "DAQP") if find_spec(name.lower())]


def objective(result):
    return result[1] if isinstance(result, tuple) else result.get("cost", result.fun)


def race(ours, theirs, seconds):
    """The two take turns, so that a drift of the machine's speed hits both."""
    turns = [[best_time(call, seconds / TURNS) for call in (ours, theirs)] for _ in range(TURNS)]
    (mine, _), (other, _) = turns[0]
    my_time, other_time = (min(turn[side][1] for turn in turns) for side in (0, 1))
    lead = (objective(other) - objective(mine)) / max(1, abs(objective(other)))
    answer = "same" if abs(lead) <= SAME_VALUE else "better" if lead > 0 else "**worse**"
    ratio = other_time / my_time
    shown = f"{ratio:.1f}" if ratio >= 1 else f"**{ratio:.2f}**"
    return f"{1e3 * my_time:.3g}", shown, answer if mine.success else "**failed**"


def run(plan, report):
    silence()
    rows = [
        (title, f"``{routine}``", peer, *race(ours, theirs, plan.seconds))
        for title, routine, peer, ours, theirs in plan.choose(
            contests(), lambda contest: " ".join(contest[:3])
        )
    ]
    report.packages += installed_qp_solvers()
    report.table(("Problem", "Routine", "Beside", "Our ms", "Times as fast", "Our answer"), rows)
