"""Seeded problems of any size, each as an entry point's arguments."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def rosenbrock(n):
    def fun(x):
        return 100 * np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((x[:-1] - 1) ** 2)

    return {"fun": fun, "x0": np.full(n, -1.0) if n == 2 else np.full(n, 0.5)}


def springs(n):
    """A chain of stiffening springs under random loads. Its conditioning does not depend on n."""
    loads = np.random.default_rng(0).normal(size=n)

    def fun(x):
        return np.cosh(np.diff(x)).sum() + 0.05 * x @ x - loads @ x

    def jac(x):
        return -np.diff(np.sinh(np.diff(x)), prepend=0, append=0) + 0.1 * x - loads

    return {"fun": fun, "jac": jac, "x0": np.zeros(n)}


def springs_in_a_box(n):
    """With bounds, and a linear row for each ten variables."""
    groups = np.kron(np.eye(n // 10), np.ones(10))
    return springs(n) | {"bounds": Bounds(-2, 2), "constraints": LinearConstraint(groups, ub=1)}


def springs_in_balls(n):
    """With a nonlinear row for each ten variables."""
    groups = np.kron(np.eye(n // 10), np.ones(10))
    balls = NonlinearConstraint(lambda x: groups @ x**2, -np.inf, 10, jac=lambda x: 2 * groups * x)
    return springs(n) | {"constraints": balls}


def hock_schittkowski_71():
    return {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "x0": [1, 5, 5, 1],
        "bounds": Bounds(1, 5),
        "constraints": [
            {"type": "eq", "fun": lambda x: x @ x - 40},
            {"type": "ineq", "fun": lambda x: x.prod() - 25},
        ],
    }


def peak_fit(m, **more):
    """A noisy peak on a background: 4 parameters, m points."""
    t = np.linspace(-3, 3, m)

    def model(p):
        return p[0] / (1 + ((t - p[1]) / p[2]) ** 2) + p[3]

    y = model([3, 0.4, 0.7, 1]) + np.random.default_rng(0).normal(scale=0.1, size=m)
    return {"fun": lambda p: model(p) - y, "x0": [2, 0.1, 1, 0.5], **more}


def bounded_peak_fit(m):
    return peak_fit(m, bounds=([0, -1, 0.1, 0], [2.8, 1, 2, 2]))


def dense_lp(m):
    """m resources and 2m products."""
    rng = np.random.default_rng(0)
    return {"c": -1 - rng.random(2 * m), "A_ub": rng.random((m, 2 * m)), "b_ub": 1 + rng.random(m)}


def sparse_lp(m):
    """The same, but a product uses four resources that lie close together."""
    rng = np.random.default_rng(0)
    products = np.repeat(np.arange(2 * m), 4)
    resources = (products // 2 + rng.integers(20, size=products.size)) % m
    A = sparse.csr_array((0.1 + rng.random(products.size), (resources, products)), shape=(m, 2 * m))
    return {"c": -1 - rng.random(2 * m), "A_ub": A, "b_ub": 1 + rng.random(m)}


def dense_qp(n):
    """A definite Hessian and n rows A x >= b."""
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(2 * n, n))
    rows = LinearConstraint(rng.normal(size=(n, n)), lb=-rng.random(n))
    return {"H": factor.T @ factor / n, "g": rng.normal(size=n), "constraints": rows}


def _grid_differences(nodes):
    """A row for each edge of a square grid of about so many nodes."""
    identity = sparse.eye_array(round(nodes**0.5), format="csr")
    along = identity[1:] - identity[:-1]
    return sparse.vstack([sparse.kron(along, identity), sparse.kron(identity, along)], format="csr")


def grid_flow(n):
    """The cheapest flow between the nodes of a grid, with about n arcs."""
    rng, edges = np.random.default_rng(0), _grid_differences(n / 4).T
    supply = rng.normal(size=edges.shape[0])
    A = sparse.hstack([edges, -edges], format="csr")
    return {"c": 1 + rng.random(A.shape[1]), "A_eq": A, "b_eq": supply - supply.mean()}


def obstacle(n):
    """A membrane of about n nodes that sags onto an uneven floor, and whose mean height is given."""
    D = _grid_differences(n)
    n = D.shape[1]
    floor = np.outer(*[np.sin(np.linspace(0, 9, round(n**0.5)))] * 2).ravel()
    mean = LinearConstraint(sparse.csr_array(np.full((1, n), 1 / n)), 0.5, 0.5)
    return {"H": D.T @ D, "g": np.full(n, 1 / n), "constraints": mean, "bounds": Bounds(floor, np.inf)}


def mps_text(m):
    """`sparse_lp` as a free-format file."""
    program = sparse_lp(m)
    entries = program["A_ub"].tocsc().tocoo()
    lines = ["NAME products", "ROWS", " N profit", *(f" L r{i}" for i in range(m)), "COLUMNS"]
    lines += [f" x{j} r{i} {a:.6f}" for i, j, a in zip(entries.row, entries.col, entries.data, strict=True)]
    lines += ["RHS", *(f" b r{i} {b:.6f}" for i, b in enumerate(program["b_ub"])), "ENDATA", ""]
    return "\n".join(lines)
