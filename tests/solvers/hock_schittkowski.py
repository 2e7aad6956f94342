"""Problems of Hock and Schittkowski (1981), written from their formulas, with their optimal values."""

import numpy as np
from numpy import exp, log, sin, sqrt


def problem(fun, x0, best, eq=None, ineq=None, bounds=None):
    constraints = [{"type": kind, "fun": f} for kind, f in (("eq", eq), ("ineq", ineq)) if f]
    return {"fun": fun, "x0": np.array(x0, float), "bounds": bounds, "constraints": constraints}, best


PROBLEMS = {
    6: problem(lambda x: (1 - x[0]) ** 2, [-1.2, 1], 0, eq=lambda x: 10 * (x[1] - x[0] ** 2)),
    7: problem(
        lambda x: log(1 + x[0] ** 2) - x[1],
        [2, 2],
        -sqrt(3),
        eq=lambda x: (1 + x[0] ** 2) ** 2 + x[1] ** 2 - 4,
    ),
    10: problem(
        lambda x: x[0] - x[1], [-10, 10], -1, ineq=lambda x: -3 * x[0] ** 2 + 2 * x[0] * x[1] - x[1] ** 2 + 1
    ),
    12: problem(
        lambda x: x[0] ** 2 / 2 + x[1] ** 2 - x[0] * x[1] - 7 * x[0] - 7 * x[1],
        [0, 0],
        -30,
        ineq=lambda x: 25 - 4 * x[0] ** 2 - x[1] ** 2,
    ),
    35: problem(
        lambda x: 9 - x @ [8, 6, 4] + x**2 @ [2, 2, 1] + 2 * x[0] * (x[1] + x[2]),
        [0.5, 0.5, 0.5],
        1 / 9,
        ineq=lambda x: 3 - x[0] - x[1] - 2 * x[2],
        bounds=[(0, None)] * 3,
    ),
    39: problem(
        lambda x: -x[0],
        [2, 2, 2, 2],
        -1,
        eq=lambda x: [x[1] - x[0] ** 3 - x[2] ** 2, x[0] ** 2 - x[1] - x[3] ** 2],
    ),
    43: problem(
        lambda x: x**2 @ [1, 1, 2, 1] - x @ [5, 5, 21, -7],
        [0, 0, 0, 0],
        -44,
        ineq=lambda x: [
            8 - x @ x - x @ [1, -1, 1, -1],
            10 - x**2 @ [1, 2, 1, 2] + x[0] + x[3],
            5 - x**2 @ [2, 1, 1, 0] - 2 * x[0] + x[1] + x[3],
        ],
    ),
    61: problem(
        lambda x: x**2 @ [4, 2, 2] - x @ [33, -16, 24],
        [0, 0, 0],
        -143.6461422,
        eq=lambda x: [3 * x[0] - 2 * x[1] ** 2 - 7, 4 * x[0] - x[2] ** 2 - 11],
    ),
    66: problem(
        lambda x: 0.2 * x[2] - 0.8 * x[0],
        [0, 1.05, 2.9],
        0.5181632741,
        ineq=lambda x: [x[1] - exp(x[0]), x[2] - exp(x[1])],
        bounds=[(0, 100), (0, 100), (0, 10)],
    ),
    71: problem(
        lambda x: x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
        [1, 5, 5, 1],
        17.0140173,
        eq=lambda x: x @ x - 40,
        ineq=lambda x: x.prod() - 25,
        bounds=[(1, 5)] * 4,
    ),
    77: problem(
        lambda x: (x[0] - 1) ** 2 + (x[0] - x[1]) ** 2 + (x[2] - 1) ** 2 + (x[3] - 1) ** 4 + (x[4] - 1) ** 6,
        [2, 2, 2, 2, 2],
        0.24150513,
        eq=lambda x: [
            x[0] ** 2 * x[3] + sin(x[3] - x[4]) - 2 * sqrt(2),
            x[1] + x[2] ** 4 * x[3] ** 2 - 8 - sqrt(2),
        ],
    ),
}
