"""Time and peak memory of each routine at a usual size, and at ten times that. Needs Linux."""

import ctypes
import io
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import scipy_imsl as imsl

from . import workloads as w
from .harness import best_time

SECONDS = 0.2  # of repetitions
# The entry point, the problem, what its size counts, and the usual size.
ROUTINES = {
    "min_uncon_multivar": (imsl.minimize, w.springs, "variables", 200),
    "min_con_gen_lin": (imsl.minimize, w.springs_in_a_box, "variables", 100),
    "constrained_nlp": (imsl.minimize, w.springs_in_balls, "variables", 100),
    "nonlin_least_squares": (imsl.least_squares, w.peak_fit, "points", 100_000),
    "bounded_least_squares": (imsl.least_squares, w.bounded_peak_fit, "points", 100_000),
    "linear_programming": (imsl.linprog, w.sparse_lp, "sparse rows", 1000),
    "lin_prog": (imsl.linprog, w.sparse_lp, "sparse rows", 1000),
    "sparse_lin_prog": (imsl.linprog, w.grid_flow, "variables", 20_000),
    "sparse_quadratic_prog": (imsl.solve_qp, w.obstacle, "variables", 20_000),
    "quadratic_prog": (imsl.solve_qp, w.dense_qp, "variables", 100),
    "read_mps": (imsl.read_mps, w.mps_text, "sparse rows", 10_000),
}


def prepare(routine, size):
    entry, make, *_ = ROUTINES[routine]
    problem = make(size)
    if entry is imsl.read_mps:
        return lambda: entry(io.StringIO(problem))
    return partial(entry, **problem, method=getattr(imsl, routine))


def megabytes(field):
    return int(re.search(field + r":\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def measure(routine, size, seconds):
    prepare(routine, 20)()  # load the code first
    solve = prepare(routine, size)
    ctypes.CDLL(None).malloc_trim(0)  # memory that the problem's making freed would hide the solver's
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = megabytes("VmRSS")
    result, first = best_time(solve, 0)
    memory = megabytes("VmHWM") - before
    least = first if first > seconds else best_time(solve, seconds)[1]
    iterations = getattr(result, "nit", getattr(result, "njev", "-"))
    return (
        iterations if getattr(result, "success", True) else "**failed**",
        f"{1e3 * least:.1f}",
        f"{memory:.1f}",
    )


def run(plan, report):
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a fresh heap for each
        for routine in plan.choose(ROUTINES, str):
            *_, unit, usual = ROUTINES[routine]
            small, large = pool.map(partial(measure, routine, seconds=plan.seconds), (usual, 10 * usual))
            changes = (f"{a} → {b}" for a, b in zip(small, large, strict=True))
            rows.append((f"``{routine}``", f"{usual:,} → {10 * usual:,} {unit}", *changes))
    report.table(("Routine", "Size", "Iterations", "Time, ms", "Memory, MB"), rows)
