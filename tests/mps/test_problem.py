"""Solving an `MPSProblem`."""

import io

import numpy as np
import pytest
from scipy.optimize import milp

import scipy_imsl as imsl
from scipy_imsl._mps.problem import method_names
from scipy_imsl._plugin.table import label
from tests.mps.samples import WORKSHOP, with_sections


def read(text, **options):
    return imsl.read_mps(io.StringIO(text), **options)


@pytest.mark.parametrize("method", [label(name) for name in method_names() if name != "highs"])
def test_the_answer_is_in_the_files_sense(method):
    problem = read(WORKSHOP)
    result = problem.solve(method)
    assert result.success and result.x == pytest.approx([10, 4]) and result.fun == pytest.approx(600)
    assert result.dual == pytest.approx([20 / 3, 25 / 3])
    problem.upper_bound[1] = 3  # a table then earns 50 and displaces a chair that earns 30
    result = problem.solve(method)
    assert result.fun == pytest.approx(580) and result.bound_multipliers == pytest.approx([0, 20], abs=1e-8)


def test_a_concave_objective_is_maximized():
    problem = read(with_sections("OBJSENSE MAX\nRHS\n b r 4 obj 1\nQUADOBJ\n x x -1\n y y -1"))
    result = problem.solve()
    assert result.x == pytest.approx([1.5, 2.5]) and result.fun == pytest.approx(1.25)
    assert result.dual == pytest.approx([-0.5]) and result.jac == pytest.approx([-0.5, -0.5])
    with pytest.raises(ValueError, match="quadratic_prog"):
        problem.solve("imsl-lin-prog")
    with pytest.raises(ValueError, match="quadratic"):
        problem.milp_kwargs()
    with pytest.raises(ValueError, match="method must be"):
        problem.solve("simplex")
    with pytest.raises(ValueError, match="highs cannot take a quadratic"):
        problem.solve("highs")


@pytest.mark.parametrize(
    ("bounds", "relaxed", "exact"), [("UI b x 9", 0.5, 1), ("LO b x 3\n SC b x 9", 0.5, 1)]
)
def test_discrete_columns_need_relax(bounds, relaxed, exact):
    problem = read(with_sections(f"RHS\n b r 0.5\nBOUNDS\n {bounds}"))
    with pytest.raises(ValueError, match=r"relax=True.*highs"):
        problem.solve()
    assert problem.solve(relax=True).fun == pytest.approx(relaxed)
    assert milp(**problem.milp_kwargs()).fun == pytest.approx(exact, abs=1e-4)
    assert problem.solve("highs").fun == pytest.approx(exact, abs=1e-4)
    assert problem.solve("highs", relax=True).fun == pytest.approx(relaxed)


def test_highs_gets_the_sense_and_the_constant():
    problem, options = read(WORKSHOP.replace("ENDATA", "BOUNDS\n UI b tables 3.5\nENDATA")), {"disp": False}
    result = problem.solve("HiGHS", options=options)
    assert result.success and result.x == pytest.approx([11, 3]) and options == {"disp": False}
    assert (result.fun, result.mip_dual_bound) == pytest.approx((580, 580))
    assert result.imsl_routine == "highs" and "HiGHS" in result.message


def test_highs_tells_unbounded_from_infeasible():
    result = read(with_sections("OBJSENSE MAX\nBOUNDS\n LI b x 0\n UP b y 1")).solve("highs")
    assert result.status == 3 and "along 'x'" in result.message
    assert read(with_sections("BOUNDS\n LI b x 0.2\n UI b x 0.8")).solve("highs").status == 2


def test_milp_gets_a_minimization():
    assert milp(**read(WORKSHOP).milp_kwargs()).x == pytest.approx([10, 4])


def test_stand_ins_for_infinity_are_not_limits():
    problem = read(with_sections("OBJSENSE MAX\nBOUNDS\n LO b x -1\n UP b x 99"), positive_infinity=99)
    assert problem.upper_bound.tolist() == [99, 99] and problem.upper_range.tolist() == [99]
    assert problem.milp_kwargs()["bounds"].ub.tolist() == [99, np.inf]
    assert problem.solve().status == 3
    assert read(WORKSHOP, negative_infinity=-1e30).lower_range.tolist() == [-1e30, -1e30]


def test_crossed_bounds_are_infeasible_and_rows_are_optional():
    assert read(with_sections("BOUNDS\n LO b x 2\n UP b x 1")).solve().status == 2
    assert read(with_sections("BOUNDS\n LO b x 2", " x obj 3\n", " N obj\n")).solve().fun == pytest.approx(6)
