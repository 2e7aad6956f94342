"""What programs written for `linprog`'s methods rely on, under `switch()`."""

import numpy as np
import pytest
from scipy import optimize

import scipy_imsl as imsl

highs = pytest.mark.parametrize("method", ["highs", "highs-ds", "highs-ipm"])
RESIDUE = 0.3 - 0.1 - 0.2


@pytest.fixture(autouse=True)
def switched():
    with imsl.switch():
        yield


@highs
def test_a_limit_of_1e20_is_infinite(method):
    assert optimize.linprog([-1], bounds=(0, 1e20), method=method).status == 3
    assert optimize.linprog([1], [[-1]], [1e20], bounds=(-1e25, None), method=method).status == 3
    assert optimize.linprog([-1], bounds=(0, 1e19), method=method).fun == -1e19


@highs
def test_the_feasibility_tolerances_are_absolute(method):
    def status(*problem, **options):
        return optimize.linprog(*problem, method=method, options=options).status

    assert status([1, 1], [[1, 1]], [RESIDUE], primal_feasibility_tolerance=1e-7) == 0
    assert status([1], [[1], [-1]], [1e6, -1e6 - 1], primal_feasibility_tolerance=1e-3) == 2
    assert status([RESIDUE, 1], [[0, -1]], [-1], dual_feasibility_tolerance=1e-7) == 0
    assert status([-1e-6, 1], [[0, -1]], [-1], dual_feasibility_tolerance=1e-7) == 3


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("highs", {"tol": 0.5}),
        ("highs", {"primal_feasibility_tolerance": -1}),
        ("revised simplex", {"primal_feasibility_tolerance": 0.5}),
        ("interior-point", {"time_limit": 0}),
    ],
)
def test_an_option_that_the_method_ignores_stays_ignored(method, options):
    with pytest.warns(optimize.OptimizeWarning, match=next(iter(options))):
        result = optimize.linprog([1], [[1], [-1]], [1, -1.1], method=method, options=options)
    assert result.status == 2 and result.imsl_routine


@pytest.mark.parametrize("method", ["simplex", "revised simplex", "interior-point"])
@pytest.mark.parametrize(("c", "b", "status"), [([1, 1], -1, 2), ([1, -1], 5, 3)])
def test_the_older_methods_always_return_a_point(method, c, b, status):
    result = optimize.linprog(c, [[1, 0]], [b], bounds=(2, None), method=method)
    assert result.status == status and (result.x >= 2).all()
    assert (result.fun, result.slack[0]) == (np.dot(c, result.x), b - result.x[0])
